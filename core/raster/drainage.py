"""Where water runs."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from ..base.arrays import Array, Raster
from .depressions import STEPS, Basins, Neighbours

CONVERGENCE = 3  # the power of the slope by which neighbours share the flow; higher makes narrower streams


def accumulate_flow(z: Raster) -> Raster:
    """Return how many cells drain through each cell, itself included. `z` has no voids.

    Each cell shares its water among all its lower neighbours (Freeman's multiple flow directions). Water stays in pits.
    """
    rows, columns = z.shape
    padded = np.pad(z.astype(np.float32), 1, "edge")
    drops = np.array(
        [(z - padded[1 + up :, 1 + across :][:rows, :columns]) / np.hypot(up, across) for up, across in STEPS],
        np.float32,
    )
    for index, (up, across) in enumerate(STEPS):  # nothing runs off the map
        if up:
            drops[index, -(up > 0)] = 0
        if across:
            drops[index, :, -(across > 0)] = 0
    drops = np.maximum(drops.reshape(len(STEPS), -1), 0)
    shares = (drops / np.maximum(drops.max(axis=0), 1e-30)) ** CONVERGENCE
    shares[shares < 0.02] = 0
    shares /= np.maximum(shares.sum(axis=0), 1e-30)
    # From the highest cell to the lowest, each depends only on those before it.
    order = np.argsort(-z, axis=None)
    rank = np.empty(z.size, np.int32)
    rank[order] = np.arange(z.size, dtype=np.int32)
    step, donor = np.nonzero(shares)
    receiver = donor + np.array([up * columns + across for up, across in STEPS])[step]
    inflow = sparse.csc_array((shares[step, donor], (rank[receiver], rank[donor])), (z.size, z.size))
    system = sparse.eye_array(z.size, dtype=np.float32, format="csc") - inflow
    flow = spsolve_triangular(system, np.ones(z.size, np.float32), overwrite_A=True, unit_diagonal=True)
    return flow[rank].reshape(z.shape).astype(np.float32)


def route_flow(z: Raster) -> Array:
    """Return the flat index of the cell into which each drains, (cells + 1,). The last entry is all beyond the border.

    Water takes the steepest way down, and leaves each pit by its lowest pass.
    """
    nodes = Neighbours.from_shape(z.shape)
    return np.append(np.where(nodes.is_exit, z.size, Basins.find(nodes, z.ravel()).lead_out()), z.size)


def count_upstream(receivers: Array) -> Array:
    """Return how many cells drain through each, itself included, (cells,), from the result of `route_flow`."""
    outside, counts = len(receivers) - 1, np.ones(len(receivers))
    while (receivers != outside).any():  # each round doubles the distance that has been summed
        counts += np.bincount(receivers, counts, len(counts))
        counts[outside], receivers = 0, receivers[receivers]
    return counts[:-1]
