"""This module defines the relief, clay, change and confidence looks, which show form and figures."""

from typing import Any

import bpy
import numpy as np

from ...core.base.arrays import Array
from ..data.attributes import get_attribute
from ..data.nodes import NodeBuilder, Socket, parse_srgb
from .ground_shader import Look, Paint, TerrainStatistics, read_height, read_made_up

CHANGED, RANGE = "terralapse_change", "Range"
_TINTS = {0: "6f9a78", 0.18: "9db57f", 0.38: "d9d398", 0.58: "dcb480", 0.76: "b98c6f", 0.9: "d8cdc6", 1: "f6f6f6"}
# From loss to gain. Orange and blue stay apart in all common kinds of colour blindness.
CHANGE_RAMP = {0: "7f2704", 0.3: "e07a26", 0.45: "f5c896", 0.5: "e6e4e0", 0.55: "a5cbe6", 0.7: "4896cc", 1: "0b3470"}
# From ground that was not recognised to ground that was.
CONFIDENCE, CONFIDENCE_RAMP = "match_confidence", {0: "b5308a", 0.5: "e8b8d4", 1: "e6e4e0"}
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


def _paint_confidence(tree: NodeBuilder, inputs: Any) -> Paint:
    sure = tree.math("MAXIMUM", tree.read(CONFIDENCE)["Fac"], read_made_up(tree))
    return Paint(tree.ramp(sure, {at: parse_srgb(code, ALBEDO) for at, code in CONFIDENCE_RAMP.items()}))


def _interpolate_ramp(values: Array, ramp: dict[float, str]) -> Array:
    channels = np.transpose([parse_srgb(code, ALBEDO) for code in ramp.values()])
    return np.transpose([np.interp(values, list(ramp), channel) for channel in channels]).astype(np.float32)


def colour_vertices(look: str, mesh: bpy.types.Mesh, heights: Array, stats: TerrainStatistics) -> Array:
    """Return what the look's shader makes of a mesh at these heights, as linear RGBA, (n, 4)."""
    if look == "confidence":
        sure = get_attribute(mesh, CONFIDENCE)[:, 0] if CONFIDENCE in mesh.attributes else np.ones(len(heights))
        return _interpolate_ramp(sure, CONFIDENCE_RAMP)
    if look != "relief":
        return np.tile(np.array({"clay": CLAY, "change": CHANGE}[look].solid, np.float32), (len(heights), 1))
    base = max(stats.low, 0) if stats.high > 0 else stats.low
    level = np.clip((heights - base) / (stats.high - base), 0, 1) ** 0.8
    colours = _interpolate_ramp(level, _TINTS)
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
MATCH_CONFIDENCE = Look("confidence", CHANGE.solid, {}, _paint_confidence, haze=0.0, glow=0.2)
