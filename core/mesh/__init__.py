"""Polygon meshes and triangulations as arrays."""
