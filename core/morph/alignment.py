"""A survey is moved back by its datum offset."""

import numpy as np

from ..raster.grid import Grid
from ..raster.resampling import CubicHeights
from .rigid_motion import RigidMotion

ALIGN_ITERATIONS = 2  # the passes that find each node's height under a tilt


def align_grid(grid: Grid, datum: RigidMotion) -> Grid:
    """Return `grid` moved back by `datum`, on its own lattice continued. Cubic resampling keeps it as sharp."""
    back = datum.invert()
    lattice = grid.lattice.extend_over(transform_bounds(grid, back))
    heights = CubicHeights(grid.z)
    points = np.concatenate([lattice.nodes(), np.full((1, *lattice.shape), np.nanmean(grid.z) - datum.shift[2])])
    # Under a tilt, the place to look depends a little on the height that is found there.
    for _ in range(ALIGN_ITERATIONS):
        moved = datum(points)
        found = heights.at(*grid.lattice.locate(moved[0], moved[1]))
        moved[2] = np.where(np.isnan(found), moved[2], found)
        points[2] = back(moved)[2]
    measured = np.isfinite(grid.sample(moved[0], moved[1]))
    return Grid(np.where(measured, points[2], np.nan).astype(np.float32), lattice)


def transform_bounds(grid: Grid, motion: RigidMotion) -> tuple[float, float, float, float]:
    """Return the box around the measured part of `grid` after `motion`."""
    west, south, east, north = grid.measure_known_bounds()
    z = float(np.nanmean(grid.z))
    x, y, _ = motion(np.array([[west, west, east, east], [south, north, south, north], [z, z, z, z]]))
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())
