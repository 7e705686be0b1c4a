"""This module stores the ground cover on a mesh. Where the ground changes, a modifier blends it to how it ends."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np

from ...core.base.arrays import Array, Points3
from ...core.cover.landscape import MASKS, VertexCover
from ...core.mesh.mesh import Faces
from ..data.attributes import get_attribute, remove_attributes, set_attribute
from ..data.meshes import build_flat_mesh
from ..data.nodes import NodeBuilder, Socket, add_geometry_nodes, ensure_node_group
from ..data.objects import COVER_HOLDER, add_part, remove_parts
from .air import MIST
from .ground_shader import COLOUR
from .natural import COVER, GROUND

COVER_MODIFIER = "Terralapse Cover"
MASK_NAMES = tuple(f"terralapse_{name}" for name in MASKS)
END = "_end"  # follows the name of an attribute
FIRST_Z, LAST_Z = "terralapse_first_z", "terralapse_last_z"
_END_ATTRIBUTES = *(each + END for each in (*MASK_NAMES, GROUND, COLOUR)), FIRST_Z, LAST_Z
COVER_ATTRIBUTES = *MASK_NAMES, GROUND, COLOUR, *_END_ATTRIBUTES
PALE = (0.5, 0.58, 0.68, 1.0)
LEVELS = 127  # a mask's end is kept as a byte


def store_cover(mesh: bpy.types.Mesh, cover: VertexCover) -> None:
    """Store the masks and the ground's colour."""
    for name, values in zip(MASK_NAMES, cover.masks, strict=True):
        set_attribute(mesh, name, "FLOAT", "POINT", values)
    set_attribute(mesh, GROUND, "FLOAT_COLOR", "POINT", cover.ground)


def store_cover_end(obj: bpy.types.Object, cover: VertexCover, first_z: Array, last_z: Array) -> None:
    """Store the cover that each vertex takes on as its height goes from `first_z` to `last_z`."""
    mesh = obj.data
    for name, values in zip(MASK_NAMES, cover.masks, strict=True):
        set_attribute(mesh, name + END, "INT8", "POINT", np.rint(np.clip(values, 0, 1) * LEVELS))
    set_attribute(mesh, GROUND + END, "FLOAT_COLOR", "POINT", cover.ground)
    set_attribute(mesh, FIRST_Z, "FLOAT", "POINT", first_z)
    set_attribute(mesh, LAST_Z, "FLOAT", "POINT", last_z)
    if COVER_MODIFIER not in obj.modifiers:
        group = ensure_node_group("cover", "Geometry", {"Ground": "Geometry"}, _build_blend, "Geometry")
        obj.modifiers.new(COVER_MODIFIER, "NODES").node_group = group
        obj.modifiers.move(len(obj.modifiers) - 1, 0)


def add_cover_holder(scene: bpy.types.Scene, obj: bpy.types.Object, points: Points3, cover: VertexCover) -> None:
    """Keep the cover of vertices that modifiers make, at `points`, on a hidden child. A last modifier copies it."""
    mesh = build_flat_mesh(f"{obj.name} cover", np.transpose(points), Faces.from_tables(np.empty((0, 3), int)))
    store_cover(mesh, cover)
    store_colours(mesh, cover.colour)
    holder = add_part(scene, obj, mesh, COVER_HOLDER)
    holder.hide_render = holder.hide_viewport = True
    tree = add_geometry_nodes(obj, COVER_MODIFIER)
    tree.tree.interface.new_socket("Geometry", socket_type="NodeSocketGeometry")
    source, ground = tree.node("GeometryNodeObjectInfo", None, holder).outputs["Geometry"], tree.out("NodeGroupInput")
    capture = tree.node("GeometryNodeCaptureAttribute", None, ground)
    capture.capture_items.new("INT", "Nearest")
    tree.tree.links.new(tree.out("GeometryNodeSampleNearest", source), capture.inputs["Nearest"])
    ground = capture.outputs["Geometry"]
    for name in (*MASK_NAMES, GROUND, COLOUR):
        kind = {"data_type": "FLOAT" if name in MASK_NAMES else "FLOAT_COLOR"}
        stored = tree.node("GeometryNodeInputNamedAttribute", kind, name).outputs[0]
        value = tree.node("GeometryNodeSampleIndex", kind, source, stored, capture.outputs["Nearest"]).outputs[0]
        ground = tree.node("GeometryNodeStoreNamedAttribute", kind, ground, Name=name, Value=value).outputs[0]
    tree.node("NodeGroupOutput", None, ground)
    tree.arrange()


def remove_cover_modifier(obj: bpy.types.Object) -> None:
    """Remove what `store_cover_end` or `add_cover_holder` added."""
    remove_parts(obj, COVER_HOLDER)
    if COVER_MODIFIER in obj.modifiers:
        obj.modifiers.remove(obj.modifiers[COVER_MODIFIER])
    remove_attributes(obj.data, _END_ATTRIBUTES)


@contextmanager
def pause_cover(obj: bpy.types.Object) -> Iterator[None]:
    """Leave out the cover's modifier for a while. It moves no vertex, and takes most of the time of a frame."""
    paused = [each for each in obj.modifiers if each.name == COVER_MODIFIER and each.show_viewport]
    try:
        for each in paused:
            each.show_viewport = False
        yield
    finally:
        for each in paused:
            each.show_viewport = True


def store_colours(mesh: bpy.types.Mesh, first: Array, last: Array | None = None) -> None:
    """Store the colours that Solid view shows, (n, 4), at the start and at the end, and make them the active ones."""
    if MIST in mesh.attributes:  # so that the artist can tell made-up land from the survey
        first = first + (np.array(PALE, np.float32) - first) * (0.22 + 0.78 * get_attribute(mesh, MIST))
    set_attribute(mesh, COLOUR, "FLOAT_COLOR", "POINT", first)
    if LAST_Z in mesh.attributes:
        set_attribute(mesh, COLOUR + END, "FLOAT_COLOR", "POINT", first if last is None else last)
    mesh.attributes.active_color_name = COLOUR
    if mesh.attributes.default_color_name.startswith("terralapse_") or not mesh.attributes.default_color_name:
        mesh.attributes.default_color_name = COLOUR


def lay_mapped_cover(mesh: bpy.types.Mesh, colours: Array) -> Array:
    """Return vertex colours, (n, 4), with a town's land use on top."""
    if COVER not in mesh.attributes:
        return colours
    mapped = np.zeros_like(colours)
    mapped[get_attribute(mesh, ".corner_vert")[:, 0]] = get_attribute(mesh, COVER)
    colours[:, :3] += (mapped[:, :3] - colours[:, :3]) * mapped[:, 3:]
    return colours


def _build_blend(tree: NodeBuilder, inputs: dict[str, Socket]) -> Socket:
    def read(name: str, kind: str = "FLOAT") -> Socket:
        return tree.node("GeometryNodeInputNamedAttribute", {"data_type": kind}, name).outputs[0]

    z = tree.get_z(tree.out("GeometryNodeInputPosition"))
    capture = tree.node("GeometryNodeCaptureAttribute", None, inputs["Ground"])
    capture.capture_items.new("FLOAT", "Progress")
    tree.tree.links.new(tree.out("MapRange", z, read(FIRST_Z), read(LAST_Z)), capture.inputs["Progress"])
    ground, progress = capture.outputs["Geometry"], capture.outputs["Progress"]
    moved = tree.math("GREATER_THAN", progress, 0)
    for name in (*MASK_NAMES, GROUND, COLOUR):
        if name in MASK_NAMES:
            kind, gain = "FLOAT", tree.subtract(tree.divide(read(name + END), LEVELS), read(name))
            value = tree.multiply_add(gain, progress, read(name))
        else:
            kind = "FLOAT_COLOR"
            value = tree.mix(progress, read(name, kind), read(name + END, kind))
        store = tree.node("GeometryNodeStoreNamedAttribute", {"data_type": kind}, ground, moved, Name=name, Value=value)
        ground = store.outputs[0]
    return ground
