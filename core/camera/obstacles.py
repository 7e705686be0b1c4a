"""How high the ground reaches at each place and time."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Array
from ..mesh.tin import Tin
from ..raster.grid import Bounds, Grid, Lattice

MOST_NODES = 600_000


@dataclass(frozen=True)
class ObstacleMap:
    lattice: Lattice
    frames: Array  # rising
    tops: Array  # (frames, rows, columns), with -inf where there is no ground

    def around(self, radius: float) -> "ObstacleMap":
        """The highest ground within `radius` east or north, and a node more for what lies between the nodes."""
        size = 2 * int(np.ceil(radius / self.lattice.cell)) + 3
        return ObstacleMap(
            self.lattice, self.frames, ndimage.maximum_filter(self.tops, (1, size, size), mode="nearest")
        )

    def at(self, x: Array, y: Array, frames: Array, margin: float = 0) -> Array:
        """Between two known frames it is the higher of both. Places up to `margin` outside count as on the edge."""
        row, column = self.lattice.locate(x, y)
        rows, columns = np.clip(row, 0, self.lattice.rows - 1), np.clip(column, 0, self.lattice.columns - 1)
        outside = np.hypot(row - rows, column - columns) > 1 + margin / self.lattice.cell
        time = np.broadcast_to(np.interp(frames, self.frames, np.arange(len(self.frames))), row.shape)
        earlier, later = (
            self.tops[step(time).astype(int), np.rint(rows).astype(int), np.rint(columns).astype(int)]
            for step in (np.floor, np.ceil)
        )
        return np.where(outside, -np.inf, np.maximum(earlier, later))

    def grid(self, index: int) -> Grid:
        return Grid(np.where(np.isfinite(self.tops[index]), self.tops[index], np.nan), self.lattice)


def choose_obstacle_lattice(bounds: Bounds, vertices: int) -> Lattice:
    west, south, east, north = bounds
    cell = float(np.sqrt((east - west) * (north - south) / np.clip(vertices / 2, 4096, MOST_NODES)))
    return Lattice(west, south, cell, cell, int((north - south) / cell) + 2, int((east - west) / cell) + 2)


def stamp_obstacle(tops: Array, lattice: Lattice, surface: Tin) -> None:
    """Raise each node of `tops` to the vertices nearest to it, and to the faces over it."""
    row, column = (np.rint(at).astype(np.int64) for at in lattice.locate(surface.points[0], surface.points[1]))
    inside = (row >= 0) & (row < lattice.rows) & (column >= 0) & (column < lattice.columns)
    np.maximum.at(tops.ravel(), (row * lattice.columns + column)[inside], surface.points[2, inside].astype(np.float32))
    if surface.triangles.size:
        np.fmax(tops, surface.rasterise(lattice).z, out=tops)
