"""Heights that stay near their wishes and obey rules, as a sparse quadratic program.

Each rule has a slack that is paid for by the metre. So a rule that can be met is met exactly, and of two that
contradict each other the cheaper gives way, there and nowhere else.
"""

from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array
from ..base.errors import InputError

LEAST_GROUP = 2000  # heights; smaller groups are solved together


@dataclass(frozen=True)
class LinearSums:
    """Rows that each add up a few heights."""

    heights: Array  # (rows, terms)
    factors: Array

    def __sub__(self, other: "LinearSums") -> "LinearSums":
        return LinearSums(np.hstack([self.heights, other.heights]), np.hstack([self.factors, -other.factors]))

    @classmethod
    def each(cls, heights: Array) -> "LinearSums":
        return cls(heights[:, None], np.ones((len(heights), 1)))

    def matrix(self, count: int) -> sparse.csr_array:
        rows = np.repeat(np.arange(len(self.heights)), self.heights.shape[1])
        return sparse.csr_array((self.factors.ravel(), (rows, self.heights.ravel())), (len(self.heights), count))


@dataclass(frozen=True)
class Objective:
    """The squared miss is paid for."""

    sums: LinearSums
    value: Array | float
    weight: Array | float


@dataclass(frozen=True)
class SoftConstraint:
    sums: LinearSums
    low: Array | float
    high: Array | float
    cost: float
    broken: str = ""  # what to tell the user; nothing for a mere preference
    names: tuple[Array, ...] = ()  # the OSM ids in each row

    def miss(self, heights: Array) -> Array:
        value = (heights[self.sums.heights] * self.sums.factors).sum(axis=1)
        return np.maximum(self.low - value, value - self.high)


def stack_rows(
    parts: list[Objective] | list[SoftConstraint], count: int, *names: str
) -> tuple[sparse.csr_array, Array]:
    columns = [
        np.concatenate([np.broadcast_to(getattr(each, name), len(each.sums.heights)) for each in parts])
        for name in names
    ]
    return sparse.vstack([each.sums.matrix(count) for each in parts], "csr"), np.array(columns, float)


def solve_program(start: Array, wishes: list[Objective], rules: list[SoftConstraint]) -> Array:
    """`start` is a rough answer, from which the heights are counted so that the numbers stay small."""
    wished, (values, weights) = stack_rows(wishes, len(start), "value", "weight")
    ruled, (low, high, costs) = stack_rows(rules, len(start), "low", "high", "cost")
    square = (wished.T @ sparse.diags_array(weights) @ wished).tocsr()
    pull, already = wished.T @ (weights * (wished @ start - values)), ruled @ start
    groups = connected_components(abs(square) + abs(ruled).T @ abs(ruled), directed=False)[1]
    sizes = np.bincount(groups)
    small = sizes < LEAST_GROUP
    batches = np.where(small, -1 - np.cumsum(sizes * small) // LEAST_GROUP, np.arange(len(sizes)))[groups]
    heights = start.copy()
    for batch in np.unique(batches):
        own = np.flatnonzero(batches == batch)
        rows = np.flatnonzero(abs(ruled) @ (batches == batch))
        limits = (low - already)[rows], (high - already)[rows]
        heights[own] += _solve_group(square[own][:, own], pull[own], ruled[rows][:, own], *limits, costs[rows])
    return heights


def _solve_group(
    square: sparse.csr_array, pull: Array, ruled: sparse.csr_array, low: Array, high: Array, costs: Array
) -> Array:
    count, slack = len(pull), sparse.eye_array(len(costs), format="csr")
    has_low, has_high = np.isfinite(low), np.isfinite(high)
    rows = sparse.vstack(
        [sparse.hstack([-ruled, -slack], "csr")[has_low], sparse.hstack([ruled, -slack], "csr")[has_high]]
    )
    solver = piqp.SparseSolver()
    solver.settings.eps_abs, solver.settings.eps_rel = 1e-5, 1e-9
    solver.setup(
        P=sparse.csc_matrix(sparse.block_diag([square, 0 * slack])),
        c=np.append(pull, costs),
        G=sparse.csc_matrix(rows),
        h_u=np.append(-low[has_low], high[has_high]),
        x_l=np.append(np.full(count, -np.inf), np.zeros(len(costs))),
    )
    status = solver.solve()
    if status not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED) or not np.isfinite(solver.result.x).all():
        raise InputError(f"The roads' heights could not be solved ({status.name}). Try Direct (--direct).")
    return solver.result.x[:count]
