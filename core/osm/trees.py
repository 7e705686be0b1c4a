"""This module plants single trees, rows of trees and forests."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..base.arrays import Array, Points3Rows
from ..io.vectors.osm_extract import Tags
from .features import OsmFeatures
from .geometry import GroundSampler, space_stations
from .land_cover import FOREST, get_cover_colour
from .network import WayNetwork
from .polygons import find_containing_shape
from .tag_values import TagParser
from .ways import BRIDGE

TREE_SPACING, TREE_HEIGHT = 8.0, 15.0


@dataclass(frozen=True)
class Trees:
    """These are the trees to instance. Each field has a row for each."""

    tops: Points3Rows
    heights: Array  # metres
    is_conifer: Array


def plant_trees(
    features: OsmFeatures,
    net: WayNetwork,
    obstacles: list[shapely.Geometry],
    limit: int,
    ground: GroundSampler,
    parser: TagParser,
) -> Trees:
    """Return at most `limit` trees, the mapped ones first. Forests keep off the ways and the `obstacles`."""
    random, woods = np.random.default_rng(0), [area for area in features.areas if get_cover_colour(area.tags) == FOREST]
    rows = [(spot.place[None], spot.tags, 9.0) for spot in features.spots if spot.tags.get("natural") == "tree"]
    rows += [
        (space_stations(line.places, TREE_SPACING)[0], line.tags, 10.0)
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
                places[:, find_containing_shape([area.shape], places) == 0].T,
                area.tags,
                TREE_HEIGHT * min(spacing / TREE_SPACING, 2),
            )
        )
    counts = [len(places) for places, *_ in rows]
    places = np.concatenate([np.empty((0, 2)), *(places for places, *_ in rows)])
    tagged = np.repeat([parser.parse_number(tags, "height", 0, 0.5, 120) for _, tags, _ in rows], counts)
    heights = np.where(
        tagged > 0,
        tagged,
        np.repeat([usual_height for *_, usual_height in rows], counts) * random.uniform(0.7, 1.25, len(places)),
    )
    conifers = random.random(len(places)) < np.repeat([_get_conifer_share(tags) for _, tags, _ in rows], counts)
    blocked = find_containing_shape(obstacles, places.T) >= 0
    blocked[net.find_near(places, net.on_ground | (net.structure == BRIDGE), 2.5).place] = True
    kept = np.flatnonzero(~blocked | (np.arange(len(places)) < mapped))[:limit]
    tops = np.c_[places[kept], ground(places[kept]) + heights[kept]]
    standing = np.isfinite(tops[:, 2])
    return Trees(tops[standing], heights[kept][standing], conifers[kept][standing])


def _get_conifer_share(tags: Tags) -> float:
    """Return the share of conifers among the trees with these tags, from 0 to 1."""
    kind = tags.get("leaf_type", tags.get("wood", ""))
    return {"needleleaved": 1, "coniferous": 1, "mixed": 0.5, "broadleaved": 0, "deciduous": 0}.get(
        kind, 0.0 if tags.get("natural") == "tree" else 0.15
    )
