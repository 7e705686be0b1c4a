"""A caption that counts through a morph's dates. Geometry Nodes turn one keyframed number into the text."""

from datetime import date
from typing import Any

import bpy
import numpy as np

from ..core.dates import parse_date
from ..core.grid import Array
from . import record
from .animation import curve_of, set_keyframes
from .nodes import Socket, Tree, geometry_tree, node_group
from .objects import with_role
from .overlays import CAPTION, MARGIN, add_overlay, glowing, remove_overlays
from .town import CREDIT_KEY

TITLE = "terralapse_title"
MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"
LARGE, SMALL, CREDIT_SIZE = 0.066, 0.038, 0.028  # of the picture's height


def set_caption(scene: bpy.types.Scene, terrain: bpy.types.Object, title: str) -> None:
    """The title stands above the date. Epochs without dates are shown by their names."""
    remove_overlays(scene, CAPTION)
    caption, material = add_overlay(scene, bpy.data.meshes.new("Terralapse Caption"), CAPTION), glowing("Lettering")
    caption.data.materials.append(material)
    caption[TITLE], tree = title, geometry_tree(caption)
    lines = [(_counter(tree, terrain), LARGE)] if record.is_morph(terrain) else []
    lines += [(title, SMALL if lines else 0.05)] if title else []
    lines[:0] = [(scene[CREDIT_KEY], CREDIT_SIZE)] if CREDIT_KEY in scene else []
    joined, bottom = tree.node("GeometryNodeJoinGeometry"), MARGIN
    for text, size in lines:
        letters = tree.out("GeometryNodeFillCurve", tree.out("GeometryNodeStringToCurves", text, size))
        placed = tree.out("GeometryNodeTransform", letters, Translation=(MARGIN, bottom, 0))
        bottom += size + 0.004
        tree.tree.links.new(placed, joined.inputs[0])
    real = tree.out("GeometryNodeRealizeInstances", joined.outputs[0])
    tree.node("NodeGroupOutput", None, tree.out("GeometryNodeSetMaterial", real, Material=material))
    tree.arrange()


def title_of(scene: bpy.types.Scene) -> str | None:
    """None without a caption."""
    return next((thing.get(TITLE, "") for thing in with_role(scene, CAPTION)), None)


def _counter(tree: Tree, terrain: bpy.types.Object) -> Socket:
    epochs, number = record.epochs_of(terrain), tree.out("Value")
    dated = all(epoch.date for epoch in epochs)
    days = [parse_date(epoch.date, epoch.name).day for epoch in epochs] if dated else list(range(len(epochs)))
    frames, stations = _stations(terrain)
    set_keyframes(number, "default_value", frames, np.interp(stations, range(len(epochs)), days) - days[0])
    whole = tree.math("ADD", tree.math("ROUND", number), days[0])
    if dated:
        parts = max(epoch.date.count("-") for epoch in epochs) + 1
        return tree.group(
            node_group("date", "String", {"Day": 1.0, "Parts": 3.0}, _date, "Geometry"), whole, parts
        ).outputs[0]
    width = max(len(epoch.name) for epoch in epochs)
    names = "".join(epoch.name.ljust(width) for epoch in epochs)
    return tree.out("FunctionNodeSliceString", names, tree.times(whole, width), width)


def _stations(terrain: bpy.types.Object) -> tuple[Array, Array]:
    """How many epochs the morph has come at each frame, read from its curves as they are."""
    curves = [(curve, station) for key, station in record.keys_of(terrain) if (curve := curve_of(key, "value"))]
    ends = [frame for curve, _ in curves for frame in curve.range()] or [1]
    frames = np.arange(np.floor(min(ends)), np.ceil(max(ends)) + 1)
    return frames, np.array([sum(station * curve.evaluate(frame) for curve, station in curves) for frame in frames])


def _date(tree: Tree, inputs: Any) -> Socket:
    """Day 1 is 1 January of the year 1. Years are counted from March, which puts the leap day last."""

    def split(value: Socket, length: float, most: float = 1e9) -> tuple[Socket, Socket]:
        count = tree.math("MINIMUM", tree.math("FLOOR", tree.over(tree.math("ADD", value, 0.5), length)), most)
        return count, tree.scaled(count, -length, value)

    rest, year = tree.math("ADD", inputs["Day"], (date(2, 1, 1) - date(1, 3, 1)).days - 1), 0
    for days, years, most in ((146_097, 400, 1e9), (36_524, 100, 3), (1461, 4, 1e9), (365, 1, 3)):
        count, rest = split(rest, days, most)
        year = tree.scaled(count, years, year)
    month, fifths = split(tree.scaled(rest, 5, 2), 153)
    next_year, month = split(tree.math("ADD", month, 2), 12)
    day = tree.out("FunctionNodeValueToString", tree.math("ADD", split(fifths, 5)[0], 1))
    name = tree.out("FunctionNodeSliceString", MONTHS, tree.times(month, 3), 3)
    # The day comes last, so that the year and the month stand still while it runs.
    text = tree.out("FunctionNodeSliceString", "{y} {m} {d}", 0, tree.scaled(inputs["Parts"], 4, -1))
    years_text = tree.out("FunctionNodeValueToString", tree.math("ADD", year, next_year))
    for mark, value in (("{y}", years_text), ("{m}", name), ("{d}", day)):
        text = tree.out("FunctionNodeReplaceString", text, mark, value)
    return text
