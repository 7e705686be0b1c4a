"""This module makes the north arrow and the scale bar, in the picture's upper right corner."""

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...core.mesh.mesh import Faces
from ..data.fcurves import remove_fcurve, set_keyframes
from ..data.meshes import build_flat_mesh
from ..data.nodes import NodeBuilder, Socket, add_geometry_nodes, make_flat_material
from ..data.objects import NORTH_ARROW, SCALE_BAR, find_by_role
from .lettering import build_letters, format_number, substitute
from .overlays import BACKING, MARGIN, PAINT, add_overlay, make_rectangle, paint_overlay, remove_overlays
from .text_mesh import triangulate_text

RADIUS, LETTER_AT, LONGEST_BAR, TEXT_SIZE = 0.052, 0.03, 0.26, 0.03  # picture units
SCALE_NODE, ROOM_NODE = "Metres a Picture Unit", "Room for the Arrow"


def add_north_arrow(scene: bpy.types.Scene, north: float) -> None:
    """Replace the arrow. `north` is true north, in radians anticlockwise from the scene's Y axis."""
    remove_overlays(scene, NORTH_ARROW)
    x, y = triangulate_text("N") * TEXT_SIZE
    dart = np.array([0.012j, -0.019 - 0.036j, -0.026j, 0.012j, -0.026j, 0.019 - 0.036j])
    marks = np.append(dart, x - (x.min() + x.max()) / 2 + 1j * (y - y.max() / 2 + LETTER_AT))
    disc = RADIUS * np.exp(2j * np.pi * np.arange(48) / 48)
    points = np.vstack([np.c_[disc.real, disc.imag, np.full(48, -1e-3)], np.c_[marks.real, marks.imag, 0 * marks.real]])
    faces = Faces.from_tables(np.arange(48)[None], 48 + np.arange(len(marks)).reshape(-1, 3))
    mesh = build_flat_mesh("Terralapse North Arrow", points, faces)
    for material in (make_flat_material("Lettering", (1, 1, 1, 1)), make_flat_material("Backing", BACKING)):
        mesh.materials.append(material)
    mesh.polygons[0].material_index = 1
    paint_overlay(mesh, np.tile(BACKING, (len(disc), 1)))
    tree = add_geometry_nodes(add_overlay(scene, mesh, NORTH_ARROW))
    tree.tree.interface.new_socket("Geometry", socket_type="NodeSocketGeometry")
    camera = tree.node("GeometryNodeObjectInfo", None, tree.out("GeometryNodeInputActiveCamera")).outputs["Rotation"]
    right = tree.node("SeparateXYZ", None, tree.out("FunctionNodeRotateVector", (1, 0, 0), camera)).outputs
    turn = tree.out("CombineXYZ", 0, 0, tree.subtract(north, tree.math("ARCTAN2", right["Y"], right["X"])))
    # The letter stays upright, since on its side an N is a Z.
    is_letter = tree.math("GREATER_THAN", tree.out("GeometryNodeInputIndex"), len(disc) + len(dart) - 0.5)
    turned_back = tree.node(
        "VectorRotate",
        {"rotation_type": "EULER_XYZ", "invert": True},
        tree.out("GeometryNodeInputPosition"),
        (0, LETTER_AT, 0),
        Rotation=turn,
    ).outputs[0]
    upright, corner = (
        tree.out("GeometryNodeSetPosition", tree.out("NodeGroupInput"), is_letter, turned_back),
        -MARGIN - RADIUS,
    )
    placed = tree.out("GeometryNodeTransform", upright, Translation=(corner, corner, 0), Rotation=turn)
    tree.node("NodeGroupOutput", None, placed)
    tree.arrange()


def add_scale_bar(scene: bpy.types.Scene) -> None:
    """Replace the scale bar, which shows a round length. `set_scale` has to tell it the scale."""
    remove_overlays(scene, SCALE_BAR)
    square = build_flat_mesh(
        "Terralapse Scale Bar", make_rectangle(-0.5, -0.5, 0.5, 0.5), Faces.from_tables(np.arange(4)[None])
    )
    paint_overlay(square, np.tile(BACKING, (4, 1)))
    bar = add_overlay(scene, square, SCALE_BAR)
    ink, backing = make_flat_material("Lettering", (1, 1, 1, 1)), make_flat_material("Backing", BACKING)
    tree = add_geometry_nodes(bar)
    tree.tree.interface.new_socket("Geometry", socket_type="NodeSocketGeometry")
    scale, room = (tree.node("Value", {"name": name, "label": name}).outputs[0] for name in (SCALE_NODE, ROOM_NODE))
    most = tree.multiply(scale, LONGEST_BAR)
    power = tree.math("POWER", 10, tree.math("FLOOR", tree.math("LOGARITHM", most, 10)))
    digit = tree.divide(most, power)
    step = tree.multiply_add(
        tree.math("GREATER_THAN", digit, 5), 3, tree.math("ADD", tree.math("GREATER_THAN", digit, 2), 1)
    )
    metres = tree.multiply(step, power)
    length, is_long = tree.divide(metres, scale), tree.math("GREATER_THAN", metres, 999)
    number = format_number(
        tree,
        tree.divide(metres, tree.multiply_add(is_long, 999, 1)),
        tree.multiply(tree.math("LESS_THAN", metres, 0.99), 2),
    )
    unit = tree.node("GeometryNodeSwitch", {"input_type": "STRING"}, is_long, "m", "km").outputs[0]
    letters = build_letters(tree, substitute(tree, "{n} {u}", n=number, u=unit), TEXT_SIZE, "CENTER")
    middle = tree.multiply_add(length, -0.5, tree.subtract(-MARGIN - 0.018, room))
    height = -MARGIN - RADIUS
    marks = [_build_box(tree, middle, height - 0.016, length, 0.003)]
    marks += [
        _build_box(tree, tree.multiply_add(length, side, middle), height - 0.011, 0.003, 0.013) for side in (-0.5, 0.5)
    ]
    marks.append(
        tree.out("GeometryNodeTransform", letters, Translation=tree.out("CombineXYZ", middle, height - 0.002, 0))
    )
    plate = tree.out(
        "GeometryNodeTransform",
        tree.out("NodeGroupInput"),
        Translation=tree.out("CombineXYZ", middle, height, -1e-3),
        Scale=tree.out("CombineXYZ", tree.math("ADD", length, 0.036), 0.064, 1),
    )
    white = tree.node(
        "GeometryNodeStoreNamedAttribute",
        {"data_type": "FLOAT_COLOR"},
        tree.join(*marks),
        Name=PAINT,
        Value=(1, 1, 1, 1),
    ).outputs[0]
    # The plate comes first in the result, which takes from it the colours to show.
    parts = (tree.out("GeometryNodeSetMaterial", each, Material=own) for each, own in ((white, ink), (plate, backing)))
    tree.node("NodeGroupOutput", None, tree.join(*parts))
    tree.arrange()


def set_scale(bar: bpy.types.Object, frames: Array, metres: Array) -> None:
    """Keyframe the metres that a picture unit spans on the ground in the picture's middle."""
    nodes = bar.modifiers[0].node_group.nodes
    nodes[ROOM_NODE].outputs[0].default_value = (2 * RADIUS + 0.015) * len(find_by_role(bpy.context.scene, NORTH_ARROW))
    socket = nodes[SCALE_NODE].outputs[0]
    remove_fcurve(socket, "default_value")
    socket.default_value = metres[0]
    if np.ptp(metres):
        set_keyframes(socket, "default_value", frames, metres)


def _build_box(tree: NodeBuilder, x: Socket, y: float, width: Socket, height: float) -> Socket:
    grid = tree.out("GeometryNodeMeshGrid", width, height, 2, 2)
    return tree.out("GeometryNodeTransform", grid, Translation=tree.out("CombineXYZ", x, y, 0))
