"""Any mesh that is a height field, and its heights on a lattice."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, expand_runs
from ..base.errors import InputError
from ..base.parallel import run_in_slices
from ..raster.grid import Grid, Lattice

OFF_LATTICE = 0.02  # in cells: what float32 and a transform may have done to a vertex


@dataclass(frozen=True)
class Tin:
    name: str
    points: Array  # (3, vertices), float64 metres
    triangles: Array  # (3, triangles), indices

    def to_grid(self, budget: int) -> Grid:
        """Node for node if the vertices form a lattice. Otherwise the top of the mesh, sampled as densely."""
        a, b, c = (self.points[:2, corner] for corner in self.triangles)
        areas = np.abs(_cross(b - a, c - a))
        if not areas.sum() > 0:
            raise InputError(f"{self.name} covers no ground when seen from above. Choose a terrain mesh with faces.")
        used = np.zeros(self.points.shape[1], bool)
        used[self.triangles] = True
        x, y, z = self.points[:, used]
        own = detect_lattice(x, y, np.abs(np.array([b - a, c - b, a - c])[:, :, :: max(len(areas) // 10_000, 1)]))
        if own is not None and own.fits(budget):
            heights = np.full(own.size, np.nan, np.float32)
            row, column = (np.rint(at).astype(np.intp) for at in own.locate(x, y))
            np.fmax.at(heights, row * own.columns + column, z.astype(np.float32))
            grid = Grid(heights.reshape(own.shape), own)
            # Larger faces among the small ones would leave nodes without a height.
            if abs(grid.area / (areas.sum() / 2) - 1) < 1e-3:
                return grid
        if coarse := _find_coarse_lattice(x, y, a, b, c, areas):
            return self.rasterise(coarse.coarsen_to(budget))
        cell = float(np.sqrt(max(np.median(areas[areas > 0]), areas.mean() / 16)))
        cell = min(cell, np.ptp(x) / 32, np.ptp(y) / 32)
        lattice = Lattice(x.min(), y.min(), cell, cell, 1, 1).extend_over((x.min(), y.min(), x.max(), y.max()))
        return self.rasterise(lattice.coarsen_to(budget))

    def rasterise(self, lattice: Lattice) -> Grid:
        """The highest face over each node."""
        rows, columns = (at[self.triangles] for at in lattice.locate(self.points[0], self.points[1]))
        heights = self.points[2][self.triangles]
        hits: list[tuple[Array, Array]] = []

        def rasterise(part: slice) -> None:
            hits.append(_rasterise_triangles(rows[:, part], columns[:, part], heights[:, part], lattice))

        count = self.triangles.shape[1]
        run_in_slices(rasterise, count, 4 + 2 * lattice.size // max(count, 1))
        top = np.full(lattice.size, np.nan, np.float32)
        for nodes, z in hits:
            np.fmax.at(top, nodes, z)
        return Grid(top.reshape(lattice.shape), lattice)


def _cross(a: Array, b: Array) -> Array:
    return a[0] * b[1] - a[1] * b[0]


def _find_coarse_lattice(x: Array, y: Array, a: Array, b: Array, c: Array, areas: Array) -> Lattice | None:
    """The lattice of a grid that was divided in places, as by a fit. Its largest triangles still lie on it."""
    whole = np.flatnonzero(areas > 0.99 * areas.max())
    corners = np.array([a[:, whole], b[:, whole], c[:, whole]])
    found = detect_lattice(corners[:, 0].ravel(), corners[:, 1].ravel(), np.abs(corners - np.roll(corners, 1, 0)))
    if found is None or len(whole) < 32:
        return None
    return found.extend_over((x.min(), y.min(), x.max(), y.max()))


def detect_lattice(x: Array, y: Array, edges: Array) -> Lattice | None:
    """The lattice that points lie on. `edges` are the spans of some faces' edges, (edges, 2, faces)."""
    axes = []
    for at, spans in zip((x, y), edges.max(axis=0), strict=True):
        rough = np.mean(spans[np.abs(spans - np.quantile(spans, 0.5, method="lower")) <= 0.01 * spans])
        if not rough > 0:
            return None
        count = round(np.ptp(at) / rough)
        step = float(np.ptp(at) / count)
        index = (at - at.min()) / step
        if np.abs(index - np.rint(index)).max() > OFF_LATTICE:
            return None
        axes.append((float(at.min()), step, count + 1))
    (x0, dx, columns), (y0, dy, rows) = axes
    return Lattice(x0, y0, dx, dy, rows, columns)


def _rasterise_triangles(rows: Array, columns: Array, heights: Array, lattice: Lattice) -> tuple[Array, Array]:
    """Flat indices of the nodes inside triangles, given as (3, triangles), and the heights there."""
    slack = 1e-4
    bottom, left = (np.maximum(np.ceil(at.min(axis=0) - slack), 0).astype(np.intp) for at in (rows, columns))
    tall = np.minimum(np.floor(rows.max(axis=0) + slack), lattice.rows - 1).astype(np.intp) - bottom + 1
    wide = np.minimum(np.floor(columns.max(axis=0) + slack), lattice.columns - 1).astype(np.intp) - left + 1
    corners = np.array([columns, rows])
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    area = _cross(first, second)
    counts = np.maximum(tall, 0) * np.maximum(wide, 0) * (np.abs(area) > 1e-12)
    owner, number = expand_runs(counts)
    up, across = np.divmod(number, wide[owner])
    row, column = bottom[owner] + up, left[owner] + across
    offset = np.array([column, row]) - corners[:, 0, owner]
    u, v = _cross(offset, second[:, owner]) / area[owner], _cross(first[:, owner], offset) / area[owner]
    inside = (u > -slack) & (v > -slack) & (u + v < 1 + slack)
    z = heights[0, owner] * (1 - u - v) + heights[1, owner] * u + heights[2, owner] * v
    return (row * lattice.columns + column)[inside], z[inside].astype(np.float32)
