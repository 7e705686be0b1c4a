"""This module makes labels: names on plates that face the camera, keep their size, and point at spots on the ground."""

from typing import Any

import bpy
import numpy as np

from ...core.base.arrays import Array, Points2, Points3
from ...core.camera.label_layout import HEIGHT, MARGIN
from ...core.mesh.mesh import Faces
from ...core.mesh.point_location import TriangleLocator
from ..data.attributes import get_attribute, set_attribute
from ..data.fcurves import find_fcurve, remove_fcurve, set_keyframes
from ..data.frame_sampling import visit_frames
from ..data.meshes import build_flat_mesh, read_tin
from ..data.nodes import Colour, NodeBuilder, Socket, ensure_node_group, make_flat_material
from ..data.objects import LABEL, LABEL_PLATE, add_object, find_parts, keep_out_of_light, remove_object
from ..data.picture_nodes import measure_unit, read_picture
from .overlays import BACKING, WHITE, make_rectangle
from .text_mesh import triangulate_text

NAME, PLACE, OFFSET = "terralapse_name", "terralapse_place", "terralapse_offset_in_picture"
SIZE = "terralapse_size"  # half the plate's width, and its height
RANK, FROM_FILE = "terralapse_rank", "terralapse_from_file"  # a lower rank takes precedence
OFF_GROUND = "terralapse_off_ground"  # while we hide it for that: whether it was hidden in renders and viewports
PLATE = "terralapse_plate"  # on the vertices that move with the plate: its half width, its top, and 1
TEXT_SIZE, PADDING, MAX_HALF_WIDTH = 0.037, 0.016, 0.42  # picture units
STEM, DOT, RIM = 0.0012, 0.005, 0.0016
NEARER = 0.04, 0.99  # of the distance to the spot: in a render, where nothing may cut it; and in the viewport


def locate_spots(context: bpy.types.Context, terrain: bpy.types.Object, plan: Points2) -> tuple[Array, Points3]:
    """Return the vertex nearest to each place in the terrain's own plan, or -1 off the ground, and the way from it."""
    for _ in visit_frames(context.scene, [context.scene.frame_start]):
        ground = read_tin(terrain, context.evaluated_depsgraph_get(), local=True)
    under, shares = TriangleLocator(ground.points[:2], ground.triangles).locate(plan, 1e-6 * np.ptp(ground.points[0]))
    corners = ground.triangles[:, under]
    nearest = corners[shares.argmax(axis=0), np.arange(len(under))]
    spots = np.vstack([plan, (ground.points[2, corners] * shares).sum(axis=0)])
    return np.where(under >= 0, nearest, -1), np.array(terrain.matrix_world)[:3, :3] @ (
        spots - ground.points[:, nearest]
    )


def add_label(
    scene: bpy.types.Scene, terrain: bpy.types.Object, name: str, place: Array, rank: float, size: float
) -> bpy.types.Object:
    """Add and return a label for a place in the terrain's own plan. `pin_labels` has to put it there."""
    x, y = triangulate_text(name) * TEXT_SIZE * size
    x, y = (x - (x.min() + x.max()) / 2, y) if len(x) else (x, y)
    shrink = min((MAX_HALF_WIDTH - PADDING) / x.max(initial=1e-9), 1)
    points = np.c_[shrink * x, shrink * y + size * (HEIGHT / 2 - 0.3 * shrink * TEXT_SIZE), 0 * x + 2]
    mesh = build_flat_mesh(name, points, Faces.from_tables(np.arange(len(x)).reshape(-1, 3)))
    half_width = shrink * x.max(initial=0) + PADDING * size
    set_attribute(mesh, PLATE, "FLOAT_VECTOR", "POINT", np.tile([half_width, HEIGHT * size, 1], (len(x), 1)))
    label = _add_billboard(scene, mesh, LABEL, terrain)
    label[NAME], label[PLACE], label[RANK], label[OFFSET] = name, list(map(float, place)), rank, [0.0, 0.0]
    label[SIZE] = [float(half_width), HEIGHT * size]
    plate = _add_billboard(scene, _build_plate(f"{name} plate", half_width, HEIGHT * size), LABEL_PLATE, label)
    plate.hide_select, plate.color = True, BACKING
    return label


def list_labels(terrain: bpy.types.Object) -> list[bpy.types.Object]:
    """Return the terrain's labels, in the order of precedence."""
    return sorted((each for each in find_parts(terrain, LABEL) if PLACE in each), key=lambda each: each[RANK])


def remove_label(label: bpy.types.Object) -> None:
    """Remove a label with its plate."""
    for obj in (*find_parts(label, LABEL_PLATE), label):
        remove_object(obj)


def pin_labels(context: bpy.types.Context, terrain: bpy.types.Object) -> list[str]:
    """Make each label the child of the vertex nearest to its place. Hide and name those that lose their ground."""
    labels, lost = list_labels(terrain), []
    if not labels:
        return []
    vertices, ways = locate_spots(context, terrain, np.transpose([each[PLACE][:] for each in labels]))
    for label, vertex, way in zip(labels, vertices, np.transpose(ways), strict=True):
        hidden, was_off = read_own_hiding(label), label.pop(OFF_GROUND, None) is not None
        label.parent_type, label.parent_vertices[0], label.location = "VERTEX", max(vertex, 0), way * (vertex >= 0)
        if vertex < 0:
            label[OFF_GROUND] = hidden
            lost += [] if was_off else [label[NAME]]
        if vertex < 0 or was_off or not find_fcurve(label, "hide_render"):  # or it is hidden only at this frame
            for obj in (label, *find_parts(label, LABEL_PLATE)):
                obj.hide_render, obj.hide_viewport = (bool(each or vertex < 0) for each in hidden)
    return lost


def resize_label(scene: bpy.types.Scene, label: bpy.types.Object, size: float) -> bpy.types.Object:
    """Give a label and its plate meshes of this size, with the materials that they have, and return it."""
    if not np.isclose(label[SIZE][1], HEIGHT * size):
        model = add_label(scene, label.parent, label[NAME], label[PLACE][:], 0, size)
        for obj, new in zip((label, *find_parts(label, LABEL_PLATE)), (model, *model.children), strict=False):
            for at, material in enumerate(obj.data.materials[: len(new.data.materials)]):
                new.data.materials[at] = material
            obj.data, new.data = new.data, obj.data
        label[SIZE], label[OFFSET] = model[SIZE][:], model[OFFSET][:]
        remove_label(model)
    return label


def read_own_hiding(label: bpy.types.Object) -> list[int]:
    """Return whether the artist has hidden a label in renders, and in viewports."""
    # Format 2 did not mark those that had no ground.
    is_unmarked = label.hide_render and label.hide_viewport and not (label.parent_vertices[0] or any(label.location))
    return list(label.get(OFF_GROUND, (0, 0) if is_unmarked else (int(label.hide_render), int(label.hide_viewport))))


def move_plate(label: bpy.types.Object, offset: Array) -> None:
    """Put the middle of the plate's lower edge so many picture units from the spot."""
    shift, label[OFFSET] = np.append(offset - label[OFFSET][:], 0), list(map(float, offset))
    for mesh in [each.data for each in (label, *find_parts(label, LABEL_PLATE)) if each.data.vertices]:
        plate, points = get_attribute(mesh, PLATE), get_attribute(mesh, "position")
        # The stem stays upright.
        moves = (plate[:, 2:] > 0) * shift * np.where(np.abs(points[:, 2:]) == 1, [0, 1, 0], 1)
        set_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", points + moves)
        plate[:, :2] = np.add(label[SIZE][:], (0, offset[1]))
        set_attribute(mesh, PLATE, "FLOAT_VECTOR", "POINT", plate)
        set_attribute(mesh, PLATE + "_side", "FLOAT", "POINT", np.full(len(plate), offset[0]))
        mesh.update()


def fade_label(label: bpy.types.Object, frames: Array, opacity: Array) -> None:
    """Keyframe how strongly a label and its plate show, from 0 to 1."""
    for obj in (label, *find_parts(label, LABEL_PLATE)):
        alpha = opacity * (1 if obj == label else BACKING[3])
        remove_fcurve(obj, "color", 3)
        obj.color[3] = alpha[0]
        if np.ptp(alpha):
            set_keyframes(obj, "color", frames, alpha, 3)


def _add_billboard(
    scene: bpy.types.Scene, mesh: bpy.types.Mesh, role: str, parent: bpy.types.Object
) -> bpy.types.Object:
    obj = add_object(scene, mesh.name, mesh, role)
    obj.parent, obj.show_in_front = parent, True
    keep_out_of_light(obj)
    if role == LABEL_PLATE:
        mesh.materials.append(_ensure_material("Label Plate", (*BACKING[:3], 1.0), "BLENDED"))
    # EEVEE sorts blended objects by their origins, and would draw the plate over its letters.
    mesh.materials.append(_ensure_material("Label", WHITE, "DITHERED"))
    obj.modifiers.new("Terralapse", "NODES").node_group = ensure_node_group(
        "label", "Geometry", {"Label": "Geometry"}, _build_billboard, "Geometry"
    )
    return obj


def _ensure_material(name: str, colour: Colour, method: str) -> bpy.types.Material:
    if (material := bpy.data.materials.get(f"Terralapse {name}")) is None:
        material = make_flat_material(name, colour, fades=True)
        material.surface_render_method = method
    return material


def _build_plate(name: str, half_width: float, height: float) -> bpy.types.Mesh:
    """Return a rounded plate, a stem and a dot. A vertex's Z is its layer."""
    turn, radius = np.linspace(0, np.pi / 2, 5), 0.22 * height
    middles = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
    corners = middles.real * (half_width - radius) + 1j * (middles.imag * (height / 2 - radius) + height / 2)
    outline = (corners[:, None] + radius * np.exp(1j * (turn + np.arange(4)[:, None] * np.pi / 2))).ravel()
    dot = np.exp(2j * np.pi * np.arange(16) / 16)
    parts = [np.c_[outline.real, outline.imag, np.zeros(20)]]
    for rim, layer in ((RIM, -1), (0, 1)):  # a dark rim, so that they show on snow
        parts.append(make_rectangle(-STEM - rim, 0, STEM + rim, 0) + np.array([0, 0, layer]))
        parts.append(np.c_[(DOT + rim) * dot.real, (DOT + rim) * dot.imag, np.full(16, 1.5 * layer)])
    mesh = build_flat_mesh(
        name, np.vstack(parts), Faces(np.arange(60, dtype=np.int32), np.array([20, 4, 16, 4, 16], np.int32))
    )
    set_attribute(
        mesh,
        PLATE,
        "FLOAT_VECTOR",
        "POINT",
        np.c_[np.zeros((60, 2)), np.isin(np.arange(60), [*range(20), 22, 23, 42, 43])],
    )
    set_attribute(mesh, "material_index", "INT", "FACE", np.array([0, 0, 0, 1, 1]))
    return mesh


def _build_billboard(tree: NodeBuilder, inputs: Any) -> Socket:
    """Return the mesh, which is in picture units, set up before the camera at its object's place in the picture."""
    picture, position = read_picture(tree), tree.out("GeometryNodeInputPosition")
    towards = tree.out("FunctionNodeInvertRotation", picture["Rotation"])
    spot = tree.out("FunctionNodeRotateVector", tree.vector("SCALE", picture["Eye"], -1), towards)
    depth = tree.multiply(tree.get_z(spot), -1)
    seen = tree.vector("SCALE", spot, tree.divide(1, measure_unit(tree, picture, depth)))
    plate = tree.node("GeometryNodeInputNamedAttribute", {"data_type": "FLOAT_VECTOR"}, PLATE).outputs[0]
    side = tree.node("GeometryNodeInputNamedAttribute", {"data_type": "FLOAT"}, PLATE + "_side").outputs[0]
    # The plate stays in the picture, whatever its shape.
    room = tree.vector("SUBTRACT", tree.vector("SUBTRACT", picture["Half"], plate), (MARGIN, MARGIN, 0))
    middle = tree.vector("ADD", seen, tree.out("CombineXYZ", side, 0, 0))
    lowest = tree.vector("MULTIPLY_ADD", room, (-1, 0, 0), (0, -1e6, 0))
    push = tree.vector("SUBTRACT", tree.vector("MAXIMUM", tree.vector("MINIMUM", middle, room), lowest), middle)
    placed = tree.vector("ADD", tree.vector("ADD", seen, position), tree.vector("SCALE", push, tree.get_z(plate)))
    share = tree.multiply_add(tree.out("GeometryNodeIsViewport"), NEARER[1] - NEARER[0], NEARER[0])
    # In a render, stems and dots lie behind the plates of all labels.
    is_stem = tree.math("COMPARE", tree.math("ABSOLUTE", tree.get_z(position)), 1.25, 0.5)
    share = tree.math("MINIMUM", tree.multiply(share, tree.multiply_add(is_stem, 4, 1)), NEARER[1])
    near = tree.multiply(tree.multiply(depth, share), tree.multiply_add(tree.get_z(position), -0.002, 1))
    flat = tree.vector("MULTIPLY", tree.vector("SCALE", placed, measure_unit(tree, picture, near)), (1, 1, 0))
    turned = tree.out(
        "FunctionNodeRotateVector",
        tree.vector("SUBTRACT", flat, tree.out("CombineXYZ", 0, 0, near)),
        picture["Rotation"],
    )
    return tree.out("GeometryNodeSetPosition", inputs["Label"], Position=tree.vector("ADD", picture["Eye"], turned))
