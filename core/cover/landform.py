"""What the heights alone say about each place: its slope, how hollow it is, and how much water runs through it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster
from ..base.parallel import start_in_background
from ..raster.curvature import blur_ground, measure_concavity
from ..raster.drainage import accumulate_flow
from ..raster.grid import Grid, find_corners
from ..raster.smoothing import blur, fill_nodata, smoothstep

SCALES = (1.2, 4.0, 14.0)  # cells: gullies, side valleys and main valleys
USUAL_CELLS = 600  # across a survey; in a finer one the two larger scales grow, or its picture would be all gullies
MAX_FLOW_NODES = 450_000
FULL_STREAM = 9.0  # the logarithm of the cells that a stream drains
MIN_LAKE_CELLS, MIN_LAKE_AREA = 24, 5000.0  # square metres; less level ground is a roof, a field or a rounded height
SURF_ZONE = 18.0  # metres from the shore within which water looks shallow, at the least
BEACH_HEIGHT, BEACH_WIDTH = 4.5, 300.0  # metres above the sea and from it, at the most
SHALLOWS = 1 / 150  # of the survey's size: how far from the shore water looks shallow


@dataclass(frozen=True)
class Landform:
    """Each field is float32, and all have one shape: rasters, or values at vertices."""

    z: Array  # metres
    east: Array  # the slope dz/dx
    north: Array
    gully: Array  # concavity at each of SCALES, from -2 on ridges to 2 in hollows, in units of the survey's usual one
    valley: Array
    basin: Array
    flow: Array  # 0 on a divide, and 1 in a stream
    water: Array  # 0 on land, 0.5 at the shore, and 1 on open water
    depth: Array  # 0 at the shore, and 1 where water looks deep
    seaside: Array  # 1 where low ground is open to the sea, and 0 inland

    def map(self, change: Callable[[Array], Array]) -> "Landform":
        """Return the landform with `change` applied to each field."""
        return Landform(*map(change, vars(self).values()))


def measure_landform(ground: Grid, sea_level: float | None, has_water: bool, units: list[float]) -> Landform:
    """Return the landform as rasters. Ground below `sea_level` is sea, and with `has_water`, level ground is a lake.

    An empty `units` is filled with the usual concavities in metres. Given again, it measures a later epoch alike.
    """
    lattice, z = ground.lattice, fill_nodata(ground.z.astype(np.float32))
    flow = start_in_background(lambda: _measure_flow(z))
    wet = find_water(ground, sea_level) if has_water else np.zeros(z.shape, bool)
    growth = max(np.sqrt(lattice.size) / USUAL_CELLS, 1)
    hollows = [
        measure_concavity(z, sigma * growth**power) for sigma, power in zip(SCALES, (0.25, 0.6, 0.9), strict=True)
    ]
    if not units:
        land = ground.known & ~wet
        samples = [np.abs(each[land][:: land.size // 50_000 + 1]) if land.any() else np.zeros(1) for each in hollows]
        units += [
            max(1.3 * float(each.mean()), 2e-4 * sigma * lattice.cell)
            for each, sigma in zip(samples, SCALES, strict=True)
        ]
    gully, valley, basin = (2 * np.tanh(each / (2 * unit)) for each, unit in zip(hollows, units, strict=True))
    # Smoothed, or every tree and boulder of a surface model would be a fleck of cliff.
    north, east = np.gradient(z + 0.85 * hollows[0], lattice.dy, lattice.dx)
    water = depth = np.zeros_like(z)
    if wet.any():
        # The contour of a blurred mask is a smooth shore, where that of the cells would be a polygon.
        water = blur(fill_nodata(np.where(ground.known, wet, np.nan).astype(np.float32)), 1.1)
        across = np.sqrt(lattice.size)
        shallows = max(SHALLOWS * across, min(SURF_ZONE / lattice.cell, across / 15), 2)
        depth = smoothstep(blur_ground(water, shallows), 0.4, 1)
    return Landform(z, east, north, gully, valley, basin, flow.result(), water, depth, _find_seaside(ground, sea_level))


def find_water(ground: Grid, sea_level: float | None) -> Raster:
    """Return the nodes of lakes and sea: wide ground that is dead level, and ground up to `sea_level`."""
    z = ground.z
    level = (z[:-1, :-1] == z[1:, :-1]) & (z[:-1, :-1] == z[:-1, 1:]) & (z[:-1, :-1] == z[1:, 1:])
    wet = np.zeros(z.shape, bool)
    if level.any():
        labels, count = ndimage.label(level)
        cells, heights = np.bincount(labels.ravel()), np.zeros(count + 1, np.float32)
        heights[labels] = z[:-1, :-1]
        # A plain whose heights are rounded has level terraces too, but each has lower ground along half its rim.
        rim = level & ~ndimage.binary_erosion(level, border_value=1)
        lower = ndimage.minimum_filter(np.nan_to_num(z, nan=np.inf), 4, origin=-1)[:-1, :-1] < z[:-1, :-1]
        spilling = np.bincount(labels[rim], lower[rim], count + 1) / np.maximum(
            np.bincount(labels[rim], minlength=count + 1), 1
        )
        is_lake = (cells >= max(MIN_LAKE_CELLS, MIN_LAKE_AREA / ground.lattice.cell**2)) & (spilling < 0.25)
        # A model's level floor is no lake, and a survey that is all level shows none.
        is_lake &= cells < 0.98 * np.count_nonzero(ground.known) - sum(z.shape)
        is_lake[0] = False
        wet = find_corners(is_lake[labels])
    return wet if sea_level is None else wet | (z <= sea_level)


def _find_seaside(ground: Grid, sea_level: float | None) -> Raster:
    """Return 1 on and beside low ground that no dune or dyke shuts off from the sea. A wide void may be sea."""
    if sea_level is None:
        return np.zeros(ground.z.shape, np.float32)
    cell, sea = ground.lattice.cell, ground.z <= sea_level
    sea = ndimage.binary_opening(sea, iterations=2) if sea.mean() > 0.01 else sea | ~ground.known
    low = sea | (ground.z < sea_level + BEACH_HEIGHT)
    reached = ndimage.binary_dilation(sea, np.ones((3, 3)), max(round(BEACH_WIDTH / cell / 1.2), 1), low)
    return np.minimum(3 * blur(reached.astype(np.float32), 2.0), 1)


def _measure_flow(z: Raster) -> Raster:
    stride = int(np.ceil(np.sqrt(z.size / MAX_FLOW_NODES)))
    coarse = blur(z, 0.7 * stride)[::stride, ::stride]
    # The lie of the land leads water out of the small pits that every survey has.
    flow = np.log(accumulate_flow(coarse + 0.5 * blur_ground(coarse, 5)))
    flow = blur(np.minimum(flow / np.float32(FULL_STREAM), 1), 0.6)
    if stride == 1:
        return flow
    return ndimage.affine_transform(flow, [1 / stride] * 2, output_shape=z.shape, order=1, mode="nearest")
