"""A survey lies in map coordinates, and a georeference ties a scene to the map."""

from dataclasses import dataclass

from .grid import Grid


@dataclass(frozen=True)
class Georeference:
    """Scene coordinates are map coordinates less `(x, y, z)`. `crs` is None where the data named none."""

    crs: str | None
    x: float
    y: float
    z: float = 0.0  # only Blosm lowers its terrain


@dataclass(frozen=True)
class Survey:
    """A survey holds heights in true metres, in the coordinates of `crs`, and notes for the user on their reading."""

    name: str
    grid: Grid
    crs: str | None
    notes: tuple[str, ...] = ()


NO_GEOREFERENCE = Georeference(None, 0.0, 0.0)
