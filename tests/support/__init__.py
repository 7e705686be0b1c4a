"""What the tests share: made-up ground and maps, and ways to read results back."""
