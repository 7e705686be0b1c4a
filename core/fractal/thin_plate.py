"""The smooth fill is a thin plate under slight tension, which meets the heights and the slopes at a hole's edge.

The plate is stiffest in the direction in which the ground nearby is straightest, so ridges and valleys carry on across.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from ..base.arrays import Array, Raster
from ..base.parallel import start_in_background
from ..raster.smoothing import blur, downsample_by_two, fill_nodata
from .roughness import HEADINGS, measure_bumps

TENSION = 0.01  # against bending, for each cell squared; it keeps a steep rim from swinging far into the hole
BAND = 10  # nodes from the edge; further in, a large hole is solved on a coarser lattice
MIN_DEEP = 4000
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
    anisotropies = [fill_nodata((a - b) / (a + b)) for a, b in (squares[:2], squares[2:])]

    def stiffness(row: Array, column: Array) -> Array:
        at = np.array([row, column]) / 4 - 0.25
        first, second = (
            0.95 * ndimage.map_coordinates(anisotropy, at, order=1, mode="nearest") for anisotropy in anisotropies
        )
        weights = np.array([1 + first, 1 - first, 1 + second, 1 - second], float) ** -2
        return weights / weights.mean(axis=0)

    return stiffness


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
        energy, touched = _build_energy(solved, unknown | known, aspect, stiffness, tension)
        free, own_deep = np.isin(touched, solved, True), deep.ravel()[touched]
        self._rim, self._inner = touched[~free & ~own_deep], np.searchsorted(self.nodes, touched[own_deep])
        own = energy[:, free].T.tocsr()
        self._pulls = -(own @ energy[:, ~free & ~own_deep]), -(own @ energy[:, own_deep])
        # The last term settles a part that touches no known node.
        system = (own @ own.T + 1e-12 * sparse.eye_array(len(solved))).tocsc()
        factorise = partial(splu, system, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        # The noise is made meanwhile, on the other core.
        self._factors = start_in_background(factorise) if len(solved) else None

    def fill(self, values: Values) -> Array:
        """Return the values at the unknown nodes, (nodes, fields), from a function that gives the known ones."""
        rim = values(self._rim).astype(float)
        result = np.zeros((len(self.nodes), rim.shape[1]))
        if self._coarse is not None:
            half = self._coarse._columns
            coarse = self._coarse.fill(lambda at: values(at // half * 2 * self._columns + at % half * 2))
            result[self._is_deep] = self._finer @ coarse
        if self._factors is not None:
            result[~self._is_deep] = self._factors.result().solve(
                self._pulls[0] @ rim + self._pulls[1] @ result[self._inner]
            )
        return result

    def fill_from(self, field: Raster) -> Array:
        """Return the values at the unknown nodes, (nodes,), from one value for each node of the lattice."""
        return self.fill(lambda at: field.ravel()[at, None])[:, 0]


def _find_deep_nodes(unknown: Raster, known: Raster) -> Raster:
    """Return the mask of nodes with only unknown ones around them, if they are enough to be worth a coarser lattice."""
    if np.count_nonzero(unknown) < MIN_DEEP or not known[::2, ::2].any():
        return np.zeros_like(unknown)
    deep = ndimage.minimum_filter(unknown, 2 * BAND + 1, mode="constant")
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


def _build_energy(
    nodes: Array, present: Raster, aspect: float, stiffness: Stiffness, tension: float
) -> tuple[sparse.csc_array, Array]:
    """Return every bend and slope that involves `nodes`, as rows over the nodes that they touch, and those nodes."""
    rows, columns = present.shape
    around = (np.arange(-1, 2)[:, None] * columns + np.arange(-1, 2)).reshape(-1, 1)
    near = _find_unique(np.clip(nodes + around, 0, present.size - 1).ravel(), present.size)[0]
    row, column = np.divmod(near, columns)
    members, weights, lengths = [], [], []
    for (up, across), stiff in zip(HEADINGS, stiffness(row, column), strict=True):
        length = np.sqrt(up * up * aspect + across * across / aspect)
        bend = [-1, 0, 1], np.array([1, -2, 1]) * np.sqrt(2 / 3 * stiff)[:, None] / length**2
        slope = [0, 1], np.broadcast_to(np.array([1, -1]) * np.sqrt(tension) / length, (len(near), 2))
        for steps, terms in (bend,) if up and across else (bend, slope):
            r, c = row[:, None] + up * np.array(steps), column[:, None] + across * np.array(steps)
            whole = ((r >= 0) & (r < rows) & (c >= 0) & (c < columns) & present.take(r * columns + c, mode="clip")).all(
                1
            )
            members.append((r * columns + c)[whole].ravel())
            weights.append(terms[whole].ravel())
            lengths.append(np.full(np.count_nonzero(whole), len(steps)))
    touched, places = _find_unique(np.concatenate([*members, nodes]), present.size)
    starts = np.concatenate([[0], np.cumsum(np.concatenate(lengths))])
    energy = sparse.csr_array((np.concatenate(weights), places[: starts[-1]], starts), (len(starts) - 1, len(touched)))
    return energy.tocsc(), touched


def _find_unique(indices: Array, size: int) -> tuple[Array, Array]:
    """Return what np.unique does with its inverse. Many indices are quicker to mark than to sort."""
    if len(indices) < size // 20:
        return np.unique(indices, return_inverse=True)
    marked = np.zeros(size, bool)
    marked[indices] = True
    return np.flatnonzero(marked), (np.cumsum(marked, dtype=np.int32) - 1)[indices]
