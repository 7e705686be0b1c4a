"""This module puts haze between a surface and the camera."""

from typing import Any

import bpy

from ..data.nodes import NodeBuilder, Socket, ensure_node_group
from .sky import LOOK_VERSION, ensure_daylight_group

MIST = "terralapse_mist"  # on made-up ground: 0 at the survey, and 1 where it has become the horizon
AIR_INPUTS = {"Size": 10_000.0, "Haze": 1.0}
# Haze takes two thirds of the light over this many sizes of the terrain, plus this many metres.
VISIBILITY_SIZES, VISIBILITY_METRES = 3.2, 6500.0
WIDE_SIZE = 14_000.0  # metres; the camera sees only part of a wider terrain, so its size counts less


def ensure_air_group() -> bpy.types.NodeTree:
    """Return the node group that adds haze to a shader, which is made if the file has none."""
    return ensure_node_group("air", "Shader", {"Surface": "Shader", **AIR_INPUTS}, _build_air, version=LOOK_VERSION)


def add_air(tree: NodeBuilder, inputs: Any, surface: Socket) -> Socket:
    """Return the shader `surface` behind haze, which the `AIR_INPUTS` among `inputs` control."""
    return tree.group(ensure_air_group(), surface, *(inputs[name] for name in AIR_INPUTS)).outputs[0]


def read_daylight(tree: NodeBuilder) -> Any:
    """Return the outputs of the daylight, for the direction in which a surface is seen."""
    away = tree.vector("SCALE", tree.node("NewGeometry").outputs["Incoming"], -1)
    return tree.group(ensure_daylight_group(), away).outputs


def read_distance(tree: NodeBuilder) -> Socket:
    """Return a socket for the metres from the camera."""
    return tree.node("CameraData").outputs["View Distance"]


def _build_air(tree: NodeBuilder, inputs: Any) -> Socket:
    daylight = read_daylight(tree)
    size = tree.math("MINIMUM", inputs["Size"], tree.multiply_add(inputs["Size"], 0.2, WIDE_SIZE))
    visibility = tree.multiply_add(size, VISIBILITY_SIZES, VISIBILITY_METRES)
    distance = tree.divide(read_distance(tree), visibility)
    depth = tree.multiply(tree.math("POWER", distance, 1.8), tree.multiply(inputs["Haze"], daylight["Haze"]))
    clear = tree.multiply(tree.math("EXPONENT", tree.multiply(depth, -1)), tree.subtract(1, tree.read(MIST)["Fac"]))
    # Thin air scatters the blue of the zenith; only deep air is as pale as the horizon.
    glow = tree.out("Emission", tree.mix(tree.multiply(clear, 0.7), daylight["Horizon"], daylight["Zenith"]))
    share = tree.multiply(tree.subtract(1, clear), tree.node("LightPath").outputs["Is Camera Ray"])
    return tree.out("MixShader", share, inputs["Surface"], glow)
