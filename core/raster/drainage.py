"""Where water runs."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve_triangular

from ..base.arrays import Array, Raster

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


def route_flow(z: Raster) -> Array:
    """Return the flat index of the cell into which each drains, (cells + 1,). The last entry is all beyond the border.

    Water takes the steepest way down, and leaves each pit by its lowest pass (Cordonnier and others, 2019).
    """
    rows, columns = z.shape
    outside, heights = z.size, z.ravel()
    numbers = np.pad(np.arange(z.size, dtype=np.int32).reshape(z.shape), 1, constant_values=outside)
    padded = np.pad(z, 1, constant_values=-np.inf)
    receivers, steepest = numbers[1:-1, 1:-1], np.zeros_like(z)
    for up, across in _STEPS:
        beside = slice(1 + up, 1 + up + rows), slice(1 + across, 1 + across + columns)
        drop = (z - padded[beside]) / np.float32(np.hypot(up, across))
        receivers, steepest = np.where(drop > steepest, numbers[beside], receivers), np.maximum(drop, steepest)
    donors = np.flatnonzero(steepest > 0)
    downhill = np.array([donors, receivers.ravel()[donors]])
    _, basins = csgraph.connected_components(_make_graph(downhill, np.ones(len(donors)), outside), directed=False)
    inner = numbers[1:-1, 1:-1]
    pairs = np.hstack([[a.ravel(), b.ravel()] for a, b in ((inner[:-1], inner[1:]), (inner[:, :-1], inner[:, 1:]))])
    passes = pairs[:, basins[pairs[0]] != basins[pairs[1]]]
    # Every way down costs less than any pass, so the spanning tree keeps them all and adds the lowest passes.
    costs = np.append(np.ones(len(donors)), 2 + heights[passes].max(axis=0).astype(float) - heights.min())
    tree = csgraph.minimum_spanning_tree(_make_graph(np.hstack([downhill, passes]), costs, outside))
    _, onward = csgraph.breadth_first_order(tree, outside, directed=False)
    onward[outside] = outside
    return onward


def count_upstream(receivers: Array) -> Array:
    """Return how many cells drain through each, itself included, (cells,), from the result of `route_flow`."""
    outside, counts = len(receivers) - 1, np.ones(len(receivers))
    while (receivers != outside).any():  # each round doubles the distance that has been summed
        counts += np.bincount(receivers, counts, len(counts))
        counts[outside], receivers = 0, receivers[receivers]
    return counts[:-1]


def _make_graph(edges: Array, costs: Array, last: int) -> sparse.csr_array:
    return sparse.csr_array((costs, tuple(edges.astype(np.int32))), (last + 1, last + 1))
