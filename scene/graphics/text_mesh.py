"""This module turns text into triangles, in Blender's own font."""

import bpy
import numpy as np

from ...core.base.arrays import Points2
from ...core.base.scripts import shape_text
from ...core.mesh.glyph_filling import fill_outlines
from ..data.attributes import get_attribute


def triangulate_text(text: str) -> Points2:
    """Return the corners of the text's triangles, three by three. It is one unit high, and starts at the origin."""
    curve = bpy.data.curves.new("Terralapse Text", "FONT")
    # Blender's own filling tears letters whose strokes overlap, as in Greek and Cyrillic.
    curve.body, curve.resolution_u, curve.fill_mode = shape_text(text), 4, "NONE"
    obj = bpy.data.objects.new("Terralapse Text", curve)
    try:
        mesh = obj.to_mesh()
        if mesh is None or not mesh.edges:
            return np.empty((2, 0))
        triangles = fill_outlines(
            get_attribute(mesh, "position").T[:2].astype(float), get_attribute(mesh, ".edge_verts")
        )
        return triangles.transpose(0, 2, 1).reshape(2, -1)
    finally:
        bpy.data.objects.remove(obj)
        bpy.data.curves.remove(curve)
