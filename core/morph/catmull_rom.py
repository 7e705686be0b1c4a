"""Catmull-Rom splines interpolate over 4 x 4 nodes. Beyond the outer nodes, values hold."""

import numpy as np
from scipy import sparse

from ..base.arrays import Array, RasterStack
from ..raster.grid import Lattice


def compute_cubic_weights(p: Array) -> Array:
    """Return the weights of four nodes, (4, ...), for points at `p` of the way from the second to the third."""
    square, cube = p * p, p * p * p
    return np.array([-p + 2 * square - cube, 2 - 5 * square + 3 * cube, p + 4 * square - 3 * cube, cube - square]) / 2


def split_coordinate(at: Array, count: int) -> tuple[Array, Array]:
    """Return the cell of each fractional index along an axis of `count` nodes, and its place in it, from 0 to 1."""
    at = np.clip(at, 0, count - 1)
    cell = np.minimum(np.floor(at), count - 2)
    return cell.astype(np.intp), (at - cell).astype(np.float32)


def pad_rim(values: RasterStack) -> RasterStack:
    """Add the ring of nodes that the outer cells need. It continues the slope, so linear fields stay exact."""
    return np.pad(values, [(0, 0), (1, 1), (1, 1)], "reflect", reflect_type="odd")


def interpolate_at_points(padded: RasterStack, lattice: Lattice, x: Array, y: Array) -> Array:
    """Interpolate `pad_rim(values)`, (bands, rows + 2, columns + 2), at points, and return (bands, points)."""
    row, column = lattice.locate(x, y)
    (below, up), (left, across) = split_coordinate(row, lattice.rows), split_coordinate(column, lattice.columns)
    weights = (compute_cubic_weights(up)[:, None] * compute_cubic_weights(across)).reshape(16, -1)
    width = lattice.columns + 2
    nodes = (np.arange(4)[:, None] * width + np.arange(4)).reshape(16, 1) + (below * width + left)
    return np.array([np.einsum("kn,kn->n", band.take(nodes), weights) for band in padded.reshape(len(padded), -1)])


def interpolate_at_nodes(values: RasterStack, lattice: Lattice, wanted: Lattice) -> RasterStack:
    """Interpolate (bands, rows, columns) on `lattice` at every node of `wanted`, one axis at a time."""
    row, column = lattice.locate(wanted.xs, wanted.ys)
    up, across = _make_axis_matrix(row, lattice.rows), _make_axis_matrix(column, lattice.columns)
    return np.array([up @ (across @ band.T).T for band in pad_rim(values.astype(np.float32))])


def _make_axis_matrix(at: Array, count: int) -> sparse.csr_array:
    """Return the matrix, (len(at), count + 2), that interpolates a padded axis at the fractional indices `at`."""
    cell, share = split_coordinate(at, count)
    weights, nodes = compute_cubic_weights(share).T, cell[:, None] + np.arange(4)
    return sparse.csr_array((weights.ravel(), nodes.ravel(), 4 * np.arange(len(at) + 1)), (len(at), count + 2))
