"""Land cover, trees, and the walls, fences and hedges between plots."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..extract import Tags
from ..grid import Array
from .cliffs import leftward
from .earthworks import first_containing
from .features import Features
from .model import Heights, Model, bar, boxes, stations, swept
from .network import Network
from .values import Colour, Values
from .ways import ASPHALT, BRIDGE, PAVING

FOREST, SETTLED = (0.022, 0.04, 0.016), (0.135, 0.14, 0.075)
_COVERS: dict[Colour, str] = {
    FOREST: "landuse=forest natural=wood",
    (
        0.10,
        0.16,
        0.035,
    ): "landuse=grass landuse=meadow landuse=village_green landuse=recreation_ground natural=grassland "
    "leisure=park leisure=garden leisure=golf_course landuse=cemetery",
    (0.07, 0.17, 0.04): "leisure=pitch",
    (0.075, 0.095, 0.035): "natural=scrub natural=heath natural=wetland",
    (0.13, 0.16, 0.045): "landuse=vineyard landuse=orchard landuse=allotments",
    (0.27, 0.23, 0.09): "landuse=farmland landuse=farm",
    (0.52, 0.43, 0.28): "natural=beach natural=sand leisure=playground",
    (
        0.26,
        0.23,
        0.19,
    ): "natural=bare_rock natural=scree natural=shingle landuse=quarry landuse=construction landuse=railway",
    (0.75, 0.78, 0.8): "natural=glacier",
    (0.2, 0.195, 0.18): "landuse=industrial landuse=commercial landuse=retail",
    SETTLED: "landuse=residential",
    ASPHALT: "amenity=parking aeroway=apron",
}
_COVER_OF = {tuple(tag.split("=")): colour for colour, tags in _COVERS.items() for tag in tags.split()}
# The height, half the thickness, and the colour.
_BARRIERS = {
    "wall": (1.8, 0.15, (0.33, 0.3, 0.25)),
    "city_wall": (6.0, 0.8, (0.3, 0.26, 0.2)),
    "retaining_wall": (0.4, 0.35, (0.3, 0.28, 0.24)),
    "hedge": (1.5, 0.45, (0.03, 0.075, 0.018)),
    "fence": (1.4, 0.025, (0.13, 0.1, 0.07)),
}
TREE_SPACING, TREE_HEIGHT = 8.0, 15.0


@dataclass(frozen=True)
class Trees:
    tops: Array  # (trees, 3)
    heights: Array
    is_conifer: Array


def covers_of(features: Features) -> list[tuple[Colour, shapely.Geometry]]:
    """The smaller come first, and lie on top."""
    found = [(_cover(area.tags), area.shape) for area in features.areas if "building" not in area.tags]
    return sorted(((colour, shape) for colour, shape in found if colour), key=lambda each: each[1].area)


def _cover(tags: Tags) -> Colour | None:
    if "highway" in tags or "area:highway" in tags:  # a square
        return (
            PAVING
            if tags.get("area") != "no" and tags.get("tunnel", "no") == tags.get("bridge", "no") == "no"
            else None
        )
    hidden = tags.get("parking") in ("underground", "multi-storey")
    return None if hidden else next((_COVER_OF[tag] for tag in tags.items() if tag in _COVER_OF), None)


def plant(
    features: Features, net: Network, taken: list[shapely.Geometry], limit: int, ground: Heights, values: Values
) -> Trees:
    """Forests keep off the shapes that are `taken`."""
    random, woods = np.random.default_rng(0), [area for area in features.areas if _cover(area.tags) == FOREST]
    rows = [(spot.place[None], spot.tags, 9.0) for spot in features.spots if spot.tags.get("natural") == "tree"]
    rows += [
        (stations(line.places, TREE_SPACING)[0], line.tags, 10.0)
        for line in features.lines
        if line.tags.get("natural") == "tree_row"
    ]
    mapped = sum(len(places) for places, *_ in rows)
    spacing = max(TREE_SPACING, np.sqrt(sum(area.shape.area for area in woods) / max(limit - mapped, 1)))
    for area in woods:
        west, south, east, north = area.shape.bounds
        places = np.mgrid[west:east:spacing, south:north:spacing].reshape(2, -1)
        places = places + random.uniform(0, 0.85 * spacing, places.shape)
        rows.append(
            (
                places[:, first_containing([area.shape], places) == 0].T,
                area.tags,
                TREE_HEIGHT * min(spacing / TREE_SPACING, 2),
            )
        )
    counts = [len(places) for places, *_ in rows]
    places = np.concatenate([np.empty((0, 2)), *(places for places, *_ in rows)])
    tagged = np.repeat([values.number(tags, "height", 0, 0.5, 120) for _, tags, _ in rows], counts)
    heights = np.where(
        tagged > 0, tagged, np.repeat([usual for *_, usual in rows], counts) * random.uniform(0.7, 1.25, len(places))
    )
    conifers = random.random(len(places)) < np.repeat([_conifer_share(tags) for _, tags, _ in rows], counts)
    blocked = first_containing(taken, places.T) >= 0
    blocked[net.near(places, net.on_ground | (net.structure == BRIDGE), 2.5).place] = True
    kept = np.flatnonzero(~blocked | (np.arange(len(places)) < mapped))[:limit]
    tops = np.c_[places[kept], ground(places[kept]) + heights[kept]]
    standing = np.isfinite(tops[:, 2])
    return Trees(tops[standing], heights[kept][standing], conifers[kept][standing])


def _conifer_share(tags: Tags) -> float:
    kind = tags.get("leaf_type", tags.get("wood", ""))
    return {"needleleaved": 1, "coniferous": 1, "mixed": 0.5, "broadleaved": 0, "deciduous": 0}.get(
        kind, 0.15 * (tags.get("natural") != "tree")
    )


def build_barriers(features: Features, net: Network, ground: Heights, values: Values, model: Model) -> None:
    """They stand on the finished ground, and leave a gap for a road."""
    lines = [
        line for line in features.lines if line.tags.get("barrier") in _BARRIERS and np.ptp(line.places, axis=0).any()
    ]
    middles = [shapely.get_coordinates(shapely.segmentize(shapely.linestrings(line.places), 3)) for line in lines]
    if not lines:
        return
    places, left = np.concatenate(middles), np.concatenate([leftward(each) for each in middles])
    sides = ground(np.vstack([places + 0.3 * left, places - 0.3 * left])).reshape(2, -1)
    sides[:, net.near(places, net.on_ground, -0.5).place] = np.nan
    for line, plan, (one, other) in zip(
        lines, middles, np.split(sides, np.cumsum(list(map(len, middles)))[:-1], axis=1), strict=True
    ):
        kind, middle = line.tags["barrier"], np.c_[plan, np.maximum(one, other)]
        height, half, colour = _BARRIERS[kind]
        height = height if kind == "retaining_wall" else values.number(line.tags, "height", height, 0.1, 50)
        half, colour = (
            values.number(line.tags, "width", 2 * half, 0.01, 20) / 2,
            values.colour(line.tags, "colour", colour),
        )
        if kind == "fence":
            for share in (0.45, 0.9):
                model.add(swept(middle, bar(0, half, share * height - 0.1, share * height)), colour)
            model.add(
                boxes(plan, np.tile([1.0, 0], (len(plan), 1)), 0.05, 0.05, middle[:, 2] - 0.5, middle[:, 2] + height),
                colour,
            )
        else:
            quads = swept(middle, bar(0, half, -0.5 - np.nanmax(np.abs(one - other), initial=0), height))
            model.add(quads, colour)
            model.add(
                np.array([quads[at, [0, 0, 2, 2], corners] for at, corners in ((0, [0, 3, 0, 3]), (-1, [1, 2, 1, 2]))]),
                colour,
            )
