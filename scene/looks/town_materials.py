"""This module makes a town's materials, with colours from faces, and lanes, sleepers and windows from their corners."""

from typing import Any

import bpy

from ...core.osm.geometry import SLEEPERS, WINDOWS
from ..data.nodes import VERSION, NodeBuilder, Socket, connect_surface, ensure_node_group, new_material
from ..data.objects import ROLE
from .air import AIR_INPUTS, add_air
from .ground_shader import COLOUR, TerrainStatistics
from .natural import mirror_sky
from .sky import LOOK_VERSION

PATTERN = "terralapse_pattern"
PALENESS = "Paleness"
_VIEWPORT_COLOURS = {
    "road": (0.1, 0.1, 0.1),
    "rail": (0.14, 0.1, 0.08),
    "water": (0.05, 0.2, 0.33),
    "tree": (0.06, 0.16, 0.04),
    "building": (0.7, 0.55, 0.42),
}
# How far the town turns to clay under each look of the terrain, and its haze.
_PALENESS_AND_HAZE = {"relief": (0.3, 0.6), "clay": (0.92, 0.6), "change": (0.92, 0.0), "confidence": (0.92, 0.0)}


def make_town_material(role: str, stats: TerrainStatistics) -> bpy.types.Material:
    """Return a new material for the town's object with this role, in the same haze as the terrain."""
    material, tree = new_material(role.title(), (*_VIEWPORT_COLOURS.get(role, (0.5, 0.5, 0.48)), 1.0))
    position = tree.node("TexCoord").outputs["Object"]
    colour, water_inputs = tree.node("Attribute", {"attribute_name": COLOUR}).outputs["Color"], {}
    if role == "tree":
        colour = tree.mix(tree.node("ObjectInfo").outputs["Random"], (0.04, 0.1, 0.03, 1), (0.13, 0.2, 0.045, 1))
    elif role == "water":
        water_inputs = {"Waves": tree.noise(position, 5.0, 3, 0.6)}
    inputs = {"Colour": (0.5, 0.5, 0.5, 1), PALENESS: 0.0, **AIR_INPUTS}
    if water_inputs:
        group = ensure_node_group(
            "town water", "Shader", {**inputs, "Gloss": 1.0, "Waves": 0.0}, _build_water, version=LOOK_VERSION
        )
    else:
        group = ensure_node_group("town", "Shader", inputs, _build_surface, version=LOOK_VERSION)
    connect_surface(tree, tree.group(group, colour, Size=stats.size, **water_inputs).outputs[0])
    return material


def match_town_to_look(parts: list[bpy.types.Object], look: str, stats: TerrainStatistics) -> None:
    """Set the paleness and the haze of the town's materials to suit the terrain's look. Older ones are replaced."""
    for part in parts:
        for slot in [slot for slot in part.material_slots if _find_town_node(slot.material)]:
            if _find_town_node(slot.material).node_tree.get(VERSION) != LOOK_VERSION:
                slot.material.user_remap(make_town_material(part[ROLE], stats))
            inputs = _find_town_node(slot.material).inputs
            inputs[PALENESS].default_value, inputs["Haze"].default_value = _PALENESS_AND_HAZE.get(look, (0.0, 1.0))
            part.color = slot.material.diffuse_color  # for Solid view


def _find_town_node(material: bpy.types.Material | None) -> bpy.types.Node:
    nodes = material.node_tree.nodes if material and material.node_tree else []
    return next((node for node in nodes if node.type == "GROUP" and PALENESS in node.inputs), None)


def _build_water(tree: NodeBuilder, inputs: Any) -> Socket:
    """Return a shader for water that mirrors the sky in its waves."""
    colour = tree.mix(inputs[PALENESS], tree.vector("SCALE", inputs["Colour"], 1.15), (0.25, 0.3, 0.34, 1))
    mirror = tree.out("Emission", mirror_sky(tree, tree.multiply(inputs["Waves"], 5)), inputs["Gloss"])
    return add_air(tree, inputs, tree.out("AddShader", tree.out("BsdfDiffuse", colour), mirror))


def _build_surface(tree: NodeBuilder, inputs: Any) -> Socket:
    """Return a diffuse shader with the lane markings, sleepers or windows that the pattern attribute asks for."""
    pattern = tree.node("Attribute", {"attribute_name": PATTERN}).outputs
    (across, along, size), kind = tree.node("SeparateXYZ", None, pattern["Vector"]).outputs, pattern["Alpha"]

    def is_within(value: Socket, middle: Socket, half: Socket) -> Socket:
        return tree.math("COMPARE", value, middle, half)

    def draw_stripes(value: Socket, period: float, share: float) -> Socket:
        return is_within(tree.math("FRACT", tree.divide(value, period)), 0.5, share / 2)

    from_centre, lane = tree.math("ABSOLUTE", across), tree.divide(tree.multiply(size, 2), kind)
    between = tree.multiply(
        is_within(tree.math("PINGPONG", tree.math("ADD", across, size), tree.divide(lane, 2)), 0, 0.07),
        is_within(from_centre, 0, tree.subtract(size, 1)),
    )
    lines = tree.math(
        "MAXIMUM",
        tree.multiply(between, draw_stripes(along, 9, 0.4)),
        is_within(from_centre, tree.subtract(size, 0.3), 0.06),
    )
    # A mesh without the pattern gives a size of 0.
    marked = tree.multiply(tree.math("GREATER_THAN", kind, 0.5), tree.math("GREATER_THAN", size, 0.5))
    sleepers = tree.multiply(
        tree.multiply(draw_stripes(along, 0.75, 0.4), is_within(from_centre, 0, 1.25)), is_within(kind, SLEEPERS, 0.5)
    )
    storeys = tree.multiply(is_within(along, tree.divide(size, 2), tree.divide(size, 2)), is_within(kind, WINDOWS, 0.5))
    windows = tree.multiply(tree.multiply(draw_stripes(across, 1, 0.38), draw_stripes(along, 1, 0.46)), storeys)
    weathering = tree.multiply_add(tree.noise(tree.node("NewGeometry").outputs["Position"], 7.0, 2, 0.6), 0.45, 1)
    colour = tree.vector("SCALE", inputs["Colour"], weathering)
    for share, paint in (
        (tree.multiply(lines, marked), (0.6, 0.6, 0.58, 1)),
        (sleepers, (0.04, 0.03, 0.025, 1)),
        (windows, (0.05, 0.065, 0.085, 1)),
    ):
        colour = tree.mix(share, colour, paint)
    return add_air(tree, inputs, tree.out("BsdfDiffuse", tree.mix(inputs[PALENESS], colour, (0.6, 0.55, 0.48, 1))))
