"""This module drapes an image over a terrain."""

import bpy
import numpy as np

from ...core.base.arrays import Points2
from ..data.attributes import get_attribute, set_attribute
from ..data.objects import FOREST, remove_parts
from .materials import DRAPE, find_look_node, link_picture
from .scenery import update_scenery
from .solid_view import show_colours


def add_drape(context: bpy.types.Context, obj: bpy.types.Object, image: bpy.types.Image, uv: Points2) -> str | None:
    """Drape the image by the `uv` of each vertex. Return the name of a material that had to make way, or None."""
    mesh, displaced = obj.data, None
    corners = get_attribute(mesh, ".corner_vert")[:, 0]
    set_attribute(mesh, DRAPE, "FLOAT2", "CORNER", uv.T.astype(np.float32).take(corners, 0))
    material = obj.active_material
    others = [each for each in bpy.data.objects if obj not in (each, each.parent)]
    if find_look_node(material) is None:
        displaced = material and material.name
        update_scenery(context, obj, "natural")
    elif any(material in [slot.material for slot in other.material_slots] for other in others):
        obj.active_material = material.copy()
    link_picture(obj.active_material, image)
    mesh.uv_layers.active = mesh.uv_layers[DRAPE]  # the solid viewport goes by the active one
    remove_parts(obj, FOREST)  # the picture has its own
    show_colours(context.scene, obj)
    return displaced
