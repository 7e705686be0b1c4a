"""This module drapes an image over a terrain."""

import bpy
import numpy as np

from ...core.base.arrays import Points2
from ..data.attributes import get_attribute, set_attribute
from ..data.nodes import NodeBuilder
from .ground_shader import PICTURE, PICTURE_COVER, TerrainStatistics
from .materials import assign_look, find_look_node

DRAPE = "Terralapse Drape"  # the UV map and the image node


def add_drape(obj: bpy.types.Object, image: bpy.types.Image, uv: Points2) -> str | None:
    """Drape the image by the `uv` of each vertex. Return the name of a material that had to make way, or None."""
    mesh, displaced = obj.data, None
    corners = get_attribute(mesh, ".corner_vert")[:, 0]
    set_attribute(mesh, DRAPE, "FLOAT2", "CORNER", uv.T.astype(np.float32).take(corners, 0))
    material = obj.active_material
    if find_look_node(material) is None:
        displaced = material and material.name
        material = assign_look(
            obj, "natural", TerrainStatistics.from_shapes([np.transpose(get_attribute(mesh, "position"))])
        )
    elif any(
        other != obj and material in [slot.material for slot in other.material_slots] for other in bpy.data.objects
    ):
        material = obj.active_material = material.copy()
    tree, look_node = NodeBuilder(material.node_tree), find_look_node(material)
    texture = tree.tree.nodes.get(DRAPE)
    if texture is None:
        uv_node = tree.node("UVMap", {"uv_map": DRAPE})
        texture = tree.node("TexImage", {"name": DRAPE, "extension": "CLIP"}, uv_node.outputs[0])
        uv_node.location, texture.location = (
            (look_node.location.x - left, look_node.location.y - 400) for left in (520, 320)
        )
    texture.image = image
    for source, target in (("Color", PICTURE), ("Alpha", PICTURE_COVER)):
        tree.tree.links.new(texture.outputs[source], look_node.inputs[target])
    # The solid viewport shows the active image through the active UV map.
    tree.tree.nodes.active, mesh.uv_layers.active = texture, mesh.uv_layers[DRAPE]
    return displaced
