"""A point cloud holds scattered heights. Points that lie too close together to matter are merged."""

from dataclasses import dataclass

import numpy as np
from rasterio.crs import CRS

from ..base.arrays import Array, Points3
from ..raster.grid import Bounds, measure_bounds


@dataclass(frozen=True)
class PointCloud:
    """A cloud has x and y in the unit of `crs`, and z in metres."""

    name: str
    points: Points3  # float64
    crs: CRS | None
    notes: tuple[str, ...] = ()
    along_lines: bool = False  # contours or break lines, between which there is no gap in the survey
    reduced: bool = False  # averaged down from more points

    @property
    def bounds(self) -> Bounds:
        """Return west, south, east and north, in the unit of `crs`."""
        return measure_bounds(self.points)


def merge_points(points: Points3, size: float, weights: Array | None = None) -> tuple[Points3, Array]:
    """Return the centroid of the points in each square of side `size`, and the weight that it stands for."""
    # Complex numbers sort by column and then row, and cannot overflow as one integer key could.
    column, row = (np.floor(at / size) for at in points[:2])
    column, row = column - column.min(), row - row.min()
    exact = (column.max() + 1) * (row.max() + 1) < 2**53
    squares = np.unique(row * (column.max() + 1) + column if exact else column + 1j * row, return_inverse=True)[1]
    total = np.bincount(squares, weights)
    sums = [np.bincount(squares, values if weights is None else values * weights) for values in points]
    return np.array(sums) / total, total


class PointThinner:
    """A thinner gathers any number of points in bounded memory, merging them in squares that double when it is full."""

    def __init__(self, most: int) -> None:
        self.most, self.size, self.seen = most, 0.0, 0
        self._points: list[Points3] = []
        self._weights: list[Array] = []

    def add(self, points: Points3) -> None:
        """Take in `points`, and thin all that are held if they exceed `most`."""
        self.seen += points.shape[1]
        weights = np.ones(points.shape[1], np.float32)
        if self.size and len(weights):
            points, weights = merge_points(points, self.size)
        self._points.append(points)
        self._weights.append(weights)
        if sum(map(len, self._weights)) > self.most:
            self._thin()

    def points(self) -> Points3:
        """Return all the points so far, merged if there were too many."""
        if self.size:
            self._thin()
        return np.concatenate([np.empty((3, 0)), *self._points], axis=1)

    def _thin(self) -> None:
        points, weights = np.concatenate(self._points, axis=1), np.concatenate(self._weights)
        self._points, self._weights = [], []
        if not self.size:
            low, high = np.quantile(points[:2, :: len(weights) // 10_000 + 1], [0.1, 0.9], axis=1)
            self.size = float(1.5 * np.sqrt(np.prod(high - low) / len(weights))) or 1e-6
        points, weights = merge_points(points, self.size, weights)
        while len(weights) > 0.6 * self.most:
            self.size *= 2
            points, weights = merge_points(points, self.size, weights)
        self._points, self._weights = [points], [weights]
