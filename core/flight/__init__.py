"""Where cameras go."""
