"""Readers, tools and meshes exchange heights on a regular lattice."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, Raster, RasterStack
from ..base.parallel import run_in_slices

Bounds = tuple[float, float, float, float]  # west, south, east, north
Region = Callable[[Array, Array], Array]  # tells for each point x, y whether it lies within

ON_NODE = 1e-3  # in cells: a point this close to a node does not need the node's neighbours
BUDGET_GRACE = 1.01  # resampling blurs every height, which is not worth a saving of 1%


@dataclass(frozen=True)
class Lattice:
    """Nodes lie at `(x0 + column * dx, y0 + row * dy)`, in metres. Row 0 is the southern one."""

    x0: float
    y0: float
    dx: float
    dy: float
    rows: int
    columns: int

    @classmethod
    def from_bounds(cls, bounds: Bounds, cell: float) -> Lattice:
        """Return the nodes within `bounds` that lie `cell` metres apart, starting at its south-west corner."""
        return cls(bounds[0], bounds[1], cell, cell, 1, 1).extend_over(bounds)

    @property
    def shape(self) -> tuple[int, int]:
        """Return the numbers of rows and columns."""
        return self.rows, self.columns

    @property
    def size(self) -> int:
        """Return the number of nodes."""
        return self.rows * self.columns

    @property
    def cell(self) -> float:
        """Return the side, in metres, of a square as large as one cell."""
        return float(np.sqrt(self.dx * self.dy))

    @property
    def xs(self) -> Array:
        """Return the x of each column, from west to east."""
        return self.x0 + self.dx * np.arange(self.columns)

    @property
    def ys(self) -> Array:
        """Return the y of each row, from south to north."""
        return self.y0 + self.dy * np.arange(self.rows)

    @property
    def bounds(self) -> Bounds:
        """Return the box through the outermost nodes."""
        return self.x0, self.y0, self.x0 + self.dx * (self.columns - 1), self.y0 + self.dy * (self.rows - 1)

    @property
    def centre(self) -> tuple[float, float]:
        """Return x and y of the middle of the bounds."""
        west, south, east, north = self.bounds
        return (west + east) / 2, (south + north) / 2

    def nodes(self) -> RasterStack:
        """Return x and y of every node, (2, rows, columns)."""
        return np.array(np.meshgrid(self.xs, self.ys))

    def locate(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return the fractional row and column of points."""
        return (y - self.y0) / self.dy, (x - self.x0) / self.dx

    def translate(self, east: float, north: float) -> Lattice:
        """Return the lattice moved by so many metres."""
        return replace(self, x0=self.x0 + float(east), y0=self.y0 + float(north))

    def extend_over(self, bounds: Bounds) -> Lattice:
        """Return the nodes of this lattice, continued as far as needed, that lie within `bounds`."""
        row, column = self.locate(np.array(bounds[0::2]), np.array(bounds[1::2]))
        first_row, first_column = (int(np.ceil(at[0] - ON_NODE)) for at in (row, column))
        last_row, last_column = (int(np.floor(at[1] + ON_NODE)) for at in (row, column))
        corner = self.translate(first_column * self.dx, first_row * self.dy)
        return replace(corner, rows=max(last_row - first_row + 1, 0), columns=max(last_column - first_column + 1, 0))

    def fits(self, budget: int) -> bool:
        """Return whether there are at most `budget` nodes, or too few more to be worth resampling."""
        return self.size <= budget * BUDGET_GRACE

    def coarsen_to(self, budget: int) -> Lattice:
        """Return this lattice if it fits `budget` nodes, and otherwise larger cells that tile the same area."""
        if self.fits(budget):
            return self
        scale = np.sqrt(budget / self.size)
        rows = min(max(int(self.rows * scale), 2), budget // 2)
        columns = max(min(int(self.columns * scale), budget // rows), 2)
        dx, dy = self.dx * self.columns / columns, self.dy * self.rows / rows
        return Lattice(self.x0 + (dx - self.dx) / 2, self.y0 + (dy - self.dy) / 2, dx, dy, rows, columns)


@dataclass(frozen=True)
class Grid:
    """A grid holds float32 heights in metres, (rows, columns), at the nodes of a lattice. NaN marks a void."""

    z: Raster
    lattice: Lattice

    @property
    def known(self) -> Raster:
        """Return a mask of the nodes that have a height."""
        return np.isfinite(self.z)

    @property
    def area(self) -> float:
        """Return the square metres of the cells that have all four corners."""
        return int(np.count_nonzero(find_whole_cells(self.known))) * self.lattice.dx * self.lattice.dy

    def translate(self, east: float, north: float) -> Grid:
        """Return the same heights, moved by so many metres."""
        return Grid(self.z, self.lattice.translate(east, north))

    def crop(self, bounds: Bounds) -> Grid:
        """Return the nodes within `bounds`, which may be none."""
        own = self.lattice
        part = own.extend_over(intersect_bounds([own.bounds, bounds]))
        row, column = round((part.y0 - own.y0) / own.dy), round((part.x0 - own.x0) / own.dx)
        return Grid(self.z[row : row + part.rows, column : column + part.columns], part)

    def measure_known_bounds(self) -> Bounds:
        """Return the box around the nodes that have a height."""
        known = self.known
        xs, ys = self.lattice.xs[known.any(axis=0)], self.lattice.ys[known.any(axis=1)]
        return float(xs[0]), float(ys[0]), float(xs[-1]), float(ys[-1])

    def sample(self, x: Array, y: Array) -> Array:
        """Return bilinear heights at points. They are NaN outside the grid and in any cell that touches a void."""
        rows, columns = self.lattice.shape
        flat, all_x, all_y = self.z.ravel(), np.ravel(x), np.ravel(y)
        heights = np.empty(all_x.size, np.float32)

        def sample(part: slice) -> None:
            row, column = self.lattice.locate(all_x[part], all_y[part])
            below, above, up = _bracket(row, rows)
            left, right, across = _bracket(column, columns)
            south = flat[below * columns + left] * (1 - across) + flat[below * columns + right] * across
            north = flat[above * columns + left] * (1 - across) + flat[above * columns + right] * across
            heights[part] = south * (1 - up) + north * up

        run_in_slices(sample, heights.size)
        return heights.reshape(np.shape(x))


def _bracket(at: Array, count: int) -> tuple[Array, Array, Array]:
    """Return the nodes on either side of each position, and the share of the second, which is NaN off the axis."""
    inside = (at > -ON_NODE) & (at < count - 1 + ON_NODE)
    safe = np.where(inside, at, 0)
    low, high = np.floor(safe + ON_NODE), np.ceil(safe - ON_NODE)
    return low.astype(np.intp), high.astype(np.intp), np.where(inside, safe - low, np.nan)


def intersect_bounds(boxes: list[Bounds]) -> Bounds:
    """Return the box that all `boxes` share. If there is none, its sides are crossed."""
    west, south, east, north = zip(*boxes, strict=True)
    return max(west), max(south), min(east), min(north)


def unite_bounds(boxes: list[Bounds]) -> Bounds:
    """Return the box around all `boxes`."""
    west, south, east, north = zip(*boxes, strict=True)
    return min(west), min(south), max(east), max(north)


def find_whole_cells(known: Raster) -> Raster:
    """Return a mask of the cells, (rows - 1, columns - 1), whose four corners are all known."""
    return known[:-1, :-1] & known[:-1, 1:] & known[1:, :-1] & known[1:, 1:]


def find_corners(cells: Raster) -> Raster:
    """Return a mask of the nodes that are a corner of any of `cells`."""
    padded = np.pad(cells, 1)
    return padded[:-1, :-1] | padded[:-1, 1:] | padded[1:, :-1] | padded[1:, 1:]


def measure_bounds(points: Array) -> Bounds:
    """Return the box in plan around points, (2, n) or (3, n)."""
    return float(points[0].min()), float(points[1].min()), float(points[0].max()), float(points[1].max())
