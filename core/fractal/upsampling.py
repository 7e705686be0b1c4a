"""Values are carried here between lattices that divide the same cells into different numbers of parts."""

from functools import lru_cache

import numpy as np
from scipy import ndimage, sparse

from ..base.arrays import Raster
from ..raster.grid import Lattice

MARGIN = 3


def refine_lattice(lattice: Lattice, factor: int) -> Lattice:
    """Return the lattice with each cell divided into `factor` by `factor` cells."""
    rows, columns = ((count - 1) * factor + 1 for count in lattice.shape)
    return Lattice(lattice.x0, lattice.y0, lattice.dx / factor, lattice.dy / factor, rows, columns)


def upsample(values: Raster, factor: int, cubic: bool = True, source: int = 1) -> Raster:
    """Return `values` on the lattice of `factor`, by a cubic spline or bilinearly. They lie on that of `source`."""
    mean = values.mean(dtype=float)
    coefficients = np.pad(values - mean, MARGIN, "reflect", reflect_type="odd")
    coefficients = (ndimage.spline_filter(coefficients, mode="nearest") if cubic else coefficients).astype(np.float32)
    down, across = (_make_weights(count, factor, cubic, source) for count in values.shape)
    return down @ (across @ coefficients.T).T + np.float32(mean)


@lru_cache(64)
def _make_weights(count: int, factor: int, cubic: bool, source: int) -> sparse.csr_array:
    """Return the weights along one axis, (fine nodes, padded nodes), of a cubic B-spline or a linear blend."""
    node, part = np.divmod(np.arange((count - 1) // source * factor + 1) * source, factor)
    t, s = part / factor, 1 - part / factor
    spline = np.array([s**3, 4 - 6 * t**2 + 3 * t**3, 4 - 6 * s**2 + 3 * s**3, t**3]) / 6
    weights, steps = (spline, np.arange(-1, 3)) if cubic else (np.array([s, t]), np.arange(2))
    places, starts = node[:, None] + steps + MARGIN, np.arange(len(node) + 1) * len(steps)
    return sparse.csr_array(
        (weights.T.ravel().astype(np.float32), places.ravel(), starts), (len(node), count + 2 * MARGIN)
    )
