"""A terrain's steps: noting each use of a tool, and redoing from any of them."""
