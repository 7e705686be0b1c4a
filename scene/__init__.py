"""This package moves arrays to and from Blender data."""
