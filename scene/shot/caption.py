"""A caption that counts through a morph's dates. Geometry Nodes turn one keyframed number into the text."""

from datetime import date
from typing import Any

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...core.base.dates import parse_date
from ..data.fcurves import find_fcurve, set_keyframes
from ..data.nodes import NodeBuilder, Socket, add_geometry_nodes, ensure_node_group
from ..data.objects import find_by_role
from ..terrain.morph_metadata import find_morph_keys, is_morph, read_epochs
from ..terrain.town import CREDIT_KEY
from .overlays import CAPTION, MARGIN, add_overlay, make_emissive_material, remove_overlays

TITLE = "terralapse_title"
MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"
LARGE, SMALL, CREDIT_SIZE = 0.066, 0.038, 0.028  # of the picture's height


def set_caption(scene: bpy.types.Scene, terrain: bpy.types.Object, title: str) -> None:
    """The title stands above the date. Epochs without dates are shown by their names."""
    remove_overlays(scene, CAPTION)
    caption, material = (
        add_overlay(scene, bpy.data.meshes.new("Terralapse Caption"), CAPTION),
        make_emissive_material("Lettering"),
    )
    caption.data.materials.append(material)
    caption[TITLE], tree = title, add_geometry_nodes(caption)
    lines = [(_build_counter(tree, terrain), LARGE)] if is_morph(terrain) else []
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


def get_title(scene: bpy.types.Scene) -> str | None:
    """None without a caption."""
    return next((obj.get(TITLE, "") for obj in find_by_role(scene, CAPTION)), None)


def _build_counter(tree: NodeBuilder, terrain: bpy.types.Object) -> Socket:
    epochs, number = read_epochs(terrain), tree.out("Value")
    dated = all(epoch.date for epoch in epochs)
    days = [parse_date(epoch.date, epoch.name).day for epoch in epochs] if dated else list(range(len(epochs)))
    frames, stations = _sample_stations(terrain)
    set_keyframes(number, "default_value", frames, np.interp(stations, range(len(epochs)), days) - days[0])
    whole = tree.math("ADD", tree.math("ROUND", number), days[0])
    if dated:
        parts = max(epoch.date.count("-") for epoch in epochs) + 1
        return tree.group(
            ensure_node_group("date", "String", {"Day": 1.0, "Parts": 3.0}, _build_date_text, "Geometry"), whole, parts
        ).outputs[0]
    width = max(len(epoch.name) for epoch in epochs)
    names = "".join(epoch.name.ljust(width) for epoch in epochs)
    return tree.out("FunctionNodeSliceString", names, tree.multiply(whole, width), width)


def _sample_stations(terrain: bpy.types.Object) -> tuple[Array, Array]:
    """How many epochs the morph has come at each frame, read from its curves as they are."""
    curves = [(curve, station) for key, station in find_morph_keys(terrain) if (curve := find_fcurve(key, "value"))]
    ends = [frame for curve, _ in curves for frame in curve.range()] or [1]
    frames = np.arange(np.floor(min(ends)), np.ceil(max(ends)) + 1)
    return frames, np.array([sum(station * curve.evaluate(frame) for curve, station in curves) for frame in frames])


def _build_date_text(tree: NodeBuilder, inputs: Any) -> Socket:
    """Day 1 is 1 January of the year 1. Years are counted from March, which puts the leap day last."""

    def split(value: Socket, length: float, most: float = 1e9) -> tuple[Socket, Socket]:
        count = tree.math("MINIMUM", tree.math("FLOOR", tree.divide(tree.math("ADD", value, 0.5), length)), most)
        return count, tree.multiply_add(count, -length, value)

    rest, year = tree.math("ADD", inputs["Day"], (date(2, 1, 1) - date(1, 3, 1)).days - 1), 0
    for days, years, most in ((146_097, 400, 1e9), (36_524, 100, 3), (1461, 4, 1e9), (365, 1, 3)):
        count, rest = split(rest, days, most)
        year = tree.multiply_add(count, years, year)
    month, fifths = split(tree.multiply_add(rest, 5, 2), 153)
    next_year, month = split(tree.math("ADD", month, 2), 12)
    day = tree.out("FunctionNodeValueToString", tree.math("ADD", split(fifths, 5)[0], 1))
    name = tree.out("FunctionNodeSliceString", MONTHS, tree.multiply(month, 3), 3)
    # The day comes last, so that the year and the month stand still while it runs.
    text = tree.out("FunctionNodeSliceString", "{y} {m} {d}", 0, tree.multiply_add(inputs["Parts"], 4, -1))
    years_text = tree.out("FunctionNodeValueToString", tree.math("ADD", year, next_year))
    for mark, value in (("{y}", years_text), ("{m}", name), ("{d}", day)):
        text = tree.out("FunctionNodeReplaceString", text, mark, value)
    return text
