"""This module makes a caption that counts through a morph's dates. Geometry Nodes turn a keyframed number into text."""

from datetime import date
from typing import Any

import bpy
import numpy as np

from ...core.base.dates import parse_date
from ...core.base.scripts import shape_text
from ...core.mesh.mesh import Faces
from ..data.credits import list_credits
from ..data.fcurves import set_keyframes
from ..data.meshes import build_flat_mesh
from ..data.nodes import NodeBuilder, Socket, add_geometry_nodes, ensure_node_group, make_flat_material
from ..data.objects import MADE_FOR, find_by_role
from ..terrain.morph_metadata import is_morph, read_epochs, read_volumes, sample_stations
from ..terrain.route import COUNTER, find_route
from .counters import COUNTS_VOLUME, build_route_counter, build_volume_counter
from .lettering import build_letters, format_number, substitute
from .overlays import CAPTION, CREDIT_NODE, MARGIN, WHITE, add_overlay, remove_overlays
from .text_mesh import triangulate_text

TITLE = "terralapse_title"
MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"
MINUTES_A_DAY = 1440
DATE_SIZE, TITLE_SIZE, COUNTER_SIZE = 0.066, 0.038, 0.036  # of the picture's height
DESCENT = 0.25  # of a line's size, for the tails of J and g


def set_caption(scene: bpy.types.Scene, terrain: bpy.types.Object, title: str) -> None:
    """Replace the caption. The title stands above the date, and epochs without dates are shown by their names."""
    earlier = next((each.active_material for each in find_by_role(scene, CAPTION)), None)  # as the artist left it
    remove_overlays(scene, CAPTION)
    # The nodes fill only Latin letters rightly, so a title in others is the caption's own mesh.
    is_latin = all(ord(letter) < 0x250 for letter in title)
    x, y = triangulate_text("" if is_latin else title)
    mesh = build_flat_mesh(
        "Terralapse Caption", np.c_[x, y, 0 * x], Faces.from_tables(np.arange(len(x)).reshape(-1, 3))
    )
    caption, material = add_overlay(scene, mesh, CAPTION), earlier or make_flat_material("Lettering", WHITE)
    caption.data.materials.append(material)
    caption[TITLE], caption[MADE_FOR], tree = title, terrain.name, add_geometry_nodes(caption)
    lines = [(_build_counter(tree, terrain), DATE_SIZE)] if is_morph(terrain) else []
    if (route := find_route(terrain)) and route.get(COUNTER):
        lines.insert(0, (build_route_counter(tree, route), COUNTER_SIZE))
    if terrain.get(COUNTS_VOLUME) and is_morph(terrain) and len(read_volumes(terrain)):
        lines.insert(0, (build_volume_counter(tree, terrain), COUNTER_SIZE))
    if title:
        tree.tree.interface.new_socket("Geometry", socket_type="NodeSocketGeometry")
        lines.append((shape_text(title) if is_latin else None, TITLE_SIZE if is_morph(terrain) else 0.056))
    joined, bottom = tree.node("GeometryNodeJoinGeometry"), MARGIN
    if credits := list_credits(scene):
        settings = {"name": CREDIT_NODE, "align_y": "BOTTOM_BASELINE"}
        letters = tree.out(
            "GeometryNodeFillCurve", tree.node("GeometryNodeStringToCurves", settings, "\n".join(credits)).outputs[0]
        )
        placed = tree.out(
            "GeometryNodeTransform",
            tree.out("GeometryNodeRealizeInstances", letters),
            Translation=(MARGIN, 0.7 * MARGIN, 0),
        )
        tree.tree.links.new(placed, joined.inputs[0])
        top = tree.node("GeometryNodeBoundBox", None, placed).outputs["Max"]
        bottom = tree.math("ADD", tree.node("SeparateXYZ", None, top).outputs["Y"], 0.018)
    for index, (text, size) in enumerate(lines):
        if index:
            bottom = tree.math("ADD", bottom, DESCENT * size)
        if text is None:
            letters = tree.out("GeometryNodeTransform", tree.out("NodeGroupInput"), Scale=(size, size, size))
        else:
            letters = build_letters(tree, text, size)
        placed = tree.out("GeometryNodeTransform", letters, Translation=tree.out("CombineXYZ", MARGIN, bottom, 0))
        bottom = tree.math("ADD", bottom, size - 0.004)
        tree.tree.links.new(placed, joined.inputs[0])
    realized = tree.out("GeometryNodeRealizeInstances", joined.outputs[0])
    tree.node("NodeGroupOutput", None, tree.out("GeometryNodeSetMaterial", realized, Material=material))
    tree.arrange()


def has_caption_text(scene: bpy.types.Scene, terrain: bpy.types.Object, title: str) -> bool:
    """Return whether a caption would have anything to say."""
    route = find_route(terrain)
    return bool(title or is_morph(terrain) or list_credits(scene) or (route and route.get(COUNTER)))


def get_title(scene: bpy.types.Scene) -> str | None:
    """Return the caption's title, or None if the scene has no caption."""
    return next((obj.get(TITLE, "") for obj in find_by_role(scene, CAPTION)), None)


def _build_counter(tree: NodeBuilder, terrain: bpy.types.Object) -> Socket:
    """Return a string socket with the morph's date at the current frame, or else the nearest epoch's name."""
    epochs, number = read_epochs(terrain), tree.out("Value")
    dated = all(epoch.date for epoch in epochs)
    days = [parse_date(epoch.date, epoch.name).day for epoch in epochs] if dated else list(range(len(epochs)))
    frames, stations = sample_stations(terrain)
    set_keyframes(number, "default_value", frames, np.interp(stations, range(len(epochs)), np.subtract(days, days[0])))
    rounded = tree.math("ADD", tree.math("ROUND", number), days[0])
    if dated:
        group = ensure_node_group("date", "String", {"Day": 1.0, "Parts": 3.0}, _build_date_text, "Geometry")
        if any(":" in epoch.date for epoch in epochs):
            return _build_clock(tree, group, number, days[0])
        return tree.group(group, rounded, max(epoch.date.count("-") for epoch in epochs) + 1).outputs[0]
    width = max(len(epoch.name) for epoch in epochs)
    names = "".join(epoch.name.ljust(width) for epoch in epochs)
    return tree.out("FunctionNodeSliceString", names, tree.multiply(rounded, width), width)


def _build_clock(tree: NodeBuilder, date_group: bpy.types.NodeTree, elapsed: Socket, first_day: float) -> Socket:
    """Return a string socket with the date and the time of day, `elapsed` days after `first_day`."""
    minutes = tree.math("ROUND", tree.multiply_add(elapsed, MINUTES_A_DAY, first_day % 1 * MINUTES_A_DAY))
    days = tree.math("FLOOR", tree.divide(tree.math("ADD", minutes, 0.5), MINUTES_A_DAY))
    minutes = tree.multiply_add(days, -MINUTES_A_DAY, minutes)
    hours = tree.math("FLOOR", tree.divide(tree.math("ADD", minutes, 0.5), 60))
    # The 1 in front keeps the zeros of 09:05.
    digits = tree.out("FunctionNodeValueToString", tree.multiply_add(hours, 40, tree.math("ADD", minutes, 10_000)))
    return substitute(
        tree,
        "{date}  {h}:{min}",
        date=tree.group(date_group, tree.math("ADD", days, first_day // 1), 3).outputs[0],
        h=tree.out("FunctionNodeSliceString", digits, 1, 2),
        min=tree.out("FunctionNodeSliceString", digits, 3, 2),
    )


def _build_date_text(tree: NodeBuilder, inputs: Any) -> Socket:
    """Return a string socket with the date of the input Day, where day 1 is 1 January of the year 1.

    Years are counted from March, which puts the leap day last.
    """

    def divide_with_remainder(value: Socket, length: float, limit: float = 1e9) -> tuple[Socket, Socket]:
        count = tree.math("MINIMUM", tree.math("FLOOR", tree.divide(tree.math("ADD", value, 0.5), length)), limit)
        return count, tree.multiply_add(count, -length, value)

    remainder, year = tree.math("ADD", inputs["Day"], (date(2, 1, 1) - date(1, 3, 1)).days - 1), 0
    for days, years, limit in ((146_097, 400, 1e9), (36_524, 100, 3), (1461, 4, 1e9), (365, 1, 3)):
        count, remainder = divide_with_remainder(remainder, days, limit)
        year = tree.multiply_add(count, years, year)
    month, fifths = divide_with_remainder(tree.multiply_add(remainder, 5, 2), 153)
    next_year, month = divide_with_remainder(tree.math("ADD", month, 2), 12)
    day = tree.out("FunctionNodeValueToString", tree.math("ADD", divide_with_remainder(fifths, 5)[0], 1))
    name = tree.out("FunctionNodeSliceString", MONTHS, tree.multiply(month, 3), 3)
    # The day comes last, so that the year and the month stand still while it runs.
    text = tree.out("FunctionNodeSliceString", "{y} {m} {d}", 0, tree.multiply_add(inputs["Parts"], 4, -1))
    return substitute(tree, text, y=format_number(tree, tree.math("ADD", year, next_year)), m=name, d=day)
