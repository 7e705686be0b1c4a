"""OpenStreetMap data as it is in a file, in degrees."""

from dataclasses import dataclass, field

from .grid import Array, Bounds

Tags = dict[str, str]


@dataclass(frozen=True)
class OsmWay:
    nodes: list[int]
    places: Array  # (nodes, 2), with NaN for a node that is not in the file
    tags: Tags


@dataclass(frozen=True)
class Relation:
    ways: list[tuple[int, str]]  # each with its role
    tags: Tags


@dataclass
class Extract:
    name: str
    nodes: dict[int, tuple[float, float, Tags]] = field(default_factory=dict)  # those with tags
    ways: dict[int, OsmWay] = field(default_factory=dict)
    relations: dict[int, Relation] = field(default_factory=dict)
    bounds: Bounds | None = None  # where the file says that it is complete
