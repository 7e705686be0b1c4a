"""This module defines the relief, clay and change looks, which show form and figures rather than land cover."""

from typing import Any

import numpy as np

from ...core.base.arrays import Array
from ..data.nodes import NodeBuilder, Socket, parse_srgb
from .ground_shader import Look, Paint, TerrainStatistics, read_height

CHANGED, RANGE = "terralapse_change", "Range"
_TINTS = {0: "6f9a78", 0.18: "9db57f", 0.38: "d9d398", 0.58: "dcb480", 0.76: "b98c6f", 0.9: "d8cdc6", 1: "f6f6f6"}
# From loss to gain. Orange and blue stay apart in all common kinds of colour blindness.
CHANGE_RAMP = {0: "7f2704", 0.3: "e07a26", 0.45: "f5c896", 0.5: "e6e4e0", 0.55: "a5cbe6", 0.7: "4896cc", 1: "0b3470"}
ALBEDO = 0.72


def _paint_relief(tree: NodeBuilder, inputs: Any) -> Paint:
    """Return hypsometric tints for the land and blues for the sea."""
    height = read_height(tree)
    sea = tree.multiply(
        tree.math("LESS_THAN", height, tree.multiply(inputs["Size"], 1e-6)),
        tree.math("GREATER_THAN", inputs["Highest"], 0),
    )
    # Ground wholly below sea level is a basin or another planet, and gets the tints of land.
    base = tree.math("MAXIMUM", inputs["Lowest"], tree.math("MINIMUM", tree.multiply(inputs["Highest"], 1e6), 0))
    level = tree.out("MapRange", height, base, inputs["Highest"])
    land = tree.ramp(tree.math("POWER", level, 0.8), {at: parse_srgb(code, ALBEDO) for at, code in _TINTS.items()})
    water = tree.mix(tree.divide(height, inputs["Lowest"]), inputs["Shallows"], inputs["Deeps"])
    return Paint(tree.mix(sea, land, water))


def colour_change(tree: NodeBuilder, change: Socket, full: Socket) -> Socket:
    """Return a socket for the colour of a height lost or gained, of which `full` has the strongest."""
    factor = tree.multiply_add(tree.divide(change, full), 0.5, 0.5)
    return tree.ramp(factor, {at: parse_srgb(code, ALBEDO) for at, code in CHANGE_RAMP.items()})


def colour_vertices(look: str, heights: Array, stats: TerrainStatistics) -> Array:
    """Return what the look's shader makes of ground at these heights, as linear RGBA, (n, 4)."""
    if look != "relief":
        return np.tile(np.array({"clay": CLAY, "change": CHANGE}[look].solid, np.float32), (len(heights), 1))
    base = max(stats.low, 0) if stats.high > 0 else stats.low
    level = np.clip((heights - base) / (stats.high - base), 0, 1) ** 0.8
    tints = np.transpose([parse_srgb(code, ALBEDO) for code in _TINTS.values()])
    colours = np.transpose([np.interp(level, list(_TINTS), channel) for channel in tints]).astype(np.float32)
    colours[(heights < stats.size * 1e-6) & (stats.high > 0)] = RELIEF.inputs["Shallows"]
    return colours


_CLAY = (0.5, 0.44, 0.38, 1.0)
_SEA = {"Shallows": parse_srgb("a9d2e2", ALBEDO), "Deeps": parse_srgb("3f74a8", ALBEDO)}
RELIEF = Look("relief", (0.5, 0.5, 0.28, 1.0), {**_SEA, "Lowest": 0.0, "Highest": 1000.0}, _paint_relief, 0.6, 0.08)
CLAY = Look("clay", _CLAY, {"Clay": _CLAY}, lambda tree, inputs: Paint(inputs["Clay"]), 0.6)
CHANGE = Look(
    "change",
    parse_srgb(CHANGE_RAMP[0.5], ALBEDO),
    {RANGE: 1.0},
    lambda tree, inputs: Paint(colour_change(tree, tree.read(CHANGED)["Fac"], inputs[RANGE])),
    haze=0.0,
    glow=0.42,
)
