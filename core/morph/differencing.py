"""Two surveys are compared once the datum offset between them is known."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Raster
from ..raster.grid import Grid, Lattice
from ..raster.resampling import CubicHeights
from ..raster.smoothing import blur
from .rigid_motion import RigidMotion

ALIGN_ITERATIONS = 2  # the passes that find each node's height under a tilt
CHANGE_SIGMA = 1.5  # in cells: the blur of the height change before it is told from noise
STABLE_QUANTILE = 0.25  # the quietest share of the ground, which is taken to be unchanged
STABLE_QUANTILE_SIGMAS = 0.32  # in standard deviations: where that share ends for Gaussian noise
DETECTION_SIGMAS = 4  # in standard deviations of the noise: the level of detection
CHANGE_DILATION = 5  # in nodes: the side of the square around a detected change that is counted with it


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


def measure_volumes(source: Grid, target: Grid, datum: RigidMotion) -> tuple[float, float]:
    """Return the cubic metres gained and lost on common ground, without the datum offset and the surveys' noise."""
    x, y, z = datum(np.concatenate([source.lattice.nodes(), source.z[None]]))
    return _sum_change(target.sample(x, y) - z.astype(np.float32), source.lattice)


def _sum_change(change: Raster, lattice: Lattice) -> tuple[float, float]:
    """Return the cubic metres gained and lost where the height change stands out from its noise."""
    common = np.isfinite(change)
    if not common.any():
        return 0.0, 0.0
    change = np.where(common, change, 0)
    magnitude = np.abs(blur(change, CHANGE_SIGMA))
    noise = np.quantile(magnitude[common], STABLE_QUANTILE) / STABLE_QUANTILE_SIGMAS
    detected = ndimage.maximum_filter(magnitude > DETECTION_SIGMAS * noise, CHANGE_DILATION)
    volumes = change[detected].astype(float) * lattice.dx * lattice.dy
    return float(volumes[volumes > 0].sum()), abs(float(volumes[volumes < 0].sum()))
