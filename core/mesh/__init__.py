"""Polygon meshes and triangulations are held here as arrays."""
