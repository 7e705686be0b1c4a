"""This module drapes photographs over a terrain: one UV map for all, and nodes that blend from date to date."""

from dataclasses import dataclass

import bpy
import numpy as np

from ...core.base.arrays import Array, Points2
from ..data.attributes import get_attribute, remove_attributes, set_attribute
from ..data.checkpoint import list_real
from ..data.fcurves import remove_fcurve, set_keyframes
from ..data.nodes import NodeBuilder, Socket
from .ground_shader import PICTURE, PICTURE_COVER
from .materials import DRAPE, LOOK_MATERIALS, VERTEX_PICTURE, find_look_node

PICTURE_SUN = "terralapse_picture_sun"  # on a terrain: the degrees from which its picture was lit
TIME = f"{DRAPE} Time"  # the node that tells how many epochs the morph has come
CLIFF = (0.3, 0.46)  # a normal's upward part, at 73° and 63°: over which a picture, smeared, gives way to the look


@dataclass(frozen=True)
class DrapedImage:
    """This is an image, and the part of the UV map that it covers."""

    image: bpy.types.Image
    box: tuple[float, float, float, float] = (0, 0, 1, 1)


def set_drape_map(mesh: bpy.types.Mesh, uv: Points2) -> None:
    """Give the mesh the drape's UV map, from the `uv` of each vertex."""
    corners = get_attribute(mesh, ".corner_vert")[:, 0]
    set_attribute(mesh, DRAPE, "FLOAT2", "CORNER", uv.T.astype(np.float32).take(corners, 0))
    mesh.uv_layers.active = mesh.uv_layers[DRAPE]  # the solid viewport goes by the active one


def store_vertex_picture(mesh: bpy.types.Mesh, colours: Array) -> None:
    """Keep the first date's colour and alpha at each vertex, (n, 4), for Solid view."""
    set_attribute(mesh, VERTEX_PICTURE, "BYTE_COLOR", "POINT", colours)


def list_draped_materials(obj: bpy.types.Object) -> list[bpy.types.Material]:
    """Return those of the object's looks that have a picture, unless another terrain shares them."""
    materials = {*obj.get(LOOK_MATERIALS, {}).values(), obj.active_material} - list_others_materials(obj) - {None}
    return [each for each in materials if find_look_node(each) and DRAPE in each.node_tree.nodes]


def list_others_materials(obj: bpy.types.Object) -> set[bpy.types.Material]:
    """Return the materials of all objects but the terrain and its parts."""
    return {
        slot.material
        for each in list_real(bpy.data.objects)
        if obj not in (each, each.parent)
        for slot in each.material_slots
    }


def link_pictures(material: bpy.types.Material, dates: list[list[DrapedImage]], stations: list[int]) -> None:
    """Lay images over the material's look, in place of any before. Each date has its own at its epoch's station."""
    unlink_pictures(material)
    tree, look, known = NodeBuilder(material.node_tree), find_look_node(material), set(material.node_tree.nodes)
    uv = tree.node("UVMap", {"uv_map": DRAPE}).outputs[0]
    colour, alpha = _stack_images(tree, uv, dates[0])
    first = next(each for each in tree.tree.nodes if each not in known and each.type == "TEX_IMAGE")
    time = tree.node("Value", {"name": TIME}).outputs[0] if dates[1:] else None
    for images, earlier, station in zip(dates[1:], stations, stations[1:], strict=False):
        later, cover = _stack_images(tree, uv, images)
        share = tree.out("MapRange", time, earlier, station)
        weight = tree.multiply(share, cover)
        alpha = tree.multiply_add(tree.subtract(1, share), alpha, weight)
        colour = tree.mix(tree.divide(weight, alpha), colour, later)
    upward = tree.get_z(tree.vector("NORMALIZE", tree.node("TexCoord").outputs["Normal"]))
    tree.tree.links.new(colour, look.inputs[PICTURE])
    tree.tree.links.new(
        tree.multiply(alpha, tree.smoothstep(tree.math("ABSOLUTE", upward), *CLIFF)), look.inputs[PICTURE_COVER]
    )
    for node in set(tree.tree.nodes) - known - {first}:
        node.name = node.name if node.name == TIME else f"{DRAPE} {node.name}"
    first.name, tree.tree.nodes.active = DRAPE, first  # the solid viewport shows the active image
    tree.arrange()


def _stack_images(tree: NodeBuilder, uv: Socket, images: list[DrapedImage]) -> tuple[Socket, Socket]:
    """Return the colour and the alpha of images that lie over one another."""
    colour = alpha = None
    for each in images:
        west, south, east, north = each.box
        place = uv
        if each is not images[0]:
            place = tree.vector(
                "DIVIDE", tree.vector("SUBTRACT", uv, (west, south, 0)), (east - west, north - south, 1)
            )
        own, cover = tree.node("TexImage", {"image": each.image, "extension": "CLIP"}, place).outputs
        if colour is None:
            colour, alpha = own, cover
        else:
            alpha = tree.multiply_add(tree.subtract(1, cover), alpha, cover)
            colour = tree.mix(tree.divide(cover, alpha), colour, own)
    return colour, alpha


def unlink_pictures(material: bpy.types.Material) -> None:
    """Take the drape's nodes out of a material."""
    nodes = material.node_tree.nodes
    ours = {each for each in nodes if each.name.startswith(DRAPE)}
    ours |= {
        each
        for each in nodes
        if each.type == "UVMAP" and each.uv_map == DRAPE and all(link.to_node in ours for link in each.outputs[0].links)
    }
    if TIME in nodes:
        remove_fcurve(nodes[TIME].outputs[0], "default_value")
    for node in ours:
        nodes.remove(node)


def animate_drape(obj: bpy.types.Object, frames: Array, stations: Array) -> None:
    """Keyframe the blend from date to date, by how many epochs the morph has come at each frame."""
    for material in list_draped_materials(obj):
        if node := material.node_tree.nodes.get(TIME):
            set_keyframes(node.outputs[0], "default_value", frames, stations)


def remove_drape(obj: bpy.types.Object) -> None:
    """Take the pictures and their UV map off the terrain."""
    for material in list_draped_materials(obj):
        unlink_pictures(material)
    remove_attributes(obj.data, [DRAPE, VERTEX_PICTURE])
    obj.pop(PICTURE_SUN, None)
