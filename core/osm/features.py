"""This module turns an extract into points, lines and areas in the scene's metres."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapely

from ..base.arrays import Array, Points2, Points2Rows
from ..base.parallel import pause_garbage_collection
from ..io.vectors.osm_extract import OsmExtract, OsmRelation, OsmWay, Tags
from .multipolygons import assemble_multipolygon, close_cut_rings, find_sea

AREA_KEYS = (
    "building",
    "building:part",
    "landuse",
    "natural",
    "leisure",
    "amenity",
    "waterway",
    "area",
    "man_made",
    "area:highway",
    "aeroway",
)
AREA_MARGIN = 20.0  # metres that areas reach past the ground, so that its edge is no shore


@dataclass(frozen=True)
class OsmPoint:
    """This is a tagged node."""

    number: int
    tags: Tags
    place: Array  # (2,)


@dataclass(frozen=True)
class OsmLine:
    """This is a way, or an unbroken part of one."""

    name: str  # "way 12"
    tags: Tags
    nodes: list[int]
    places: Points2Rows


@dataclass(frozen=True)
class OsmArea:
    """This is a closed way or a multipolygon."""

    name: str
    tags: Tags
    shape: shapely.Geometry


@dataclass
class OsmFeatures:
    """These are the features of an extract that lie on the ground, with the names of those that had faults."""

    region: shapely.Geometry  # where there is both ground and data
    spots: list[OsmPoint] = field(default_factory=list)
    lines: list[OsmLine] = field(default_factory=list)
    areas: list[OsmArea] = field(default_factory=list)
    sea: shapely.Geometry = field(default_factory=shapely.Polygon)
    outlines: set[str] = field(default_factory=set)  # of buildings that a relation says are made of parts
    broken: list[str] = field(default_factory=list)  # areas that had to be left out
    mended: list[str] = field(default_factory=list)


@pause_garbage_collection()
def project_features(
    extract: OsmExtract, project: Callable[[Points2], Points2], window: shapely.Geometry
) -> OsmFeatures:
    """Return the features that touch `window`. `project` takes longitudes and latitudes in degrees to the scene."""
    ways = _project_ways(extract.ways, project)
    stated = extract.bounds and shapely.transform(
        shapely.box(*extract.bounds).segmentize(0.01), lambda at: project(at.T).T
    )
    wide = window.buffer(AREA_MARGIN, join_style="mitre")
    found, (west, south, east, north) = OsmFeatures(wide & stated if stated else wide), wide.bounds
    shapely.prepare([window, wide])
    if extract.nodes:
        places = project(np.array([node[:2] for node in extract.nodes.values()]).T).T
        inside = shapely.contains_xy(window, *places.T)
        found.spots = [
            OsmPoint(n, node[2], at)
            for (n, node), at, kept in zip(extract.nodes.items(), places, inside, strict=True)
            if kept
        ]

    def touches(places: Points2Rows) -> bool:
        low, high = np.fmin.reduce(places, initial=np.inf), np.fmax.reduce(places, initial=-np.inf)
        return bool(low[0] < east and high[0] > west and low[1] < north and high[1] > south)

    in_multipolygons: set[int] = set()
    for number, relation in extract.relations.items():
        members = [ways[way].places for way in dict(relation.ways) if way in ways]
        if relation.tags.get("type") == "building" and "part" in dict(relation.ways).values():
            found.outlines |= {f"way {way}" for way, role in relation.ways if role == "outline"}
        elif relation.tags.get("type") == "multipolygon" and members and touches(np.concatenate(members)):
            tags = get_area_tags(relation, ways)
            if any(key in tags for key in (*AREA_KEYS, "highway")):
                whole = len(members) == len(dict(relation.ways)) and np.isfinite(np.concatenate(members)).all()
                lines = [line for line in map(_drop_missing, members) if len(line) > 1]
                _add_area(
                    found,
                    f"relation {number}",
                    tags,
                    lines if whole else close_cut_rings(lines, found.region.buffer(-100)),
                )
                in_multipolygons |= {
                    way for way, _ in relation.ways if way in ways and _get_kind(ways[way].tags) == _get_kind(tags)
                }
    for number, way in ways.items():
        if way.tags and touches(way.places):
            found.lines += _split_at_gaps(f"way {number}", way)
            if _is_area(way) and number not in in_multipolygons and len(ring := _drop_missing(way.places[:-1])) > 2:
                _add_area(found, f"way {number}", way.tags, [np.vstack([ring, ring[:1]])])
    inside = shapely.contains(wide, [area.shape for area in found.areas]) if found.areas else []
    cropped = [
        a if kept else OsmArea(a.name, a.tags, keep_polygons(a.shape & wide))
        for a, kept in zip(found.areas, inside, strict=True)
    ]
    found.areas = [area for area in cropped if not area.shape.is_empty]
    if coast := [line.places for line in found.lines if line.tags.get("natural") == "coastline"]:
        found.sea = find_sea(coast, found.region)
    return found


def get_area_tags(relation: OsmRelation, ways: dict[int, OsmWay]) -> Tags:
    """Return the tags of a multipolygon. Old ones have theirs on the outer ways."""
    if _get_kind(relation.tags):
        return relation.tags
    outer = [ways[way].tags for way, role in relation.ways if role != "inner" and way in ways]
    agreed = {
        key: value for tags in outer[:1] for key, value in tags.items() if all(each.get(key) == value for each in outer)
    }
    return relation.tags if "highway" in agreed else {**agreed, **relation.tags}


def keep_polygons(shape: shapely.Geometry) -> shapely.Geometry:
    """Return the parts of `shape` that have an area, without its lines and points."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.multipolygons(parts[shapely.area(parts) > 0]) if shape.area else shapely.Polygon()


def _get_kind(tags: Tags) -> Tags:
    """Return the tags that say what kind of area this is."""
    return {key: tags[key] for key in (*AREA_KEYS, "highway") if key in tags}


def _is_area(way: OsmWay) -> bool:
    closed = len(way.nodes) > 3 and (way.nodes[0] == way.nodes[-1] or (way.places[0] == way.places[-1]).all())
    return bool(closed) and way.tags.get("area") != "no" and any(key in way.tags for key in AREA_KEYS)


def _drop_missing(places: Points2Rows) -> Points2Rows:
    """Return the places without those of nodes that are not in the file."""
    return places[np.isfinite(places[:, 0])]


def _project_ways(ways: dict[int, OsmWay], project: Callable[[Points2], Points2]) -> dict[int, OsmWay]:
    places = np.concatenate([np.empty((0, 2)), *(way.places for way in ways.values())])
    known = np.isfinite(places[:, 0])
    places[known] = project(places[known].T).T
    parts = np.split(places, np.cumsum([len(way.nodes) for way in ways.values()]))
    return {number: OsmWay(way.nodes, part, way.tags) for (number, way), part in zip(ways.items(), parts, strict=False)}


def _split_at_gaps(name: str, way: OsmWay) -> list[OsmLine]:
    """Return the way as lines, broken where its nodes are not in the file."""
    gaps = np.flatnonzero(np.isnan(way.places[:, 0])).tolist()
    spans = zip([0, *(gap + 1 for gap in gaps)], [*gaps, len(way.nodes)], strict=True)
    return [
        OsmLine(name, way.tags, way.nodes[start:end], way.places[start:end]) for start, end in spans if end - start > 1
    ]


def _add_area(found: OsmFeatures, name: str, tags: Tags, lines: list[Points2Rows]) -> None:
    """Add the area inside `lines` to `found`, and note its name if it is broken or had to be mended."""
    simple = len(lines) == 1 and len(lines[0]) > 3 and (lines[0][0] == lines[0][-1]).all()
    shape, sound = shapely.polygons(lines[0]) if simple else None, True
    if shape is None or not shape.is_valid:
        shape, sound = assemble_multipolygon(lines)
    if shape is None:
        found.broken.append(name)
    else:
        found.areas.append(OsmArea(name, tags, shape))
        if not sound:
            found.mended.append(name)
