"""Local least squares and inverse distance are Shepard's methods: both blend what the nearest sites predict."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array, Points3, Raster
from ..base.parallel import run_in_slices
from ..raster.grid import Lattice
from ..raster.smoothing import smoothstep

FITTED_NEIGHBOURS = 8  # neighbours in a site's quadratic
BLENDED_NEIGHBOURS = {"quadratics": 6, "heights": 12}
Predict = Callable[[Array, Array, Array, Array], Array]  # from sites, the node's x and y, and squared distances


def interpolate_inverse_distance(points: Points3, lattice: Lattice, wanted: Raster) -> Array:
    """Return heights in metres, (n,), at the `wanted` nodes, as a weighted mean of the nearest points."""
    return _blend_neighbours(
        build_kd_tree(points), lattice, wanted, BLENDED_NEIGHBOURS["heights"], lambda near, *_: points[2][near]
    )


def interpolate_least_squares(points: Points3, lattice: Lattice, wanted: Raster) -> Array:
    """Return heights in metres, (n,), at the `wanted` nodes, blended from quadratics at the nearest points."""
    tree = build_kd_tree(points)
    fits = np.empty((points.shape[1], 9))  # x, y, z, five coefficients, damping
    fits[:, :3] = points.T

    def fit(part: slice) -> None:
        distances, near = tree.query(points[:2, part].T, min(FITTED_NEIGHBOURS + 1, tree.n))
        fits[part, 3:] = _fit_quadratics(points[:, near[:, 1:]] - points[:, part, None], distances[:, -1:])

    def predict(near: Array, x: Array, y: Array, squares: Array) -> Array:
        site_x, site_y, z, a, b, c, d, e, damping = np.moveaxis(fits.take(near, 0), -1, 0)
        x, y = x - site_x, y - site_y
        # A quadratic that fits badly must not be followed far, or it overshoots in every gap.
        return z + (x * (a + c * x + d * y) + y * (b + e * y)) / (1 + damping * squares * squares)

    run_in_slices(fit, tree.n, 24)
    return _blend_neighbours(tree, lattice, wanted, BLENDED_NEIGHBOURS["quadratics"], predict)


def build_kd_tree(points: Points3) -> cKDTree:
    """Return a k-d tree of `points` in plan."""
    return cKDTree(points[:2].T, balanced_tree=False, compact_nodes=False)


def _fit_quadratics(offsets: Array, reach: Array) -> Array:
    """Return five coefficients and a damping for each site, (sites, 6).

    The quadratic passes through the site, and best fits the `offsets` of its neighbours, (3, sites, neighbours).
    """
    (x, y), z, reach = np.ascontiguousarray((offsets[:2] / reach).transpose(0, 2, 1)), offsets[2].T, reach[:, 0]
    terms = np.array([x, y, x * x, x * y, y * y])
    normal, right = np.einsum("ikn,jkn->ijn", terms, terms), (terms * z).sum(axis=1)
    # Where the neighbours cannot tell a slope from a curve, it is a slope.
    prior = np.diag([0.03, 0.03, 1, 1, 1])[..., None]
    inverse = _invert(normal + 1e-9 * prior)
    fitted = (terms * (inverse * right).sum(axis=1)[:, None]).sum(axis=0)
    misfit = ((fitted - z) ** 2).sum(axis=0) / np.maximum((z * z).sum(axis=0), 1e-30)
    # Neighbours on one side, or along a line, can fit well and still say little about the ground beside them.
    leverage = np.abs(np.trace(inverse))
    misfit = np.minimum(misfit * np.maximum(leverage / 10, 1) + smoothstep(np.log10(leverage), 5, 7), 1)
    if len(z) < FITTED_NEIGHBOURS:  # too few to show a misfit
        misfit += 0.1
    regularised = (_invert(normal + (1e-9 + misfit) * prior) * right).sum(axis=1)
    return np.vstack([regularised / reach ** np.array([[1], [1], [2], [2], [2]]), misfit / reach**4]).T


def _invert(matrices: Array) -> Array:
    """Invert positive definite matrices, (size, size, n), in place. numpy would start BLAS threads that fight ours."""
    for pivot in range(len(matrices)):
        scale, column = 1 / matrices[pivot, pivot], matrices[:, pivot].copy()
        column[pivot], matrices[:, pivot], matrices[pivot, pivot] = 0, 0, 1
        matrices[pivot] *= scale
        matrices -= column[:, None] * matrices[pivot]
    return matrices


def _blend_neighbours(tree: cKDTree, lattice: Lattice, wanted: Raster, count: int, predict: Predict) -> Array:
    """Return the weighted mean, (n,), of what the `count` nearest sites predict at the `wanted` nodes.

    Weights fall with the square of the distance, and reach zero at the first site left out, so there is no step.
    """
    nodes, xs, ys = np.flatnonzero(wanted), lattice.xs, lattice.ys
    heights = np.empty(len(nodes))

    def blend(part: slice) -> None:
        row, column = np.divmod(nodes[part], lattice.columns)
        at = np.stack([xs[column], ys[row]], axis=1)
        distances, near = tree.query(at, count + 1)
        cutoff, distances = distances[:, -1:] * (1 + 1e-9), np.maximum(distances[:, : min(count, tree.n)], 1e-9)
        weights = (1 / distances - 1 / cutoff) ** 2
        predicted = predict(near[:, : distances.shape[1]], at[:, :1], at[:, 1:], distances * distances)
        heights[part] = np.einsum("ij,ij->i", weights, predicted) / weights.sum(axis=1)

    run_in_slices(blend, len(nodes), 2 * count)
    return heights
