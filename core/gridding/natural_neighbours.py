"""Natural neighbour interpolation is done here, with Sibson's weights.

The area that a node would take from each site's Voronoi cell is a sum of signed triangles, one for every Delaunay
triangle whose circumcircle holds the node (Watson). Gathered by triangle, that sum is a weighted mean of the triangles'
planes. So each circumcircle is drawn onto the lattice, and no node needs a search or a polygon of its own.
"""

from itertools import pairwise
from threading import Lock

import numpy as np

from ..base.arrays import Array, Points2, Points3, Raster
from ..base.parallel import run_in_slices
from ..raster.grid import Lattice
from .delaunay import find_circumcircles

BATCH = 40_000  # pairs of a triangle and a node


def interpolate_natural(points: Points3, triangles: Array, lattice: Lattice, wanted: Raster) -> Array:
    """Return heights, (n,), at the `wanted` nodes, which must lie inside the hull and on no edge of a triangle."""
    row, column = np.nonzero(wanted)
    node_x, node_y = lattice.xs[column], lattice.ys[row]
    del row, column
    before = np.concatenate([[0], np.cumsum(wanted, dtype=np.int32)], dtype=np.int32)
    total, weight = np.zeros(len(node_x)), np.zeros(len(node_x))
    mean_height, lock = points[2].mean(), Lock()

    def accumulate(part: slice) -> None:
        corners = triangles[:, part]
        x, y, z = points[0][corners], points[1][corners], points[2][corners] - mean_height
        owners, starts, ends = _rasterise_circles(*find_circumcircles(points[:2], corners), lattice)
        starts, counts = before[starts], before[ends] - before[starts]
        for batch in _split_batches(counts):
            owner, node = _expand_spans(owners[batch], starts[batch], counts[batch])
            weights, planes = _weigh_planes(x.take(owner, 1) - node_x[node], y.take(owner, 1) - node_y[node], z, owner)
            planes *= weights
            with lock:
                np.add.at(total, node, planes)
                np.add.at(weight, node, weights)

    run_in_slices(accumulate, triangles.shape[1], 30)
    with np.errstate(invalid="ignore", divide="ignore"):
        return total / weight + mean_height


def _weigh_planes(x: Array, y: Array, z: Array, owner: Array) -> tuple[Array, Array]:
    """Return each triangle's weight and its plane's height at the origin, from its corners, (3, pairs)."""
    # Both triangles on an edge get the very same area for it, so their large terms cancel when a node is near it.
    areas = [x[j] * y[k] - y[j] * x[k] for j, k in ((1, 2), (2, 0), (0, 1))]
    depth = np.maximum(sum((x[i] * x[i] + y[i] * y[i]) * areas[i] for i in range(3)), 0)
    product = areas[0] * areas[1] * areas[2]
    weights = np.divide(depth * depth, product, out=np.zeros_like(depth), where=product != 0)
    return weights, sum(z[i].take(owner) * areas[i] for i in range(3)) / (areas[0] + areas[1] + areas[2])


def _rasterise_circles(centres: Points2, radii: Array, lattice: Lattice) -> tuple[Array, Array, Array]:
    """Return, for each row that a circle crosses, the circle and the flat indices at which its nodes start and end."""
    radii = radii * (1 + 1e-12) + 1e-4 * lattice.cell

    def find_span(middle: Array, reach: Array, count: int) -> tuple[Array, Array]:
        first = np.clip(np.ceil(middle - reach), 0, count).astype(np.intp)
        return first, np.clip(np.floor(middle + reach) + 1, first, count).astype(np.intp)

    middle_row, middle_column = lattice.locate(centres[0], centres[1])
    bottom, top = find_span(middle_row, radii / lattice.dy, lattice.rows)
    owner, row = _expand_spans(np.arange(len(radii)), bottom, top - bottom)
    half_chord = np.sqrt(np.maximum(radii[owner] ** 2 - ((row - middle_row[owner]) * lattice.dy) ** 2, 0))
    left, right = find_span(middle_column[owner], half_chord / lattice.dx, lattice.columns)
    return owner, row * lattice.columns + left, row * lattice.columns + right


def _expand_spans(owners: Array, starts: Array, counts: Array) -> tuple[Array, Array]:
    """Return the owner and the value of every number in the runs that begin at `starts`."""
    offsets = np.repeat(starts - (np.cumsum(counts) - counts), counts)
    return np.repeat(owners, counts), offsets + np.arange(len(offsets))


def _split_batches(counts: Array) -> list[slice]:
    """Return slices of the runs that hold about BATCH items each."""
    cuts = np.searchsorted(np.cumsum(counts), np.arange(BATCH, counts.sum(), BATCH))
    return [slice(start, end) for start, end in pairwise([0, *cuts, len(counts)])]
