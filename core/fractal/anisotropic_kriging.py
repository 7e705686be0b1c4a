"""Valleys and crests that run obliquely between the nodes are kept whole here. A spline turns them into beads.

New nodes are kriged with a covariance that is stretched along the land's grain, for a few directions in turn.
"""

from functools import cache

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster
from ..raster.smoothing import blur, smoothstep

DIRECTIONS, REACH = 8, 3  # and nodes to each side
STRETCH, POWER = 2.5, 3.0  # of the covariance
GRAIN_WIDTH = 1.2  # nodes over which a direction is measured
COHERENCE = 0.05, 0.65  # from ground that bends every way, to a straight crease


def krige_along_grain(z: Raster) -> Raster:
    """Return the metres to add to a spline through `z` on the lattice of factor 2, which are 0 at the given nodes."""
    padded = np.pad(z, REACH, "reflect", reflect_type="odd")
    inner = np.s_[REACH:-REACH, REACH:-REACH]
    across, up = (ndimage.correlate1d(padded, [1, -2, 1], axis) for axis in (1, 0))
    twist = np.gradient(np.gradient(padded, axis=0), axis=1)
    # The square of the Hessian, as twice the angle in which the ground bends least.
    cos, sin, total = (
        blur(each, GRAIN_WIDTH)
        for each in (up**2 - across**2, -2 * twist * (across + up), across**2 + up**2 + 2 * twist**2)
    )
    change = np.zeros((2 * z.shape[0], 2 * z.shape[1]), np.float32)
    for phase in ((0, 1), (1, 0), (1, 1)):
        c, s, t = (
            ndimage.uniform_filter(each, np.add(phase, 1), origin=np.negative(phase)) for each in (cos, sin, total)
        )
        strength = smoothstep(np.hypot(c, s) / (t + np.float32(1e-20)), *COHERENCE)[inner]
        turn = np.arctan2(s, c)[inner] * np.float32(DIRECTIONS / (2 * np.pi))
        for index in range(DIRECTIONS):
            share = np.maximum(1 - np.abs((turn - index + DIRECTIONS / 2) % DIRECTIONS - DIRECTIONS / 2), 0)
            kernel = _krige(phase, np.pi * index / DIRECTIONS, STRETCH) - _krige(phase, 0, 1)
            change[phase[0] :: 2, phase[1] :: 2] += strength * share * ndimage.correlate(padded, kernel)[inner]
    return change[:-1, :-1]


@cache
def _krige(phase: tuple[int, int], angle: float, stretch: float) -> Array:
    """Return the weights of the nodes around a place that lies `phase` half cells up and across from the middle one."""
    up, across = np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1] - np.reshape(phase, (2, 1, 1)) / 2
    used = np.hypot(up, across) <= REACH
    turned = (across + 1j * up)[used] * np.exp(-1j * angle)
    points = turned.real / stretch + 1j * turned.imag
    drift = np.array([np.ones(len(points)), points.real, points.imag])
    system = np.block([[np.abs(points[:, None] - points) ** POWER, drift.T], [drift, np.zeros((3, 3))]])
    weights = np.zeros(up.shape, np.float32)
    weights[used] = np.linalg.solve(system, np.r_[np.abs(points) ** POWER, 1, 0, 0])[:-3]
    return weights
