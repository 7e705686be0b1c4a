"""These modules read and write Blender's meshes, attributes, shape keys, F-curves, nodes and the georeference."""
