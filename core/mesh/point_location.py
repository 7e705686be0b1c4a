"""Triangles at or near given places are found here, at a cost that follows the places and not the mesh."""

from functools import cached_property

import numpy as np
import shapely

from ..base.arrays import Array, Points2, Points2Rows, Points3

BINS = 1024


class TriangleLocator:
    """A locator answers point-in-triangle and proximity queries on a triangulation in plan."""

    def __init__(self, plan: Points2, triangles: Array) -> None:
        """Keep the vertices in `plan`, and `triangles`, which is (3, triangles)."""
        self.plan, self.triangles = plan, triangles

    @cached_property
    def _boxes(self) -> tuple[Points2, Points2]:
        """Return the low and the high corner of each triangle's bounding box."""
        corners = [self.plan.astype(np.float32).take(each, 1) for each in self.triangles]
        return np.minimum(np.minimum(*corners[:2]), corners[2]), np.maximum(np.maximum(*corners[:2]), corners[2])

    def near(self, places: Points2, reach: Array | float) -> Array:
        """Return the indices of the triangles within `reach` metres of any of `places`, and a few more."""
        if not places.size or not self.triangles.size:
            return np.empty(0, np.intp)
        (low, high), reach = self._boxes, reach + 1e-6 * np.abs(places).max()
        start, end = (places - reach).min(axis=1), (places + reach).max(axis=1)
        found = np.flatnonzero((high[0] >= start[0]) & (low[0] <= end[0]) & (high[1] >= start[1]) & (low[1] <= end[1]))
        bins = int(np.clip(2 * np.sqrt(len(found)), 1, BINS))
        size = ((end - start).max() or 1) / bins

        def find_bins(at: Array) -> Array:
            return np.clip((at - start[:, None]) / size, 0, bins - 1).astype(np.int32)

        # Boxes are painted by their corners, and asked about through a table of sums.
        painted = np.zeros((bins + 1, bins + 1), np.int32)
        (x0, y0), (x1, y1) = find_bins(places - reach), find_bins(places + reach) + 1
        for x, y, sign in ((x0, y0, 1), (x1, y0, -1), (x0, y1, -1), (x1, y1, 1)):
            np.add.at(painted, (x, y), sign)
        sums = np.pad((painted.cumsum(0).cumsum(1) > 0).cumsum(0).cumsum(1), (1, 0))
        (x0, y0), (x1, y1) = find_bins(low[:, found]), find_bins(high[:, found]) + 1
        return found[sums[x1, y1] - sums[x0, y1] - sums[x1, y0] + sums[x0, y0] > 0]

    def shapes(self, chosen: Array) -> Array:
        """Return the `chosen` triangles as shapely polygons, (n,)."""
        return shapely.polygons(self.plan[:, self.triangles[:, chosen]].T)

    def locate(self, places: Points2, slack: float) -> tuple[Array, Array]:
        """Return the triangle under each place, or -1 if none is within `slack`, and barycentric weights, (3, n)."""
        under, shares = np.full(places.shape[1], -1), np.zeros((3, places.shape[1]))
        near = self.near(places, slack)
        # Only boxes matter to the tree, and a diagonal is the cheapest shape that has one.
        corners = self.plan[:, self.triangles[:, near]]
        diagonals = shapely.linestrings(
            np.stack([corners.min(axis=1).T - slack, corners.max(axis=1).T + slack], axis=1)
        )
        place, candidate = shapely.STRtree(diagonals).query(shapely.points(places.T))
        parts, inside = compute_barycentric(self.plan[:, self.triangles[:, near[candidate]]], places[:, place])
        order = np.argsort(np.minimum(inside, 0) - 1e-12 * candidate, kind="stable")  # the best comes last, and stays
        order = order[inside[order] >= -slack]
        under[place[order]], shares[:, place[order]] = near[candidate[order]], parts[:, order]
        return under, shares

    def interpolate(self, values: Array, places: Points2, slack: float) -> Array:
        """Return the vertices' `values` interpolated linearly at `places`, (n,), with NaN off the mesh."""
        under, shares = self.locate(places, slack)
        return np.where(under >= 0, (values[self.triangles[:, under]] * shares).sum(axis=0), np.nan)


class HeightSampler:
    """A sampler gives the heights of one mesh, for callers that ask many times."""

    def __init__(self, points: Points3, triangles: Array) -> None:
        self._locator, self._heights = TriangleLocator(points[:2], triangles), points[2]

    def __call__(self, places: Points2Rows) -> Array:
        """Return the heights in metres at `places`, (n,), with NaN off the mesh."""
        return self._locator.interpolate(self._heights, np.transpose(places), 0.01) if len(places) else np.empty(0)


def compute_barycentric(corners: Array, places: Points2) -> tuple[Array, Array]:
    """Return the weights, (3, n), of `corners`, (2, 3, n), in `places`, and how many metres inside each lies."""
    x, y = corners - places[:, None]
    ahead, behind = [1, 2, 0], [2, 0, 1]
    areas = x[ahead] * y[behind] - y[ahead] * x[behind]
    total = areas.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        inside = (areas * np.sign(total) / np.hypot(x[ahead] - x[behind], y[ahead] - y[behind])).min(axis=0)
        return areas / total, np.where(total != 0, inside, -np.inf)
