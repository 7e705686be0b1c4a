"""Where water runs."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from ..base.arrays import Raster

CONVERGENCE = 3  # the power of the slope by which neighbours share the flow; higher makes narrower streams
_STEPS = [(up, across) for up in (-1, 0, 1) for across in (-1, 0, 1) if up or across]


def accumulate_flow(z: Raster) -> Raster:
    """Return how many cells drain through each cell, itself included. `z` has no voids.

    Each cell shares its water among all its lower neighbours (Freeman's multiple flow directions). Water stays in pits.
    """
    rows, columns = z.shape
    padded = np.pad(z.astype(np.float32), 1, "edge")
    drops = np.array(
        [(z - padded[1 + up :, 1 + across :][:rows, :columns]) / np.hypot(up, across) for up, across in _STEPS],
        np.float32,
    )
    for index, (up, across) in enumerate(_STEPS):  # nothing runs off the map
        if up:
            drops[index, -(up > 0)] = 0
        if across:
            drops[index, :, -(across > 0)] = 0
    drops = np.maximum(drops.reshape(len(_STEPS), -1), 0)
    shares = (drops / np.maximum(drops.max(axis=0), 1e-30)) ** CONVERGENCE
    shares[shares < 0.02] = 0
    shares /= np.maximum(shares.sum(axis=0), 1e-30)
    # From the highest cell to the lowest, each depends only on those before it.
    order = np.argsort(-z, axis=None)
    rank = np.empty(z.size, np.int32)
    rank[order] = np.arange(z.size, dtype=np.int32)
    step, donor = np.nonzero(shares)
    receiver = donor + np.array([up * columns + across for up, across in _STEPS])[step]
    inflow = sparse.csc_array((shares[step, donor], (rank[receiver], rank[donor])), (z.size, z.size))
    system = sparse.eye_array(z.size, dtype=np.float32, format="csc") - inflow
    flow = spsolve_triangular(system, np.ones(z.size, np.float32), overwrite_A=True, unit_diagonal=True)
    return flow[rank].reshape(z.shape).astype(np.float32)
