"""This module drapes an image over a terrain."""

import bpy
import numpy as np

from ...core.base.arrays import Points2
from ..data.attributes import get_attribute, remove_attributes, set_attribute
from ..data.objects import FOREST, remove_parts
from .materials import DRAPE, LOOK_MATERIALS, find_look_node, link_picture
from .scenery import update_scenery
from .solid_view import show_colours


def add_drape(
    context: bpy.types.Context, obj: bpy.types.Object, image: bpy.types.Image, uv: Points2, show: bool
) -> str | None:
    """Drape the image by the `uv` of each vertex. Return the name of a material that had to make way, or None."""
    mesh, displaced = obj.data, None
    corners = get_attribute(mesh, ".corner_vert")[:, 0]
    set_attribute(mesh, DRAPE, "FLOAT2", "CORNER", uv.T.astype(np.float32).take(corners, 0))
    mesh.uv_layers.active = mesh.uv_layers[DRAPE]  # the solid viewport goes by the active one
    if not show:
        _replace_picture(obj, image)
        return None
    material = obj.active_material
    others = [each for each in bpy.data.objects if obj not in (each, each.parent)]
    if find_look_node(material) is None:
        displaced = material and material.name
        update_scenery(context, obj, "natural")
    elif any(material in [slot.material for slot in other.material_slots] for other in others):
        obj.active_material = material.copy()
    _replace_picture(obj, image)
    link_picture(obj.active_material, image)
    remove_parts(obj, FOREST)  # the picture has its own
    show_colours(context.scene, obj)
    return displaced


def _list_picture_nodes(obj: bpy.types.Object) -> list[bpy.types.Node]:
    """Return the node of the draped picture in each of the object's looks, unless another terrain shares that look."""
    others = {
        slot.material for each in bpy.data.objects if obj not in (each, each.parent) for slot in each.material_slots
    }
    materials = {*obj.get(LOOK_MATERIALS, {}).values(), obj.active_material} - others - {None}
    return [each.node_tree.nodes[DRAPE] for each in materials if each.node_tree and DRAPE in each.node_tree.nodes]


def _replace_picture(obj: bpy.types.Object, image: bpy.types.Image | None) -> None:
    """Put the image in the place of the earlier one in all looks, since they share one UV map."""
    for node in _list_picture_nodes(obj):
        earlier, node.image = node.image, image
        if earlier and not earlier.users:
            bpy.data.images.remove(earlier)


def remove_drape(scene: bpy.types.Scene, obj: bpy.types.Object) -> None:
    """Take the picture and its UV map off the terrain."""
    _replace_picture(obj, None)
    for node in _list_picture_nodes(obj):
        for each in [*(link.from_node for link in node.inputs[0].links), node]:
            each.id_data.nodes.remove(each)
    remove_attributes(obj.data, [DRAPE])
    show_colours(scene, obj)
