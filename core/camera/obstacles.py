"""An obstacle map says how high the ground reaches at each place and time."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Points3, Raster, RasterStack
from ..mesh.tin import Tin
from ..raster.grid import Bounds, Grid, Lattice
from ..raster.smoothing import fill_nodata

MAX_NODES = 600_000  # about the most nodes that a map has for one frame
BEYOND, BEYOND_NODES = 2.0, 60  # how far made-up ground counts, in spans of the survey; and its nodes in each


@dataclass(frozen=True)
class ObstacleMap:
    """This holds the highest ground at each node, in metres, at some frames of the animation."""

    lattice: Lattice
    frames: Array  # rising
    tops: RasterStack  # (frames, rows, columns), with -inf where there is no ground
    beyond: Grid | None = None  # made-up ground, which counts where there is no other

    def dilate(self, radius: float) -> "ObstacleMap":
        """Return the highest ground within `radius` metres east or north, and a node more for what lies between."""
        size = 2 * int(np.ceil(radius / self.lattice.cell)) + 3
        beyond = self.beyond and Grid(
            ndimage.maximum_filter(self.beyond.z, 2 * int(radius / self.beyond.lattice.cell) + 3), self.beyond.lattice
        )
        return ObstacleMap(
            self.lattice, self.frames, ndimage.maximum_filter(self.tops, (1, size, size), mode="nearest"), beyond
        )

    def at(self, x: Array, y: Array, frames: Array, margin: float = 0) -> Array:
        """Return the ground's height at points and frames, or -inf where there is none.

        Between two known frames it is the higher of both. Places up to `margin` metres outside count as on the edge.
        """
        row, column = self.lattice.locate(x, y)
        rows, columns = np.clip(row, 0, self.lattice.rows - 1), np.clip(column, 0, self.lattice.columns - 1)
        outside = np.hypot(row - rows, column - columns) > 1 + margin / self.lattice.cell
        time = np.broadcast_to(np.interp(frames, self.frames, np.arange(len(self.frames))), row.shape)
        earlier, later = (
            self.tops[rounding(time).astype(int), np.rint(rows).astype(int), np.rint(columns).astype(int)]
            for rounding in (np.floor, np.ceil)
        )
        own = np.where(outside, -np.inf, np.maximum(earlier, later))
        if self.beyond is None:
            return own
        # In the margin, the edge's height stands in for ground that is really made up.
        is_made_up = np.isinf(own) | (row != rows) | (column != columns)
        return np.where(is_made_up, np.fmax(own, self.beyond.sample(x, y)), own)

    def grid(self, index: int) -> Grid:
        """Return the heights at the known frame of this index, with NaN where there is no ground."""
        return Grid(np.where(np.isfinite(self.tops[index]), self.tops[index], np.nan), self.lattice)


def choose_obstacle_lattice(bounds: Bounds, vertices: int) -> Lattice:
    """Return square cells over `bounds`, with about one node for every two vertices."""
    west, south, east, north = bounds
    cell = float(np.sqrt((east - west) * (north - south) / np.clip(vertices / 2, 4096, MAX_NODES)))
    return Lattice(west, south, cell, cell, int((north - south) / cell) + 2, int((east - west) / cell) + 2)


def stamp_obstacle(tops: Raster, lattice: Lattice, surface: Tin) -> None:
    """Raise each node of `tops` to the vertices nearest to it, and to the faces over it."""
    row, column = (np.rint(at).astype(np.int64) for at in lattice.locate(surface.points[0], surface.points[1]))
    inside = (row >= 0) & (row < lattice.rows) & (column >= 0) & (column < lattice.columns)
    np.maximum.at(tops.ravel(), (row * lattice.columns + column)[inside], surface.points[2, inside].astype(np.float32))
    if surface.triangles.size:
        np.fmax(tops, surface.rasterise(lattice).z, out=tops)


def map_made_up_ground(points: Points3, survey: Bounds) -> Grid:
    """Return the highest of the `points` around each node of a coarse lattice that reaches well beyond the survey."""
    span = max(survey[2] - survey[0], survey[3] - survey[1])
    west, south, east, north = np.add(survey, np.array([-1, -1, 1, 1]) * BEYOND * span)
    lattice = Lattice.from_bounds((west, south, east, north), span / BEYOND_NODES)
    tops = np.full(lattice.shape, -np.inf, np.float32)
    stamp_obstacle(tops, lattice, Tin("", points, np.empty((3, 0), int)))
    return Grid(fill_nodata(np.where(np.isfinite(tops), tops, np.nan)), lattice)
