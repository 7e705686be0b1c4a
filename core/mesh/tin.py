"""Any mesh that is a height field is taken here as a TIN, and sampled on a lattice."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Points2, Points3, expand_runs
from ..base.errors import InputError
from ..base.parallel import run_in_slices
from ..raster.grid import Grid, Lattice, measure_bounds

OFF_LATTICE = 0.02  # in cells: what float32 and a transform may have done to a vertex


@dataclass(frozen=True)
class Tin:
    """A triangulated irregular network (TIN) holds a surface as vertices and triangles."""

    name: str
    points: Points3  # float64 metres
    triangles: Array  # (3, triangles), indices

    def to_grid(self, budget: int) -> Grid:
        """Return the heights node for node if the vertices form a lattice, or else the top, sampled as densely."""
        a, b, c = (self.points[:2].take(corner, 1) for corner in self.triangles)
        areas = np.abs(compute_cross_2d(b - a, c - a))
        if not areas.sum() > 0:
            raise InputError(f"{self.name} covers no ground when seen from above. Choose a terrain mesh with faces.")
        used = np.zeros(self.points.shape[1], bool)
        used[self.triangles] = True
        x, y, z = self.points[:, used]
        detected = detect_lattice(x, y, self._sample_spans(self.triangles))
        if detected is not None and detected.fits(budget):
            heights = np.full(detected.size, np.nan, np.float32)
            row, column = (np.rint(at).astype(np.intp) for at in detected.locate(x, y))
            np.fmax.at(heights, row * detected.columns + column, z.astype(np.float32))
            grid = Grid(heights.reshape(detected.shape), detected)
            # Larger faces among the small ones would leave nodes without a height.
            if abs(grid.area / (areas.sum() / 2) - 1) < 1e-3:
                return grid
        if coarse := self.find_coarse_lattice(areas):
            return self.rasterise(coarse.coarsen_to(budget))
        cell = float(np.sqrt(max(np.median(areas[areas > 0]), areas.mean() / 16)))
        cell = min(cell, np.ptp(x) / 32, np.ptp(y) / 32)
        lattice = Lattice.from_bounds((x.min(), y.min(), x.max(), y.max()), cell)
        return self.rasterise(lattice.coarsen_to(budget))

    def rasterise(self, lattice: Lattice) -> Grid:
        """Return the height in metres of the highest face over each node, with NaN where there is none."""
        rows, columns = (at[self.triangles] for at in lattice.locate(self.points[0], self.points[1]))
        heights = self.points[2][self.triangles]
        hits: list[tuple[Array, Array]] = []

        def rasterise_slice(part: slice) -> None:
            hits.append(_rasterise_triangles(rows[:, part], columns[:, part], heights[:, part], lattice))

        count = self.triangles.shape[1]
        run_in_slices(rasterise_slice, count, 4 + 2 * lattice.size // max(count, 1))
        top = np.full(lattice.size, np.nan, np.float32)
        for nodes, z in hits:
            np.fmax.at(top, nodes, z)
        return Grid(top.reshape(lattice.shape), lattice)

    def measure_vertex_slopes(self) -> Array:
        """Return dz/dx and dz/dy at each vertex, (2, vertices): the mean of its triangles', by their areas."""
        first, second = (
            self.points.take(self.triangles[at], 1) - self.points.take(self.triangles[0], 1) for at in (1, 2)
        )
        normals = np.cross(first, second, axis=0)
        normals *= np.sign(normals[2])
        east, north, up = (
            sum(np.bincount(at, each, self.points.shape[1]) for at in self.triangles) for each in normals
        )
        return -np.array([east, north]) / np.maximum(up, 1e-30)

    def find_coarse_lattice(self, areas: Array) -> Lattice | None:
        """Return the lattice of a grid that was cut or divided in places. Its largest triangles lie on it."""
        whole = self.triangles[:, areas > 0.99 * areas.max()]
        corners = np.zeros(self.points.shape[1], bool)
        corners[whole] = True
        found = detect_lattice(self.points[0][corners], self.points[1][corners], self._sample_spans(whole))
        if found is None or whole.shape[1] < 32:
            return None
        return found.extend_over(measure_bounds(self.points[:2]))

    def _sample_spans(self, triangles: Array) -> Array:
        """Return the spans in plan of the edges of some of the triangles, (3, 2, n)."""
        corners = np.moveaxis(self.points[:2, triangles[:, :: max(triangles.shape[1] // 10_000, 1)]], 1, 0)
        return np.abs(corners - np.roll(corners, 1, 0))


def compute_cross_2d(a: Points2, b: Points2) -> Array:
    """Return the z component of the cross product of each pair of vectors in plan, (n,)."""
    return a[0] * b[1] - a[1] * b[0]


def detect_lattice(x: Array, y: Array, edges: Array) -> Lattice | None:
    """Return the lattice that points lie on, or None. `edges` are the spans of some faces' edges, (edges, 2, faces)."""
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
    """Return the flat indices of the nodes inside triangles, given as (3, triangles), and the heights there."""
    slack = 1e-4
    bottom, left = (np.maximum(np.ceil(at.min(axis=0) - slack), 0).astype(np.intp) for at in (rows, columns))
    tall = np.minimum(np.floor(rows.max(axis=0) + slack), lattice.rows - 1).astype(np.intp) - bottom + 1
    wide = np.minimum(np.floor(columns.max(axis=0) + slack), lattice.columns - 1).astype(np.intp) - left + 1
    corners = np.array([columns, rows])
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    area = compute_cross_2d(first, second)
    counts = np.where(np.abs(area) > 1e-12, np.maximum(tall, 0) * np.maximum(wide, 0), 0)
    owner, number = expand_runs(counts)
    up, across = np.divmod(number, wide[owner])
    row, column = bottom[owner] + up, left[owner] + across
    offset = np.array([column, row]) - corners[:, 0, owner]
    u, v = (
        compute_cross_2d(offset, second[:, owner]) / area[owner],
        compute_cross_2d(first[:, owner], offset) / area[owner],
    )
    inside = (u > -slack) & (v > -slack) & (u + v < 1 + slack)
    z = heights[0, owner] * (1 - u - v) + heights[1, owner] * u + heights[2, owner] * v
    return (row * lattice.columns + column)[inside], z[inside].astype(np.float32)
