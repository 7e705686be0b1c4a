"""A picture on a terrain."""

import bpy
import numpy as np

from ..core.grid import Array, Lattice
from .material import PICTURE, PICTURE_COVER, ground_material
from .meshes import get_attribute, set_attribute
from .nodes import Tree

DRAPE = "Terralapse Drape"  # the UV map and the image node


def add_drape(thing: bpy.types.Object, image: bpy.types.Image, uv: Array, points: Array) -> str | None:
    """`uv` and `points` have a column for each vertex. Gives the name of a material that had to make way."""
    mesh, displaced = thing.data, None
    corners = get_attribute(mesh, ".corner_vert")[:, 0]
    set_attribute(mesh, DRAPE, "FLOAT2", "CORNER", uv.T.astype(np.float32).take(corners, 0))
    material = thing.active_material
    if _ground_node(material) is None:
        if material is not None:
            material.use_fake_user, displaced = True, material.name
        width, depth = np.ptp(points[:2], axis=1) / 100
        material = ground_material(points[2], Lattice(0, 0, width, depth, 100, 100))
    elif material.users > 1:
        material = material.copy()
    thing.active_material = material
    tree, ground = Tree(material.node_tree), _ground_node(material)
    texture = tree.tree.nodes.get(DRAPE)
    if texture is None:
        place = tree.node("UVMap", {"uv_map": DRAPE})
        texture = tree.node("TexImage", {"name": DRAPE, "extension": "CLIP"}, place.outputs[0])
        place.location, texture.location = ((ground.location.x - left, ground.location.y - 400) for left in (520, 320))
    texture.image = image
    for source, target in (("Color", PICTURE), ("Alpha", PICTURE_COVER)):
        tree.tree.links.new(texture.outputs[source], ground.inputs[target])
    # The solid viewport shows the active image through the active UV map.
    tree.tree.nodes.active, mesh.uv_layers.active = texture, mesh.uv_layers[DRAPE]
    return displaced


def _ground_node(material: bpy.types.Material | None) -> bpy.types.Node:
    """None where the material is not ours."""
    nodes = material.node_tree.nodes if material and material.node_tree else []
    return next((node for node in nodes if node.type == "GROUP" and PICTURE_COVER in node.inputs), None)
