"""This module finds heights that come near their objectives and obey constraints, as a sparse quadratic program.

Each constraint has a slack that is paid for by the metre. So a constraint that can be met is met exactly, and of two
that contradict each other the cheaper gives way, there and nowhere else.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array
from ..base.errors import InputError

MAX_ITERATIONS = 500  # a town takes under a hundred
MIN_GROUP = 2000  # heights; smaller groups are solved together


@dataclass(frozen=True)
class LinearSums:
    """These are rows that each add up a few of the unknown heights, times their factors."""

    heights: Array  # (rows, terms): indices of the unknowns
    factors: Array

    def __sub__(self, other: "LinearSums") -> "LinearSums":
        return LinearSums(np.hstack([self.heights, other.heights]), np.hstack([self.factors, -other.factors]))

    @classmethod
    def from_indices(cls, heights: Array) -> "LinearSums":
        """Return one row for each of the indices `heights`, with that height alone."""
        return cls(heights[:, None], np.ones((len(heights), 1)))

    def to_matrix(self, count: int) -> sparse.csr_array:
        """Return the rows as a sparse matrix, (rows, count)."""
        rows = np.repeat(np.arange(len(self.heights)), self.heights.shape[1])
        return sparse.csr_array((self.factors.ravel(), (rows, self.heights.ravel())), (len(self.heights), count))


@dataclass(frozen=True)
class Objective:
    """Each sum should have its `value`, and its squared miss is paid for at `weight`."""

    sums: LinearSums
    value: Array | float
    weight: Array | float


@dataclass(frozen=True)
class SoftConstraint:
    """Each sum must lie between `low` and `high`, or each metre of its miss is paid for at `cost`."""

    sums: LinearSums
    low: Array | float
    high: Array | float
    cost: float
    message: str = ""  # what to tell the user; nothing for a mere preference
    names: tuple[Array, ...] = ()  # the OSM ids in each row

    def measure_miss(self, heights: Array) -> Array:
        """Return the metres by which each sum lies outside its limits, (rows,), which is negative inside them."""
        value = (heights[self.sums.heights] * self.sums.factors).sum(axis=1)
        return np.maximum(self.low - value, value - self.high)


def stack_rows(
    parts: list[Objective] | list[SoftConstraint], count: int, *names: str
) -> tuple[sparse.csr_array, Array]:
    """Return the sums of all `parts` as one matrix, (rows, count), and their fields `names`, (names, rows)."""
    columns = [
        np.concatenate([np.broadcast_to(getattr(each, name), len(each.sums.heights)) for each in parts])
        for name in names
    ]
    return sparse.vstack([each.sums.to_matrix(count) for each in parts], "csr"), np.array(columns, float)


def solve_program(start: Array, objectives: list[Objective], constraints: list[SoftConstraint], /) -> Array:
    """Return the best heights in metres, (n,).

    `start` is a rough answer, from which the heights are counted so that the numbers stay small.
    """
    objective_rows, (values, weights) = stack_rows(objectives, len(start), "value", "weight")
    constraint_rows, (low, high, costs) = stack_rows(constraints, len(start), "low", "high", "cost")
    hessian = (objective_rows.T @ sparse.diags_array(weights) @ objective_rows).tocsr()
    gradient, at_start = objective_rows.T @ (weights * (objective_rows @ start - values)), constraint_rows @ start
    groups = connected_components(abs(hessian) + abs(constraint_rows).T @ abs(constraint_rows), directed=False)[1]
    sizes = np.bincount(groups)
    small = sizes < MIN_GROUP
    batches = np.where(small, -1 - np.cumsum(sizes * small) // MIN_GROUP, np.arange(len(sizes)))[groups]
    heights = start.copy()
    for batch in np.unique(batches):
        own = np.flatnonzero(batches == batch)
        rows = np.flatnonzero(abs(constraint_rows) @ (batches == batch))
        limits = (low - at_start)[rows], (high - at_start)[rows]
        heights[own] += _solve_group(
            hessian[own][:, own], gradient[own], constraint_rows[rows][:, own], *limits, costs[rows]
        )
    return heights


def _solve_group(
    hessian: sparse.csr_array, gradient: Array, constraint_rows: sparse.csr_array, low: Array, high: Array, costs: Array
) -> Array:
    """Return the changes in metres, (n,), that solve the program for one independent group of heights."""
    import piqp  # only here, so that no other tool loads it

    count, slack = len(gradient), sparse.eye_array(len(costs), format="csr")
    has_low, has_high = np.isfinite(low), np.isfinite(high)
    rows = sparse.vstack(
        [
            sparse.hstack([-constraint_rows, -slack], "csr")[has_low],
            sparse.hstack([constraint_rows, -slack], "csr")[has_high],
        ]
    )
    solver = piqp.SparseSolver()
    solver.settings.max_iter = MAX_ITERATIONS
    solver.settings.eps_abs, solver.settings.eps_rel = 1e-5, 1e-9
    solver.setup(
        P=sparse.csc_matrix(sparse.block_diag([hessian, 0 * slack])),
        c=np.append(gradient, costs),
        G=sparse.csc_matrix(rows),
        h_u=np.append(-low[has_low], high[has_high]),
        x_l=np.append(np.full(count, -np.inf), np.zeros(len(costs))),
    )
    status = solver.solve()
    if status != piqp.PIQP_SOLVED or not np.isfinite(solver.result.x).all():
        raise InputError(f"The roads' heights could not be solved ({status.name}). Try Direct (--direct).")
    return solver.result.x[:count]
