"""This module chooses a building's heights, roof and colours. What is not tagged is guessed from its kind and size."""

import math
import zlib
from dataclasses import dataclass

from .features import OsmArea
from .tag_values import Colour, TagParser, to_albedo

STOREY = 3.0  # metres
LARGEST_HOUSE = 320.0  # square metres; a plain footprint up to this gets a pitched roof
_SHAPES = {
    **{name: name for name in ("flat", "gabled", "hipped", "pyramidal", "skillion")},
    **dict.fromkeys(("pitched", "gambrel", "saltbox", "round"), "gabled"),
    **dict.fromkeys(("half-hipped", "mansard", "hip"), "hipped"),
    **dict.fromkeys(("dome", "onion", "cone", "conical"), "pyramidal"),
    "lean_to": "skillion",
}
_OUTBUILDINGS = ("garage", "garages", "shed", "hut", "carport", "roof", "kiosk", "greenhouse", "service", "cabin")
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
    """This is how one building looks. Its heights are in metres."""

    bottom: float  # metres above the ground floor; 0 reaches down into the ground
    eaves: float
    rise: float  # of the roof, from the eaves to the ridge
    roof: str
    wall_colour: Colour
    roof_colour: Colour
    has_windows: bool


def read_roof_direction(area: OsmArea, parser: TagParser) -> float:
    """Return the direction in which the roof falls, in degrees from north, or NaN if it is not tagged."""
    key, compass_points = (
        "roof:direction" if "roof:direction" in area.tags else "direction",
        ["N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"],
    )
    text = area.tags.get(key, "").upper()
    return (
        22.5 * compass_points.index(text)
        if text in compass_points
        else parser.parse_number(area.tags, key, math.nan, -360, 360)
    )


def choose_style(area: OsmArea, half_length: float, half_width: float, parser: TagParser) -> BuildingStyle:
    """Return the style of a building whose smallest rectangle has this half length and half width, in metres."""
    tags, size, seed = area.tags, area.shape.area, zlib.crc32(area.name.encode())
    kind = "roof" if tags.get("building:part") == "roof" else tags.get("building") or "part"
    low, hall = kind in _OUTBUILDINGS or size < 30, kind in _HALLS
    usual_levels = (
        1
        if low
        else 2.5
        if hall
        else 2
        if size < 200 or kind in ("house", "detached")
        else 3 + seed % 2 + (kind == "apartments")
    )
    levels = parser.parse_number(tags, "building:levels", usual_levels, 0, 200)
    height = parser.parse_number(tags, "height", parser.parse_number(tags, "building:height", 0, 0.1), 0.1)
    is_house = (
        size < LARGEST_HOUSE
        and size > 0.7 * 4 * half_length * half_width
        and kind not in ("roof", "part", "garages", "carport")
        and max(levels, height / STOREY) < 5
    )
    roof = _SHAPES.get(
        tags.get("roof:shape", ""), ("hipped", "gabled")[seed >> 3 & 1] if is_house or kind == "church" else "flat"
    )
    run = 2 * half_width if roof == "skillion" else half_width
    angle = parser.parse_number(tags, "roof:angle", 0, 1, 85)
    rise = run * math.tan(math.radians(angle)) if angle else min(0.55 * run, 5) / (3 if roof == "skillion" else 1)
    rise = parser.parse_number(tags, "roof:height", STOREY * parser.parse_number(tags, "roof:levels", 0, 0, 20) or rise)
    if roof == "flat" and "roof:height" not in tags:
        rise = 0.0
    bottom = parser.parse_number(
        tags, "min_height", STOREY * parser.parse_number(tags, "building:min_level", 0, 0, 200)
    )
    rise = min(rise, max(height - bottom, 0) * (1 if "roof:height" in tags else 0.5)) if height else rise
    if not height:
        eaves = levels * STOREY + 0.3
    elif roof == "flat" and "roof:shape" in tags:
        eaves = height
    else:
        eaves = height - rise
    bottom = max(bottom, eaves - 0.3, 0.01) if kind == "roof" else min(bottom, eaves)

    def choose_colour(part: str, palette: list[Colour], pick: int) -> Colour:
        material = tags.get(f"{part}:material", tags.get("material", "") if part == "building" else "")
        by_material = _MATERIALS.get(material, palette[pick % len(palette)])
        return parser.parse_colour(tags, f"{part}:colour" if f"{part}:colour" in tags else f"{part}:color", by_material)

    colours = (
        choose_colour("building", _WALLS, seed >> 5),
        choose_colour("roof", _FLAT if roof == "flat" else _TILES, seed >> 11),
    )
    return BuildingStyle(bottom, eaves, rise, roof, *colours, not (low or hall))
