"""This module reads the shape of a road, a railway or a stream from its tags."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..io.vectors.osm_extract import Tags
from .features import OsmLine
from .tag_values import Colour, TagParser

GROUND, BRIDGE, TUNNEL = 0, 1, 2
# What covers the ground, in the order in which one gives way to another.
CARRIAGEWAY, BALLAST, SIDEWALK, PAVED, UNPAVED, WATER = range(6)
ASPHALT, PAVING, GRAVEL, STONES = (0.075, 0.075, 0.08), (0.30, 0.285, 0.26), (0.30, 0.24, 0.16), (0.13, 0.105, 0.085)
SIDEWALK_WIDTH, CYCLE_LANE, LANE = 1.8, 1.5, 3.25
MAX_ROAD_GRADE = 0.33  # a little under 35%, since the inside of a bend is steeper than its middle

# Width, lanes, the steepest grade, the metres over which bumps are evened out, and the surface.
_ROADS = {
    "motorway": (8.5, 2, 0.10, 55, CARRIAGEWAY),
    "trunk": (8.0, 2, 0.12, 45, CARRIAGEWAY),
    "primary": (7.0, 2, MAX_ROAD_GRADE, 26, CARRIAGEWAY),
    "secondary": (6.5, 2, MAX_ROAD_GRADE, 22, CARRIAGEWAY),
    "tertiary": (6.0, 2, MAX_ROAD_GRADE, 18, CARRIAGEWAY),
    **dict.fromkeys(
        ("residential", "unclassified", "road", "busway", "raceway"), (5.0, 0, MAX_ROAD_GRADE, 14, CARRIAGEWAY)
    ),
    "living_street": (4.5, 0, MAX_ROAD_GRADE, 10, CARRIAGEWAY),
    "service": (3.4, 0, MAX_ROAD_GRADE, 9, CARRIAGEWAY),
    "pedestrian": (4.0, 0, MAX_ROAD_GRADE, 9, PAVED),
    "track": (2.8, 0, MAX_ROAD_GRADE, 8, UNPAVED),
    "cycleway": (2.2, 0, MAX_ROAD_GRADE, 9, PAVED),
    "footway": (1.8, 0, 0.6, 5, PAVED),
    "pier": (2.5, 0, 0.3, 20, PAVED),
    **dict.fromkeys(("path", "bridleway"), (1.4, 0, 0.9, 4, UNPAVED)),
    "steps": (2.0, 0, 1.0, 2, PAVED),
}
_RAILS = {
    "rail": (4.2, 0, 0.06, 70, BALLAST),
    **dict.fromkeys(("light_rail", "subway", "narrow_gauge", "preserved", "disused"), (3.6, 0, 0.1, 40, BALLAST)),
    "tram": (3.0, 0, 0.2, 20, CARRIAGEWAY),
    "funicular": (3.0, 0, 1.2, 40, BALLAST),
}
_STREAMS = {"river": 14.0, "canal": 9.0, "stream": 2.5, "ditch": 1.2, "drain": 1.2}
_UNPAVED_SURFACES = (
    "unpaved",
    "gravel",
    "fine_gravel",
    "compacted",
    "dirt",
    "earth",
    "ground",
    "grass",
    "sand",
    "mud",
    "pebblestone",
)
_SURFACES = {
    "asphalt": ASPHALT,
    "concrete": (0.27, 0.27, 0.26),
    "wood": (0.2, 0.12, 0.06),
    **dict.fromkeys(("paving_stones", "sett", "cobblestone"), (0.2, 0.185, 0.165)),
}
COLOURS = {CARRIAGEWAY: ASPHALT, BALLAST: STONES, SIDEWALK: PAVING, PAVED: PAVING, UNPAVED: GRAVEL, WATER: ASPHALT}


@dataclass(frozen=True)
class Way:
    """This is a road, a railway or a stream, with its cross-section and its grades. Lengths are in metres."""

    line: OsmLine
    kind: str  # the value of highway, railway or waterway
    is_rail: bool
    zone: int
    colour: Colour
    half_width: float  # without sidewalks
    sidewalks: tuple[float, float]  # left and right
    lanes: int  # that are marked
    max_grade: float
    stiffness: float  # metres
    structure: int
    layer: float
    headroom: float
    incline: tuple[float, float] | None  # the least and the most

    @property
    def reach(self) -> float:
        """Return the metres from the centreline to the farther edge, with its sidewalk."""
        return self.half_width + max(self.sidewalks)

    @property
    def is_water(self) -> bool:
        """Return whether this is a waterway."""
        return self.zone == WATER


def parse_way(line: OsmLine, parser: TagParser) -> Way | None:
    """Return the way that a line's tags describe, or None if it is no road, railway or stream that we model."""
    tags = line.tags
    if tags.get("area") == "yes" or tags.get("indoor", "no") != "no":
        return None
    road = tags.get("highway", "pier" if tags.get("man_made") == "pier" and line.nodes[0] != line.nodes[-1] else "")
    kind, is_rail = road.removesuffix("_link"), False
    if kind in _ROADS:
        width, lanes, max_grade, stiffness, zone = _ROADS[kind]
        if road != kind or (_is_one_way(tags) and kind not in ("motorway", "trunk")):
            width, lanes, stiffness = min(width, 4.6), min(lanes, 1), min(stiffness, 22)
            max_grade = MAX_ROAD_GRADE if zone == CARRIAGEWAY else max_grade
    elif (kind := tags.get("railway", "")) in _RAILS:
        (width, lanes, max_grade, stiffness, zone), is_rail = _RAILS[kind], True
        max_grade = 0.5 if tags.get("railway:rack", tags.get("rack", "no")) != "no" else max_grade
    elif (kind := tags.get("waterway", "")) in _STREAMS:
        width, lanes, max_grade, stiffness, zone = _STREAMS[kind], 0, math.inf, 12, WATER
    else:
        return None
    if zone == CARRIAGEWAY and (tagged := round(parser.parse_number(tags, "lanes", 0, 1, 16))):
        width, lanes = max(tagged * LANE + 0.5, 4), tagged
    cycling = [side in _read_sides(tags, "cycleway", ("lane", "track")) for side in ("left", "right")]
    if zone == CARRIAGEWAY:
        width += CYCLE_LANE * sum(cycling)
    width = parser.parse_number(tags, "width", width, 0.3, 2000 if zone == WATER else 60)
    left, right = (
        SIDEWALK_WIDTH if side in _read_sides(tags, "sidewalk", ("yes",)) else 0.0 for side in ("left", "right")
    )
    if tags.get("surface") in _UNPAVED_SURFACES and zone in (CARRIAGEWAY, PAVED):
        zone, lanes = UNPAVED, 0
    elif tags.get("surface") in (*_SURFACES, "paved") and zone == UNPAVED:
        zone = PAVED
    structure = _read_structure(tags, kind)
    layer = parser.parse_number(tags, "layer", (0, 1, -1)[structure], -10, 10)
    usual_headroom = 5.8 if is_rail else 4.7 if zone == CARRIAGEWAY else 3.6 if kind == "track" else 2.6
    headroom = parser.parse_number(tags, "maxheight", usual_headroom - 0.2, 1.5, 12) + 0.2
    colour = _SURFACES.get(tags.get("surface", ""), COLOURS[zone])
    sizes = width / 2, (left, right), lanes, max_grade, stiffness
    return Way(line, kind, is_rail, zone, colour, *sizes, structure, layer, headroom, _read_incline(tags, parser))


def _is_one_way(tags: Tags) -> bool:
    """Return whether traffic runs one way only, as it does on a roundabout unless that says otherwise."""
    implied = "yes" if tags.get("junction") in ("roundabout", "circular") else "no"
    return tags.get("oneway", implied) in ("yes", "true", "1", "-1", "reverse")


def _read_sides(tags: Tags, key: str, present: tuple[str, ...]) -> set[str]:
    """Return the sides, of "left" and "right", on which the tags under `key` put a sidewalk or a cycle lane."""
    own = tags.get(key)
    both = own in (*present, "both") or tags.get(f"{key}:both") in present
    return {side for side in ("left", "right") if both or own == side or tags.get(f"{key}:{side}") in present}


def _read_structure(tags: Tags, kind: str) -> int:
    """Return GROUND, BRIDGE or TUNNEL."""
    if tags.get("bridge", "no") != "no" or kind == "pier":
        return BRIDGE
    hidden = (
        "no",
        "building_passage",
        "passage",
        "covered",
        "avalanche_protector",
        *(() if kind in _STREAMS else ("culvert",)),
    )
    return TUNNEL if tags.get("tunnel", "no") not in hidden or tags.get("location") == "underground" else GROUND


def _read_incline(tags: Tags, parser: TagParser) -> tuple[float, float] | None:
    """Return the least and the most grade that the tag allows, as rise over run, or None if it sets none."""
    text = tags.get("incline", "yes")
    if text in ("up", "down", "yes", "up/down"):
        return {"up": (0.02, math.inf), "down": (-math.inf, -0.02)}.get(text)
    in_degrees = text.strip().endswith("°")
    grade = parser.parse_number(tags, "incline", math.nan, *((-60, 60) if in_degrees else (-200, 200)))
    grade = math.tan(math.radians(grade)) if in_degrees else grade / 100
    return None if math.isnan(grade) else (grade, grade)


# This way gives empty arrays their types. It stands last because it needs the functions above.
ANY_WAY: Any = parse_way(OsmLine("", {"highway": "path"}, [], np.empty((0, 2))), TagParser())
