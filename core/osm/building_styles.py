"""A building's heights, roof and colours. What is not tagged is guessed from its kind and its size."""

import math
import zlib
from dataclasses import dataclass

from .features import OsmArea
from .tag_values import Colour, TagParser, to_albedo

STOREY = 3.0  # metres
HOUSE = 320.0  # square metres; a plain footprint up to this gets a pitched roof
_SHAPES = {
    **{name: name for name in ("flat", "gabled", "hipped", "pyramidal", "skillion")},
    **dict.fromkeys(("pitched", "gambrel", "saltbox", "round"), "gabled"),
    **dict.fromkeys(("half-hipped", "mansard", "hip"), "hipped"),
    **dict.fromkeys(("dome", "onion", "cone", "conical"), "pyramidal"),
    "lean_to": "skillion",
}
_LOW = ("garage", "garages", "shed", "hut", "carport", "roof", "kiosk", "greenhouse", "service", "cabin")
_HALLS = ("industrial", "warehouse", "hangar", "retail", "supermarket", "barn", "farm_auxiliary", "church", "cathedral")
_WALLS = [to_albedo(f"#{code}") for code in ("f2ead8", "eeddb8", "f0eee8", "e8cdb0", "ddd6c8", "f0dfa8", "e6c4b0")]
_TILES = [to_albedo(f"#{code}") for code in ("a85a3c", "b86c48", "96503a", "a8664c", "70564c")]
_FLAT = [to_albedo(f"#{code}") for code in ("9a9894", "84827e", "b0aca2", "a89484")]
_MATERIALS = {
    name: to_albedo(f"#{code}")
    for names, code in (
        ("brick", "a85c44"),
        ("roof_tiles tile tiles", "a85a3c"),
        ("stone sandstone limestone", "c4b69c"),
        ("concrete cement_block gravel eternit", "b0aeaa"),
        ("glass mirror", "6c8ca0"),
        ("wood timber_framing thatch", "8a6a48"),
        ("metal steel tin", "98a0a6"),
        ("slate tar_paper", "54585e"),
        ("copper", "70a890"),
        ("grass plants", "647c3c"),
    )
    for name in names.split()
}


@dataclass(frozen=True)
class BuildingStyle:
    bottom: float  # metres above the ground floor; 0 reaches down into the ground
    eaves: float
    rise: float
    roof: str
    wall_colour: Colour
    roof_colour: Colour
    has_windows: bool


def read_roof_direction(area: OsmArea, values: TagParser) -> float:
    key, points = (
        "roof:direction" if "roof:direction" in area.tags else "direction",
        ["N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"],
    )
    text = area.tags.get(key, "").upper()
    return 22.5 * points.index(text) if text in points else values.number(area.tags, key, math.nan, -360, 360)


def choose_style(area: OsmArea, half_length: float, half_width: float, values: TagParser) -> BuildingStyle:
    tags, size, luck = area.tags, area.shape.area, zlib.crc32(area.name.encode())
    kind = tags.get("building") or "part"
    low, hall = kind in _LOW or size < 30, kind in _HALLS
    usual = (
        1
        if low
        else 2.5
        if hall
        else 2
        if size < 200 or kind in ("house", "detached")
        else 3 + luck % 2 + (kind == "apartments")
    )
    levels = values.number(tags, "building:levels", usual, 0, 200)
    height = values.number(tags, "height", values.number(tags, "building:height", 0, 0.1), 0.1)
    homely = (
        size < HOUSE
        and size > 0.7 * 4 * half_length * half_width
        and kind not in ("roof", "part", "garages", "carport")
        and max(levels, height / STOREY) < 5
    )
    roof = _SHAPES.get(
        tags.get("roof:shape", ""), ("hipped", "gabled")[luck >> 3 & 1] if homely or kind == "church" else "flat"
    )
    run = half_width * (1 + (roof == "skillion"))
    angle = values.number(tags, "roof:angle", 0, 1, 85)
    rise = run * math.tan(math.radians(angle)) if angle else min(0.55 * run, 5) / (1 + 2 * (roof == "skillion"))
    rise = values.number(tags, "roof:height", STOREY * values.number(tags, "roof:levels", 0, 0, 20) or rise)
    rise *= roof != "flat" or "roof:height" in tags
    bottom = values.number(tags, "min_height", STOREY * values.number(tags, "building:min_level", 0, 0, 200))
    rise = min(rise, max(height - bottom, 0) * (1 if "roof:height" in tags else 0.5)) if height else rise
    eaves = height - rise * (roof != "flat" or "roof:shape" not in tags) if height else levels * STOREY + 0.3
    bottom = max(bottom, eaves - 0.3) if kind == "roof" else min(bottom, eaves)

    def colour(part: str, usual: list[Colour], pick: int) -> Colour:
        by_material = _MATERIALS.get(
            tags.get(f"{part}:material", tags.get("material", "") * (part == "building")), usual[pick % len(usual)]
        )
        return values.colour(tags, f"{part}:colour" if f"{part}:colour" in tags else f"{part}:color", by_material)

    colours = colour("building", _WALLS, luck >> 5), colour("roof", _FLAT if roof == "flat" else _TILES, luck >> 11)
    return BuildingStyle(bottom, eaves, rise, roof, *colours, not (low or hall))
