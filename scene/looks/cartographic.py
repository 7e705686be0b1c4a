"""This module defines the relief, clay and change looks, which show form and figures rather than land cover."""

from typing import Any

from ..data.nodes import NodeBuilder, Socket, parse_srgb
from .ground_shader import GroundSockets, Look

CHANGED, RANGE = "terralapse_change", "Range"
_TINTS = {0: "6f9a78", 0.18: "9db57f", 0.38: "d9d398", 0.58: "dcb480", 0.76: "b98c6f", 0.9: "d8cdc6", 1: "f6f6f6"}
# From loss to gain. Orange and blue stay apart in all common kinds of colour blindness.
CHANGE_RAMP = {0: "7f2704", 0.3: "e07a26", 0.45: "f5c896", 0.5: "e6e4e0", 0.55: "a5cbe6", 0.7: "4896cc", 1: "0b3470"}
ALBEDO = 0.8


def _paint_relief(tree: NodeBuilder, inputs: Any, ground: GroundSockets) -> tuple[Socket, None]:
    """Return hypsometric tints for the land and blues for the sea, and no bump."""
    sea = tree.multiply(
        tree.math("LESS_THAN", ground.height, tree.multiply(inputs["Size"], 1e-6)),
        tree.math("GREATER_THAN", inputs["Highest"], 0),
    )
    # Ground wholly below sea level is a basin or another planet, and gets the tints of land.
    base = tree.math("MAXIMUM", inputs["Lowest"], tree.math("MINIMUM", tree.multiply(inputs["Highest"], 1e6), 0))
    level = tree.out("MapRange", ground.height, base, inputs["Highest"])
    land = tree.ramp(tree.math("POWER", level, 0.8), {at: parse_srgb(code, ALBEDO) for at, code in _TINTS.items()})
    water = tree.mix(tree.divide(ground.height, inputs["Lowest"]), inputs["Shallows"], inputs["Deeps"])
    return tree.mix(sea, land, water), None


def _paint_change(tree: NodeBuilder, inputs: Any, ground: GroundSockets) -> tuple[Socket, None]:
    """Return the colour of the height lost or gained, and no bump."""
    factor = tree.multiply_add(
        tree.divide(tree.node("Attribute", {"attribute_name": CHANGED}).outputs["Fac"], inputs[RANGE]), 0.5, 0.5
    )
    return tree.ramp(factor, {at: parse_srgb(code, ALBEDO) for at, code in CHANGE_RAMP.items()}), None


RELIEF = Look(
    "relief",
    (0.5, 0.5, 0.28, 1.0),
    {"Shallows": parse_srgb("a9d2e2", ALBEDO), "Deeps": parse_srgb("3f74a8", ALBEDO)},
    _paint_relief,
    lambda stats: {"Haze": 0.25},
    0.12,
)
CLAY = Look(
    "clay",
    (0.6, 0.55, 0.48, 1.0),
    {"Clay": (0.56, 0.49, 0.42, 1.0)},
    lambda tree, inputs, ground: (inputs["Clay"], None),
    lambda stats: {"Haze": 0.25},
)
CHANGE = Look("change", (0.7, 0.7, 0.68, 1.0), {RANGE: 1.0}, _paint_change, lambda stats: {"Haze": 0.0}, 0.25)
