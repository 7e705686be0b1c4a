"""How large a pixel is on the ground, where a moving camera comes closest to seeing it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Array
from ..raster.grid import Grid
from ..raster.smoothing import fill_nodata
from .obstacles import ObstacleMap

FRAME_MARGIN = 1.2  # the camera turns between the moments that are sampled
HIDDEN = 3.0  # ground behind a ridge counts as this many times as far, since a little of it may show
STEPS = np.linspace(0.1, 0.92, 12)  # along a line of sight


@dataclass(frozen=True)
class Sights:
    """These are a camera's views at some moments, in scene metres."""

    eyes: Array  # (moments, 3)
    axes: Array  # (moments, 3, 3): right, up and forward, each of length 1
    tangents: Array  # (moments, 2): of half the field of view, across and up
    pixels: int  # across the picture


def measure_pixel_sizes(ground: Grid, sights: Sights) -> Grid:
    """Return the fewest metres that a pixel ever spans around each node, or infinity where the camera never looks."""
    lattice, z = ground.lattice, fill_nodata(ground.z)
    points = np.concatenate([lattice.nodes(), z[None]], dtype=np.float32).reshape(3, -1)
    relief = (ndimage.maximum_filter(z, 3) - ndimage.minimum_filter(z, 3)).ravel()
    moves = np.linalg.norm(np.diff(sights.eyes, axis=0), axis=1)
    # A cut is no move.
    step = min(moves.max(), 2 * np.median(moves)) if len(moves) else 0
    sizes = np.full(lattice.size, np.inf, np.float32)
    for eye, axes, (wide, high) in zip(sights.eyes.astype(np.float32), sights.axes, sights.tangents, strict=True):
        rays = points - eye[:, None]
        across, up, ahead = np.einsum("ij,jk", axes.astype(np.float32), rays)
        slack = lattice.cell + step / 2 + relief / 2
        reach = (ahead + slack) * FRAME_MARGIN
        at = np.flatnonzero((np.abs(across) - slack < reach * wide) & (np.abs(up) - slack < reach * high) & (reach > 0))
        flat = np.maximum(np.hypot(*rays[:2, at]) - lattice.cell / 2, 0)
        size = np.hypot(flat, rays[2, at]) * (2 * wide / sights.pixels)
        at, size = at[size < sizes[at]], size[size < sizes[at]]
        is_hidden = np.zeros(len(at), bool)
        for share in STEPS:
            x, y, height = eye[:, None] + rays[:, at] * np.float32(share)
            is_hidden |= ground.sample(x, y) > height + relief[at]
        sizes[at] = np.minimum(sizes[at], np.where(is_hidden, HIDDEN * size, size))
    return Grid(sizes.reshape(lattice.shape), lattice)


def measure_centre_distances(ground: ObstacleMap, sights: Sights, frames: Array) -> Array:
    """Return the metres from the camera to the ground in the middle of the picture, at each of the moments `frames`.

    Where it looks at the sky, they are those to the middle of the ground.
    """
    middle = np.append(ground.lattice.centre, np.nanmedian(ground.grid(0).z))
    to_middle = np.linalg.norm(middle - sights.eyes, axis=1)
    steps = np.linspace(0, 1, 600)[:, None] * (to_middle + max(ground.lattice.shape) * ground.lattice.cell)
    x, y, z = sights.eyes.T[:, None] + sights.axes[:, 2].T[:, None] * steps
    is_under = ground.at(x, y, frames) > z
    found = np.where(is_under.any(axis=0), steps[is_under.argmax(axis=0), np.arange(len(frames))], to_middle)
    # A ridge that crosses the middle would make the scale jump. A cut does.
    is_cut = np.append(True, np.diff(frames) == 1) & (
        np.linalg.norm(np.diff(sights.axes[:, 2], axis=0, prepend=0), axis=1) > 0.1
    )
    return np.concatenate(
        [ndimage.gaussian_filter1d(each, 3, mode="nearest") for each in np.split(found, np.flatnonzero(is_cut)[1:])]
    )
