"""A smooth field of shifts is fitted to each window's equations, by conjugate gradients. All lengths are in cells.

The field is far stiffer on still ground than in a slide, and a plain slope shows only one direction. So the
preconditioner works on ever coarser grids, with each place's own equations.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..base.arrays import Array, Raster, RasterStack

MAX_ITERATIONS = 30
TOLERANCE = 1e-4  # of the first residual's energy; the caller linearises again anyway
SHORTEST_WAVE = 4.0  # the Laplacian's eigenvalue in the middle of the waves that only a grid's own nodes can carry
DAMPING = 1e-3  # for each window, in the preconditioner: keeps it finite where nothing is seen


@dataclass(frozen=True)
class Stiffness:
    """Each of these is one over the variance that is expected. A sudden step in one slows the solver down."""

    bend: Raster  # of the shift in plan's Laplacian
    kink: Raster  # of the step in that Laplacian to the next window
    rise: float  # of the step in the vertical shift to the next window


def multiply(matrix: Array, vector: RasterStack) -> RasterStack:
    """Return `matrix @ vector` in each window."""
    return np.einsum("ijrc,jrc->irc", matrix, vector)


def measure_bend(field: RasterStack, weight: Raster | None = None) -> RasterStack:
    """Return the sum of the steps from each window to its four neighbours: a Laplacian with free edges."""
    flat, columns = field.reshape(len(field), -1), field.shape[2]
    result = np.zeros_like(flat)
    for apart in (columns, 1):
        step = flat[:, apart:] - flat[:, :-apart]
        if apart == 1:
            step[:, columns - 1 :: columns] = 0  # from the end of one row to the start of the next
        if weight is not None:
            step *= weight.ravel()[:-apart]
        result[:, :-apart] += step
        result[:, apart:] -= step
    return result.reshape(field.shape)


class FieldSolver:
    """This solves for fields, (3, rows, columns), on windows of one `shape`."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._down: list[tuple[sparse.csr_array, sparse.csr_array]] = []
        rows, columns = shape
        while max(rows, columns) > 1:
            self._down.append((_make_halving_matrix(rows, 3), _make_halving_matrix(columns, 1)))
            rows, columns = -(-rows // 2), -(-columns // 2)
        self._up = [(first.T.tocsr(), second.T.tocsr()) for first, second in self._down]

    def solve_step(self, field: RasterStack, matrix: Array, side: RasterStack, stiffness: Stiffness) -> RasterStack:
        """Return the step from `field` that best meets `matrix @ step = side` in each window, and leaves it smooth."""

        def penalise(values: RasterStack) -> RasterStack:
            bend = measure_bend(values)
            bend[:2] = measure_bend(stiffness.bend * bend[:2] - measure_bend(bend[:2], stiffness.kink))
            bend[2] *= -stiffness.rise
            return bend

        inverses = self._invert_levels(matrix, stiffness)
        step, way, rest, sizes = np.zeros_like(side), np.zeros_like(side), side - penalise(field), [1.0]
        for _ in range(MAX_ITERATIONS):
            guess = self._precondition(rest, inverses)
            sizes.append(_dot(rest, guess))
            if sizes[-1] <= TOLERANCE * sizes[1]:
                break
            way = guess + sizes[-1] / sizes[-2] * way
            pushed = multiply(matrix, way) + penalise(way)
            length = sizes[-1] / (_dot(way, pushed) + 1e-20)
            step += length * way
            rest -= length * pushed
        return step

    def _invert_levels(self, matrix: Array, stiffness: Stiffness) -> list[Array]:
        """Return the inverse of each node's equations on each grid, for waves as short as that grid carries."""
        penalties = np.array([stiffness.bend, stiffness.kink, np.ones_like(stiffness.bend)])
        pooled = [matrix[0], matrix[[1, 1, 2], [1, 2, 2]], penalties]
        inverses = []
        for level in range(len(self._down) + 1):
            if level:
                pooled = [_resample(each, *self._down[level - 1]) for each in pooled]
            (xx, xy, xz), (yy, yz, zz), (bend, kink, count) = (each.astype(float) for each in pooled)
            wave = SHORTEST_WAVE / 4**level if level < len(self._down) else 0
            # On a plane the three shifts cannot be told apart, and rounding must not decide.
            damping = DAMPING * count + 1e-5 * (xx + yy + zz)
            plan = (bend + kink * wave) * wave**2 + damping
            xx, yy, zz = xx + plan, yy + plan, zz + stiffness.rise * count * wave + damping
            a, b, c = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
            d, e, f = xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy
            inverse = np.array([[a, b, c], [b, d, e], [c, e, f]]) / (xx * a + xy * b + xz * c)
            inverses.append(inverse.astype(np.float32))
        return inverses

    def _precondition(self, rest: RasterStack, inverses: list[Array], level: int = 0) -> RasterStack:
        guess = multiply(inverses[level], rest)
        if level < len(self._down):
            coarse = self._precondition(_resample(rest, *self._down[level]), inverses, level + 1)
            guess += _resample(coarse, *self._up[level])
        return guess


def _dot(first: RasterStack, second: RasterStack) -> float:
    return float(np.einsum("brc,brc->br", first, second).sum(dtype=float))


def _make_halving_matrix(count: int, bands: int) -> sparse.csr_array:
    """Return the matrix that pools `count` nodes into half as many by quadratic B-splines, in each of `bands`."""
    half, nodes = -(-count // 2), np.arange(count)
    nearest = np.clip([nodes // 2, nodes // 2 + 2 * (nodes % 2) - 1], 0, half - 1).T
    pools = nearest + half * np.arange(bands)[:, None, None]
    weights = np.tile(np.array([0.75, 0.25], np.float32), bands * count)
    spread = sparse.csr_array((weights, pools.ravel(), 2 * np.arange(bands * count + 1)), (bands * count, bands * half))
    return spread.T.tocsr()


def _resample(values: RasterStack, rows: sparse.csr_array, columns: sparse.csr_array) -> RasterStack:
    """Apply one matrix to the rows of all three bands, and another to their columns."""
    flat = values.reshape(-1, values.shape[2])
    # Crossing the rows needs a transposed copy, so it is done while there are few.
    flat = (columns @ (rows @ flat).T).T if rows.shape[0] < rows.shape[1] else rows @ (columns @ flat.T).T
    return np.ascontiguousarray(flat).reshape(3, -1, flat.shape[1])
