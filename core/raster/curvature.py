"""Curvature tells where the ground is hollow, and so holds snow, soil and shade."""

import numpy as np

from .grid import Grid, Lattice
from .smoothing import blur, fill_nodata

MAX_NODES = 1_000_000  # a larger grid is thinned to about this many
SCALES = (1.5, 5.0)  # in cells: gullies and small valleys


def measure_concavity(ground: Grid) -> Grid:
    """Return a grid, thinned if it is large, that runs from -1 on ridges to 1 in gullies."""
    lattice, stride = ground.lattice, int(np.ceil(np.sqrt(ground.lattice.size / MAX_NODES)))
    coarse = ground.z[::stride, ::stride]
    z, total = fill_nodata(coarse), np.zeros(coarse.shape, np.float32)
    for scale in SCALES:
        depth = blur(z, scale) - z
        depth[~np.isfinite(coarse)] = 0
        total += depth / max(float(np.sqrt(np.mean(depth**2))), 1e-3 * lattice.cell)
    return Grid(np.tanh(total / 3), Lattice(lattice.x0, lattice.y0, lattice.dx * stride, lattice.dy * stride, *z.shape))
