"""This module gives Geometry Nodes the active camera's picture, so that what they make keeps its size in it."""

from typing import Any

import bpy

from .drivers import drive_from_scene
from .nodes import NodeBuilder, Socket, ensure_node_group

WIDE = 1.5  # a picture unit is the height, or the width over this if that is less
_OUTPUTS = {"Eye": "Vector", "Rotation": "Rotation", "Growth": "Float", "Base": "Float", "Half": "Vector"}


def read_picture(tree: NodeBuilder) -> Any:
    """Return the outputs of a new node that describes the picture, in the object's own space.

    At a depth of d, a picture unit spans `Growth * d + Base`. `Half` is half the picture's size, in those units.
    """
    return tree.group(ensure_node_group("picture", _OUTPUTS, {}, _build_picture, "Geometry")).outputs


def measure_unit(tree: NodeBuilder, picture: Any, depth: Socket) -> Socket:
    """Return a socket for the length of a picture unit at a depth."""
    return tree.multiply_add(picture["Growth"], depth, picture["Base"])


def get_picture_size(scene: bpy.types.Scene) -> tuple[float, float]:
    """Return the picture's width and height in picture units."""
    width, height = scene.render.resolution_x, scene.render.resolution_y
    return width / min(height, width / WIDE), height / min(height, width / WIDE)


def _build_picture(tree: NodeBuilder, inputs: Any) -> list[Socket]:
    def read(path: str) -> Socket:
        value = tree.out("Value")
        drive_from_scene(value, "default_value", -1, "value", {"value": path})
        return value

    width, height = read("render.resolution_x"), read("render.resolution_y")
    unit = tree.math("MINIMUM", height, tree.divide(width, WIDE))
    share = tree.divide(unit, tree.math("MAXIMUM", width, height))
    is_flat = tree.math("COMPARE", read("camera.data.type"), 1, 0.1)
    spread = tree.divide(read("camera.data.sensor_width"), read("camera.data.lens"))
    settings = {"transform_space": "RELATIVE"}
    camera = tree.node("GeometryNodeObjectInfo", settings, tree.out("GeometryNodeInputActiveCamera")).outputs
    return [
        camera["Location"],
        camera["Rotation"],
        tree.multiply(tree.multiply(spread, share), tree.subtract(1, is_flat)),
        tree.multiply(tree.multiply(read("camera.data.ortho_scale"), share), is_flat),
        tree.vector("SCALE", tree.out("CombineXYZ", width, height, 0), tree.divide(0.5, unit)),
    ]
