"""Comparing two surveys once the datum offset between them is known."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array
from ..raster.grid import Grid, Lattice
from ..raster.resampling import CubicHeights
from ..raster.smoothing import blur
from .rigid_motion import RigidMotion


def align_grid(grid: Grid, datum: RigidMotion) -> Grid:
    """`grid` moved back by `datum`, on its own lattice continued. Cubic, so that it stays as sharp as it was."""
    back = datum.inverse()
    lattice = grid.lattice.extend_over(transform_bounds(grid, back))
    heights = CubicHeights(grid.z)
    points = np.concatenate([lattice.nodes(), np.full((1, *lattice.shape), np.nanmean(grid.z) - datum.shift[2])])
    # Under a tilt, the place to look depends a little on the height that is found there.
    for _ in range(2):
        there = datum(points)
        found = heights.at(*grid.lattice.locate(there[0], there[1]))
        there[2] = np.where(np.isnan(found), there[2], found)
        points[2] = back(there)[2]
    measured = np.isfinite(grid.sample(there[0], there[1]))
    return Grid(np.where(measured, points[2], np.nan).astype(np.float32), lattice)


def transform_bounds(grid: Grid, motion: RigidMotion) -> tuple[float, float, float, float]:
    """The box around the measured part of `grid` after `motion`."""
    west, south, east, north = grid.known_bounds()
    z = float(np.nanmean(grid.z))
    x, y, _ = motion(np.array([[west, west, east, east], [south, north, south, north], [z, z, z, z]]))
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def measure_volumes(source: Grid, target: Grid, datum: RigidMotion) -> tuple[float, float]:
    """Cubic metres gained and lost on common ground, with the datum offset and the surveys' noise left out."""
    x, y, z = datum(np.concatenate([source.lattice.nodes(), source.z[None]]))
    return _sum_change(target.sample(x, y) - z.astype(np.float32), source.lattice)


def _sum_change(change: Array, lattice: Lattice) -> tuple[float, float]:
    common = np.isfinite(change)
    if not common.any():
        return 0.0, 0.0
    change = np.where(common, change, 0)
    strength = np.abs(blur(change, 1.5))
    # The quietest quarter of the ground is taken to be unchanged. For Gaussian noise it ends at 0.32 sigma.
    noise = np.quantile(strength[common], 0.25) / 0.32
    real = change[ndimage.maximum_filter(strength > 4 * noise, 5)].astype(float) * lattice.dx * lattice.dy
    return float(real[real > 0].sum()), abs(float(real[real < 0].sum()))
