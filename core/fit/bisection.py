"""This module subdivides a mesh adaptively, by halving triangles across their longest edge (Rivara).

That closes every crack, and lets no angle shrink below half of what it was.
"""

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array, Points2, Points3, find_sorted
from ..mesh.mesh import make_edge_keys
from ..mesh.submesh import Submesh
from .correction import Correction
from .sites import Sites

LONGEST_SAFE_EDGE = 1.6  # in spreads: a longer edge can pass a hill between its ends and its middle


def subdivide_adaptively(
    submesh: Submesh,
    ground: Points3,
    correct: Correction,
    sites: Sites,
    tolerance: float,
    vertex_budget: int,
    shortest: float,
) -> tuple[Array, float]:
    """Divide until the correction at each edge's middle is the mean of its ends, or `vertex_budget` is used up.

    Return the correction at all vertices, (vertices,), and the largest miss that is left, both in metres.
    """
    keys, sides = np.unique(make_edge_keys(submesh.corners[[1, 2, 0]], submesh.corners[[2, 0, 1]]), return_inverse=True)
    mesh = _Bisector(submesh, np.vstack([ground, correct(ground)]), keys, sides.reshape(3, -1))
    hills = sites.select(np.abs(sites.lift) > tolerance)
    tree, misses, middles = cKDTree(hills.plan.T), np.empty(0), np.empty(0)
    fresh, first, full = np.arange(submesh.corners.shape[1]), ground.shape[1], False
    while True:
        ends = mesh.ends[:, len(misses) :]
        middle = mesh.points[:, ends].mean(axis=1)
        lift = middle[3].copy()
        # Far out on a hill's skirts there is nothing to miss.
        tested = np.abs(mesh.points[3, ends]).max(axis=0) > tolerance / 4
        tested[~tested] = tree.query(middle[:2, ~tested].T, workers=-1)[0] < 2 * mesh.lengths[len(misses) :][~tested]
        lift[tested] = correct(middle[:3, tested])
        misses, middles = (
            np.append(misses, np.abs(lift - middle[3])),
            np.append(middles, np.where(tested, lift, np.nan)),
        )
        longest = mesh.find_longest_edges(fresh)
        hidden = _find_hidden_hills(
            mesh.points[:2, submesh.corners[:, fresh]].mean(axis=1), mesh.lengths[longest], hills, tree
        )
        np.maximum.at(misses, longest, hidden)
        divisible = (mesh.lengths > shortest) & (mesh.middles < 0)
        divisible[mesh.find_wedged_edges()] = False
        wanted = np.flatnonzero((misses > tolerance) & divisible & ~np.bool_(full))
        # Each division draws a few more after it, to close the cracks.
        allowed = max(vertex_budget - (mesh.points.shape[1] - first), 0) // 6
        if len(wanted) > allowed:
            wanted, full = wanted[np.argsort(-misses[wanted])[:allowed]], not allowed
        fresh = mesh.divide(wanted)
        new = np.isnan(mesh.points[3])
        mesh.points[3, new] = middles[mesh.parents[new]]
        new = np.isnan(mesh.points[3])
        mesh.points[3, new] = correct(mesh.points[:3, new])
        if not len(fresh):
            return mesh.points[3], float(misses[(mesh.middles < 0) & (mesh.lengths > 0)].max(initial=0))


def _find_hidden_hills(centres: Points2, sizes: Array, hills: Sites, tree: cKDTree) -> Array:
    """Return the height in metres of a hill that could hide in each triangle, (triangles,)."""
    hidden = np.zeros(len(sizes))
    large = np.flatnonzero(sizes > LONGEST_SAFE_EDGE * hills.spread.min(initial=np.inf))
    if len(large):
        distances, near = tree.query(centres[:, large].T, list(range(1, min(tree.n, 3) + 1)), workers=-1)
        size, spread = sizes[large, None], hills.spread[near]
        hidden[large] = (
            np.abs(hills.lift[near]) * (size > LONGEST_SAFE_EDGE * spread) * (distances < 0.6 * size + spread)
        ).max(axis=1)
    return hidden


class _Bisector:
    """This keeps the table of edges while triangles are halved. Side i of a triangle is opposite its corner i."""

    def __init__(self, submesh: Submesh, points: Array, keys: Array, sides: Array) -> None:
        """Start from `points`, (4, vertices), which are x, y, z and the correction."""
        self.submesh, self.points, self.sides = submesh, points, sides
        self.ends = np.array([keys >> 32, keys & 0xFFFFFFFF], np.int32)
        self.lengths = self._measure_lengths(self.ends)
        self.lengths[find_sorted(submesh.frozen, keys)[1]] = 0  # a frozen edge is never the longest
        self.middles, self.halves = np.full((2, len(keys)), -1)
        self.parents = np.full(points.shape[1], -1)  # the edge that each vertex divides

    def _measure_lengths(self, ends: Array) -> Array:
        """Return the lengths in plan, in metres, of the edges between the vertices `ends`, (2, ...)."""
        return np.hypot(*(self.points[:2, ends[0]] - self.points[:2, ends[1]]))

    def find_longest_edges(self, triangles: Array) -> Array:
        """Return the longest edge of each of the `triangles`, (triangles,)."""
        sides = self.sides[:, triangles]
        return sides[self.lengths[sides].argmax(axis=0), np.arange(len(triangles))]

    def find_wedged_edges(self) -> Array:
        """Return the edges of slivers along a frozen edge. Halving those would make them thinner without end."""
        sides = self.sides[:, (self.lengths[self.sides] == 0).any(axis=0)]
        lengths = self._measure_lengths(self.ends[:, sides])
        return sides[:, self.lengths[sides].max(axis=0) < lengths.max(axis=0)]

    def divide(self, wanted: Array) -> Array:
        """Halve each triangle that has a wanted or a divided edge, and return the triangles that result."""
        submesh, pending = self.submesh, self.middles >= 0
        pending[wanted] = True
        chosen = np.flatnonzero(pending[self.sides[0]] | pending[self.sides[1]] | pending[self.sides[2]])
        turn = (self.lengths[self.sides[:, chosen]].argmax(axis=0) + np.arange(3)[:, None]) % 3
        (top, left, right), (base, right_side, left_side) = submesh.corners[turn, chosen], self.sides[turn, chosen]
        edges, where = np.unique(base, return_index=True)
        whole = self.middles[edges] < 0
        self._halve(edges[whole], submesh.roots[chosen[where[whole]]])
        middle, flipped = self.middles[base], self.ends[0, base] != left
        inner = self._add_edges(np.array([top, middle]))
        submesh.corners = np.hstack([submesh.corners, [top, middle, right]])
        self.sides = np.hstack([self.sides, [self.halves[base] + ~flipped, right_side, inner]])
        submesh.corners[:, chosen], self.sides[:, chosen] = (
            [top, left, middle],
            [self.halves[base] + flipped, inner, left_side],
        )
        submesh.roots = np.append(submesh.roots, submesh.roots[chosen])
        return np.append(chosen, np.arange(len(submesh.roots) - len(chosen), len(submesh.roots)))

    def _halve(self, edges: Array, roots: Array) -> None:
        """Add a vertex at the middle of each edge, with NaN for its correction, and an edge for each half."""
        start, end = self.ends[:, edges]
        middle = (self.points[:, start] + self.points[:, end]) / 2
        middle[3], numbers = np.nan, self.points.shape[1] + np.arange(len(edges))
        self.submesh.add_vertices(self.points, middle[:2], roots)
        self.points, self.parents = np.hstack([self.points, middle]), np.append(self.parents, edges)
        halves = self._add_edges(np.array([np.c_[start, numbers].ravel(), np.c_[numbers, end].ravel()]))
        self.middles[edges], self.halves[edges] = numbers, halves[::2]

    def _add_edges(self, ends: Array) -> Array:
        """Append the edges between the vertices `ends`, (2, edges), and return their numbers."""
        count, blank = self.ends.shape[1], np.full(ends.shape[1], -1)
        self.ends, self.lengths = np.hstack([self.ends, ends]), np.append(self.lengths, self._measure_lengths(ends))
        self.middles, self.halves = np.append(self.middles, blank), np.append(self.halves, blank)
        return np.arange(count, self.ends.shape[1])
