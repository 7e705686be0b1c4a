"""The smooth fill is a thin plate under slight tension, which meets the heights and the slopes at a hole's edge.

The plate is stiffest in the direction in which the ground nearby is straightest, so ridges and valleys carry on across.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg, ndimage, sparse
from scipy.sparse.linalg import splu

from ..base.arrays import Array, Raster
from ..base.parallel import start_in_background
from ..raster.smoothing import blur, dilate, downsample_by_two, fill_nodata
from .roughness import HEADINGS, measure_bumps

TENSION = 0.01  # against bending, for each cell squared; it keeps a steep rim from swinging far into the hole
BAND = 10  # nodes from the edge; further in, a large hole is solved on a coarser lattice
MIN_DEEP = 4000
WIDEST_BAND = 46  # unknowns; a hole 22 nodes across has this
Values = Callable[[Array], Array]  # from flat indices to (nodes, fields)
Stiffness = Callable[[Array, Array], Array]  # from rows and columns to (HEADINGS, nodes)


def get_even_stiffness(row: Array, column: Array) -> Array:
    """Return a stiffness of 1 in every direction, (HEADINGS, nodes)."""
    return np.ones((len(HEADINGS), len(row)))


def measure_stiffness(z: Raster) -> Stiffness:
    """Return a stiffness that is greatest along the grain of the known ground in `z`."""
    sparse_z = z[::2, ::2]
    if min(sparse_z.shape) < 8:
        return get_even_stiffness
    bumps = np.array(
        [
            np.pad(measure_bumps(sparse_z, 2 * r, 2 * c), [[2 * r], [2 * abs(c)]], constant_values=np.nan)
            for r, c in HEADINGS
        ]
    )
    known = np.isfinite(bumps)
    total, count = (
        blur(downsample_by_two(each), 1.3) for each in (np.where(known, bumps**2, 0), known.astype(np.float32))
    )
    squares = total / np.where(count > 0.5, count, np.float32(np.nan)) + np.float32(1e-6)
    # Each pair of crossing directions shares a sum of two.
    first, second = (0.95 * fill_nodata((a - b) / (a + b)) for a, b in (squares[:2], squares[2:]))
    weights = 1 / np.square([1 + first, 1 - first, 1 + second, 1 - second])
    weights = (weights / weights.mean(axis=0)).reshape(len(HEADINGS), -1)
    return lambda row, column: weights.take(row // 4 * first.shape[1] + column // 4, axis=1)


class ThinPlate:
    """A plate maps values at known nodes linearly to values at `nodes`. Its cost follows the holes, not the lattice."""

    def __init__(
        self,
        unknown: Raster,
        known: Raster,
        aspect: float,
        stiffness: Stiffness = get_even_stiffness,
        tension: float = TENSION,
    ) -> None:
        """Set up the system. `aspect` is dy / dx, and nodes that are neither unknown nor known play no part."""
        self.nodes, self._columns = np.flatnonzero(unknown), unknown.shape[1]
        deep = _find_deep_nodes(unknown, known)
        self._is_deep = deep.ravel()[self.nodes]
        self._coarse: ThinPlate | None = None
        if self._is_deep.any():
            self._coarse = ThinPlate(
                unknown[::2, ::2], known[::2, ::2], aspect, lambda r, c: stiffness(2 * r, 2 * c), 4 * tension
            )
            self._finer = _make_upsampling(self.nodes[self._is_deep], self._columns, self._coarse)
        solved = self.nodes[~self._is_deep]
        # Hole by hole, which keeps the system of small ones narrow.
        holes = ndimage.label(dilate(unknown & ~deep, 1), np.ones((3, 3)))[0].ravel()[solved]
        order = np.argsort(holes, kind="stable")
        self._solved = np.flatnonzero(~self._is_deep)[order]
        weights, beside = _build_stencils(solved[order], unknown | known, aspect, stiffness, tension)
        numbers = np.full(unknown.size, -1, np.int32)
        numbers[solved[order]] = np.arange(len(solved))
        own = numbers.take(beside)
        is_given = (own < 0) & (weights != 0)
        given, which = _find_unique(beside[is_given], unknown.size)
        pulls = sparse.csc_array(
            (-weights[is_given], (np.flatnonzero(is_given) % max(len(solved), 1), which)), (len(solved), len(given))
        )
        is_inner = deep.ravel()[given]
        self._rim, self._inner = given[~is_inner], np.searchsorted(self.nodes, given[is_inner])
        self._pulls = pulls[:, ~is_inner], pulls[:, is_inner]
        weights[is_given] = 0
        self._solve = _factorise(weights, own, holes[order])

    def fill(self, values: Values) -> Array:
        """Return the values at the unknown nodes, (nodes, fields), from a function that gives the known ones."""
        rim = values(self._rim).astype(float)
        result = np.zeros((len(self.nodes), rim.shape[1]))
        if self._coarse is not None:
            half = self._coarse._columns
            coarse = self._coarse.fill(lambda at: values(at // half * 2 * self._columns + at % half * 2))
            result[self._is_deep] = self._finer @ coarse
        result[self._solved] = self._solve(self._pulls[0] @ rim + self._pulls[1] @ result[self._inner])
        return result

    def fill_from(self, field: Raster) -> Array:
        """Return the values at the unknown nodes, (nodes,), from one value for each node of the lattice."""
        return self.fill(lambda at: field.ravel()[at, None])[:, 0]


def _find_deep_nodes(unknown: Raster, known: Raster) -> Raster:
    """Return the mask of nodes with only unknown ones around them, if they are enough to be worth a coarser lattice."""
    if np.count_nonzero(unknown) < MIN_DEEP or not known[::2, ::2].any():
        return np.zeros_like(unknown)
    deep = ~dilate(np.pad(~unknown, 1, constant_values=True), BAND)[1:-1, 1:-1]
    return deep if np.count_nonzero(deep) >= MIN_DEEP else np.zeros_like(unknown)


def _make_upsampling(nodes: Array, columns: int, coarse: ThinPlate) -> sparse.csr_array:
    """Return cubic weights, (nodes, coarse nodes), from the unknown nodes of the lattice of every second node."""
    row, column = np.divmod(nodes, columns)
    cubic, steps = np.array([[0, 16, 0, 0], [-1, 9, 9, -1]], np.float32) / 16, np.arange(-1, 3)
    around = (row[:, None, None] // 2 + steps[:, None]) * coarse._columns + column[:, None, None] // 2 + steps
    weights = cubic[row % 2][:, :, None] * cubic[column % 2][:, None, :]
    used = weights != 0
    starts = np.concatenate([[0], np.cumsum(used.sum(axis=(1, 2)))])
    return sparse.csr_array(
        (weights[used], np.searchsorted(coarse.nodes, around[used]), starts), (len(nodes), len(coarse.nodes))
    )


def _build_stencils(
    nodes: Array, present: Raster, aspect: float, stiffness: Stiffness, tension: float
) -> tuple[Array, Array]:
    """Return each node's equation, as weights and the flat indices of their nodes, both (17, nodes)."""
    columns, padded = present.shape[1], np.pad(present, 2)
    places = nodes + nodes // columns * 4 + 2 * padded.shape[1] + 2
    marked = np.zeros(padded.shape, bool)
    marked.ravel()[places] = True
    near = np.flatnonzero(dilate(marked, 1) & padded)
    row, column = np.divmod(near, padded.shape[1])
    # The first term settles a part that touches no known node.
    weights, steps, bends = [np.full(len(nodes), 1e-11)], [0], np.zeros(padded.size, np.float32)
    for (up, across), stiff in zip(HEADINGS, stiffness(row - 2, column - 2), strict=True):
        step, square = up * padded.shape[1] + across, up * up * aspect + across * across / aspect
        bends[near] = stiff * (padded.take(near - step) & padded.take(near + step))
        middle = bends.take(places) * (scale := np.array([2 / 3 / square**2]))
        for sign in (-1, 1):
            side = bends.take(places + sign * step) * scale
            pull = 0 if up and across else padded.take(places + sign * step) * (tension / square)
            weights[0] += 2 * middle + side + pull
            weights += [-2 * (middle + side) - pull, side]
            steps += [sign * times * (up * columns + across) for times in (1, 2)]
    return np.array(weights), np.clip(nodes.astype(np.int32) + np.array(steps, np.int32)[:, None], 0, present.size - 1)


def _factorise(weights: Array, beside: Array, holes: Array) -> Callable[[Array], Array]:
    """Return a solver of the equations. `beside` numbers the unknowns, which are sorted by their `holes`.

    All small holes are one banded system, which takes a fraction of a sparse solver's time.
    """
    behind = np.arange(len(holes), dtype=np.int32) - beside
    behind[weights == 0] = -1
    is_small = ~np.isin(holes, holes[behind.max(axis=0, initial=0) > WIDEST_BAND], kind="table")
    small, large = np.flatnonzero(is_small), np.flatnonzero(~is_small)
    term, row = np.nonzero(weights[:, large])
    column = (np.cumsum(~is_small) - 1)[beside[term, large[row]]]
    system = sparse.csc_array((weights[term, large[row]], (row, column)), (len(large), len(large)))
    factorise = partial(splu, system, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    factors = start_in_background(factorise) if len(large) else None
    band = np.zeros((len(small), WIDEST_BAND + 1))
    for values, offsets in zip(weights, behind, strict=True):
        if offsets.max(initial=-1) >= 0:
            rows = np.flatnonzero((offsets := offsets.take(small)) >= 0)
            band.ravel()[rows * band.shape[1] - offsets.take(rows) * WIDEST_BAND] = values.take(small.take(rows))
    banded = linalg.cholesky_banded(band.T, True, True, False) if len(small) else None

    def solve(pulls: Array) -> Array:
        result = np.empty_like(pulls)
        if banded is not None:
            result[small] = linalg.cho_solve_banded((banded, True), pulls[small], check_finite=False)
        if factors is not None:
            result[large] = factors.result().solve(pulls[large])
        return result

    return solve


def _find_unique(indices: Array, size: int) -> tuple[Array, Array]:
    """Return what np.unique does with its inverse. Many indices are quicker to mark than to sort."""
    if len(indices) < size // 20:
        return np.unique(indices, return_inverse=True)
    marked = np.zeros(size, bool)
    marked[indices] = True
    return np.flatnonzero(marked), (np.cumsum(marked, dtype=np.int32) - 1)[indices]
