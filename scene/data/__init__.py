"""Blender's data as arrays: meshes, attributes, shape keys, F-curves, nodes and the georeference."""
