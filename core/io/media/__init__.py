"""Writers of pictures, charts and films."""
