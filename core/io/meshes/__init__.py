"""This package reads terrain meshes and their point clouds: OBJ, PLY and LandXML."""
