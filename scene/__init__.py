"""Arrays to and from Blender data."""
