"""Adaptive subdivision. Triangles are halved across their longest edge (Rivara), which closes every crack and lets no
angle shrink below half of what it was."""

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array, find_sorted
from ..mesh.mesh import make_edge_keys
from .correction import Correction
from .sites import Sites
from .submesh import Submesh

HIDING = 1.6  # in spreads: a longer edge can pass a hill between its ends and its middle


def subdivide_adaptively(
    work: Submesh, ground: Array, correct: Correction, sites: Sites, tolerance: float, room: int, shortest: float
) -> tuple[Array, float]:
    """Divide until C at the middle of each edge is the mean of its ends, or `room` new vertices are used up.

    `ground` is (3, vertices). Gives C at all vertices, and the largest miss that is left.
    """
    keys, sides = np.unique(make_edge_keys(work.corners[[1, 2, 0]], work.corners[[2, 0, 1]]), return_inverse=True)
    mesh = _Bisector(work, np.vstack([ground, correct(ground)]), keys, sides.reshape(3, -1))
    hills = sites.select(np.abs(sites.lift) > tolerance)
    tree, misses, middles = cKDTree(hills.plan.T), np.empty(0), np.empty(0)
    fresh, first, full = np.arange(work.corners.shape[1]), ground.shape[1], False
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
        longest = mesh.longest(fresh)
        hidden = _find_hidden_hills(
            mesh.points[:2, work.corners[:, fresh]].mean(axis=1), mesh.lengths[longest], hills, tree
        )
        np.maximum.at(misses, longest, hidden)
        divisible = (mesh.lengths > shortest) & (mesh.middles < 0)
        divisible[mesh.wedged()] = False
        wanted = np.flatnonzero((misses > tolerance) & divisible & ~np.bool_(full))
        # Each division draws a few more after it, to close the cracks.
        allowed = max(room - (mesh.points.shape[1] - first), 0) // 6
        if len(wanted) > allowed:
            wanted, full = wanted[np.argsort(-misses[wanted])[:allowed]], not allowed
        fresh = mesh.divide(wanted)
        new = np.isnan(mesh.points[3])
        mesh.points[3, new] = middles[mesh.parents[new]]
        new = np.isnan(mesh.points[3])
        mesh.points[3, new] = correct(mesh.points[:3, new])
        if not len(fresh):
            return mesh.points[3], float(misses[(mesh.middles < 0) & (mesh.lengths > 0)].max(initial=0))


def _find_hidden_hills(centres: Array, sizes: Array, hills: Sites, tree: cKDTree) -> Array:
    """The height of a hill that could hide in each triangle."""
    hidden = np.zeros(len(sizes))
    large = np.flatnonzero(sizes > HIDING * hills.spread.min(initial=np.inf))
    if len(large):
        distances, near = tree.query(centres[:, large].T, list(range(1, min(tree.n, 3) + 1)), workers=-1)
        size, spread = sizes[large, None], hills.spread[near]
        hidden[large] = (np.abs(hills.lift[near]) * (size > HIDING * spread) * (distances < 0.6 * size + spread)).max(
            axis=1
        )
    return hidden


class _Bisector:
    """Side i of a triangle is the edge opposite its corner i."""

    def __init__(self, work: Submesh, points: Array, keys: Array, sides: Array) -> None:
        self.work, self.points, self.sides = work, points, sides
        self.ends = np.array([keys >> 32, keys & 0xFFFFFFFF], np.int32)
        self.lengths = self._lengths(self.ends)
        self.lengths[find_sorted(work.frozen, keys)[1]] = 0  # a frozen edge is never the longest
        self.middles, self.halves = np.full((2, len(keys)), -1)
        self.parents = np.full(points.shape[1], -1)  # the edge that each vertex divides

    def _lengths(self, ends: Array) -> Array:
        return np.hypot(*(self.points[:2, ends[0]] - self.points[:2, ends[1]]))

    def longest(self, triangles: Array) -> Array:
        sides = self.sides[:, triangles]
        return sides[self.lengths[sides].argmax(axis=0), np.arange(len(triangles))]

    def wedged(self) -> Array:
        """The edges of flat triangles along a frozen edge. Halving those would make them flatter without end."""
        sides = self.sides[:, (self.lengths[self.sides] == 0).any(axis=0)]
        lengths = self._lengths(self.ends[:, sides])
        return sides[:, self.lengths[sides].max(axis=0) < lengths.max(axis=0)]

    def divide(self, wanted: Array) -> Array:
        """Halve each triangle that has a wanted or a divided edge. Gives the triangles that result."""
        work, pending = self.work, self.middles >= 0
        pending[wanted] = True
        chosen = np.flatnonzero(pending[self.sides[0]] | pending[self.sides[1]] | pending[self.sides[2]])
        turn = (self.lengths[self.sides[:, chosen]].argmax(axis=0) + np.arange(3)[:, None]) % 3
        (top, left, right), (base, right_side, left_side) = work.corners[turn, chosen], self.sides[turn, chosen]
        edges, where = np.unique(base, return_index=True)
        whole = self.middles[edges] < 0
        self._halve(edges[whole], work.roots[chosen[where[whole]]])
        middle, flipped = self.middles[base], self.ends[0, base] != left
        inner = self._add_edges(np.array([top, middle]))
        work.corners = np.hstack([work.corners, [top, middle, right]])
        self.sides = np.hstack([self.sides, [self.halves[base] + ~flipped, right_side, inner]])
        work.corners[:, chosen], self.sides[:, chosen] = (
            [top, left, middle],
            [self.halves[base] + flipped, inner, left_side],
        )
        work.roots = np.append(work.roots, work.roots[chosen])
        return np.append(chosen, np.arange(len(work.roots) - len(chosen), len(work.roots)))

    def _halve(self, edges: Array, roots: Array) -> None:
        start, end = self.ends[:, edges]
        middle = (self.points[:, start] + self.points[:, end]) / 2
        middle[3], numbers = np.nan, self.points.shape[1] + np.arange(len(edges))
        self.work.add(self.points, middle[:2], roots)
        self.points, self.parents = np.hstack([self.points, middle]), np.append(self.parents, edges)
        halves = self._add_edges(np.array([np.c_[start, numbers].ravel(), np.c_[numbers, end].ravel()]))
        self.middles[edges], self.halves[edges] = numbers, halves[::2]

    def _add_edges(self, ends: Array) -> Array:
        count, blank = self.ends.shape[1], np.full(ends.shape[1], -1)
        self.ends, self.lengths = np.hstack([self.ends, ends]), np.append(self.lengths, self._lengths(ends))
        self.middles, self.halves = np.append(self.middles, blank), np.append(self.halves, blank)
        return np.arange(count, self.ends.shape[1])
