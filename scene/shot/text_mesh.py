"""This module turns text into triangles, in Blender's own font."""

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...core.base.scripts import shape_text
from ..data.attributes import get_attribute
from ..data.meshes import read_triangles


def triangulate_text(text: str) -> Array:
    """Return the x and y of the text's triangles, (2, 3, triangles), one unit high and starting at the origin."""
    curve = bpy.data.curves.new("Terralapse Text", "FONT")
    curve.body, curve.resolution_u = shape_text(text), 4
    obj = bpy.data.objects.new("Terralapse Text", curve)
    try:
        mesh = obj.to_mesh()
        if not mesh.polygons:
            return np.empty((2, 3, 0))
        return get_attribute(mesh, "position").T[:2, read_triangles(mesh)].astype(float)
    finally:
        bpy.data.objects.remove(obj)
        bpy.data.curves.remove(curve)
