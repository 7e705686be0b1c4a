"""Text as triangles, in Blender's own font."""

import bpy
import numpy as np

from ...core.base.arrays import Array
from ..data.attributes import get_attribute


def triangulate_text(text: str) -> Array:
    """(2, 3, triangles), one unit high and starting at the origin."""
    curve = bpy.data.curves.new("Terralapse Text", "FONT")
    curve.body, curve.resolution_u = text, 4
    obj = bpy.data.objects.new("Terralapse Text", curve)
    try:
        mesh = obj.to_mesh()
        corners = np.empty(3 * len(mesh.loop_triangles), np.int32)
        mesh.loop_triangles.foreach_get("vertices", corners)
        return get_attribute(mesh, "position").T[:2, corners.reshape(-1, 3).T].astype(float)
    finally:
        bpy.data.objects.remove(obj)
        bpy.data.curves.remove(curve)
