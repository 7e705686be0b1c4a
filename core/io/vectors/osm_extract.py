"""These classes hold OpenStreetMap data as it is in a file, in degrees."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...base.arrays import Points2Rows
from ...raster.grid import Bounds, intersect_bounds

Tags = dict[str, str]


@dataclass(frozen=True)
class OsmWay:
    """A way holds its nodes' ids, their longitudes and latitudes, and its tags."""

    nodes: list[int]
    places: Points2Rows  # with NaN for a node that is not in the file
    tags: Tags


@dataclass(frozen=True)
class OsmRelation:
    """A relation holds the ids of its member ways, and its tags."""

    ways: list[tuple[int, str]]  # each with its role
    tags: Tags


@dataclass
class OsmExtract:
    """An extract holds the nodes, ways and relations of one file, by their ids."""

    name: str
    nodes: dict[int, tuple[float, float, Tags]] = field(default_factory=dict)  # those with tags
    ways: dict[int, OsmWay] = field(default_factory=dict)
    relations: dict[int, OsmRelation] = field(default_factory=dict)
    bounds: Bounds | None = None  # where the file says that it is complete
    path: Path | None = None


def measure_extent(extract: OsmExtract) -> Bounds:
    """Return the bounds of the data in degrees. Without stated bounds, the few ways that lead far out do not count."""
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
