"""OpenStreetMap data as it is in a file, in degrees."""

from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Array
from ...raster.grid import Bounds, intersect_bounds

Tags = dict[str, str]


@dataclass(frozen=True)
class OsmWay:
    nodes: list[int]
    places: Array  # (nodes, 2), with NaN for a node that is not in the file
    tags: Tags


@dataclass(frozen=True)
class OsmRelation:
    ways: list[tuple[int, str]]  # each with its role
    tags: Tags


@dataclass
class OsmExtract:
    name: str
    nodes: dict[int, tuple[float, float, Tags]] = field(default_factory=dict)  # those with tags
    ways: dict[int, OsmWay] = field(default_factory=dict)
    relations: dict[int, OsmRelation] = field(default_factory=dict)
    bounds: Bounds | None = None  # where the file says that it is complete


def measure_extent(extract: OsmExtract) -> Bounds:
    """In degrees. Without stated bounds, the few ways that lead far out do not count."""
    places = np.concatenate(
        [
            np.reshape([node[:2] for node in extract.nodes.values()], (-1, 2)),
            *(way.places for way in extract.ways.values()),
        ]
    )
    spare = 0 if extract.bounds else 0.005
    (west, south), (east, north) = np.nanquantile(places, [spare, 1 - spare], axis=0)
    data = west - 0.003, south - 0.002, east + 0.003, north + 0.002
    return intersect_bounds([data, extract.bounds]) if extract.bounds else data
