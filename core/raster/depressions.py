"""Depressions are found and breached here, on a graph of basins (Cordonnier and others, 2019)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..base.arrays import Array, Raster

# Rows and columns. The last four are the first four reversed.
STEPS = ((0, 1), (1, 0), (1, 1), (1, -1), (0, -1), (-1, 0), (-1, -1), (-1, 1))


@dataclass(frozen=True)
class Neighbours:
    """These are some of a raster's nodes, numbered in their order, with the eight around each."""

    table: Array  # (8, n). A node stands in for the neighbours that it lacks
    is_exit: Array  # (n,): where water leaves

    @classmethod
    def from_mask(cls, used: Raster, exits: Raster) -> "Neighbours":
        """Return the nodes that are `used`."""
        padded = np.pad(used, 1)
        at, numbers = np.flatnonzero(padded), np.full(padded.size, -1, np.int32)
        numbers[at] = own = np.arange(len(at), dtype=np.int32)
        table = np.empty((len(STEPS), len(at)), np.int32)
        for row, (up, across) in zip(table, STEPS, strict=True):
            numbers.take(at + up * padded.shape[1] + across, out=row, mode="clip")
            np.copyto(row, own, where=row < 0)
        return cls(table, exits[used])

    @classmethod
    def from_shape(cls, shape: tuple[int, ...], exits: Raster | None = None) -> "Neighbours":
        """Return all the nodes of a raster. Water leaves at its border, and at `exits`."""
        border = ~np.pad(np.ones(np.maximum(np.subtract(shape, 2), 0), bool), 1)[: shape[0], : shape[1]]
        return cls.from_mask(np.ones(shape, bool), border if exits is None else border | exits)

    def descend(self, z: Array, kinds: Array | None = None) -> Array:
        """Return the steepest way down from each node, among nodes of its own kind. A pit or an exit has itself."""
        own = np.arange(len(z), dtype=np.int32)
        receivers, steepest = own.copy(), np.zeros(len(z), z.dtype)
        for row, step in zip(self.table, STEPS, strict=True):
            drop = (z - z.take(row)) * np.float32(1 / np.hypot(*step))
            if kinds is not None:
                drop *= kinds == kinds.take(row)
            receivers += (drop > steepest) * (row - receivers)
            np.maximum(steepest, drop, out=steepest)
        return np.where(self.is_exit, own, receivers)


@dataclass(frozen=True)
class Basins:
    """Each basin drains to one pit, and spills over a pass into its parent. Basin 0 is all that reaches an exit."""

    receivers: Array  # (n,), as `Neighbours.descend` gives them
    labels: Array  # (n,): each node's basin
    pits: Array  # (basins,): nodes
    parents: Array
    passes: Array  # (2, basins): the nodes on the basin's own side of its pass, and on its parent's
    spill: Array  # the height of the highest pass on the way out

    @classmethod
    def find(cls, nodes: Neighbours, z: Array, slack: Array | None = None) -> "Basins":
        """Return the basins of heights `z`.

        With `slack`, passes count as if they were cut by that many metres, and no basin mixes nodes that can be cut
        with nodes that cannot.
        """
        receivers = nodes.descend(z, None if slack is None else slack > 0)
        pits = np.flatnonzero((receivers == np.arange(len(z))) & ~nodes.is_exit)
        numbers, count = np.zeros(len(z), np.int32), len(pits) + 1
        numbers[pits] = np.arange(1, count)
        labels = numbers.take(_follow_to_end(receivers))
        borders = [np.flatnonzero(labels != labels.take(row)) for row in nodes.table[:4]]
        near = np.concatenate(borders)
        far = np.concatenate([row[at] for row, at in zip(nodes.table, borders, strict=False)])
        heights = np.maximum(z[near], z[far])
        if slack is not None:
            one, other = slack[near], slack[far]
            heights = np.where(
                (one > 0) == (other > 0), heights - np.minimum(one, other), np.where(one > 0, z[far], z[near])
            )
        first, second = np.minimum(labels[near], labels[far]), np.maximum(labels[near], labels[far])
        # The lowest pass between each two basins. Its rank is its weight, so the spanning tree names it again.
        pairs, pair = np.unique(first.astype(np.int64) * count + second, return_inverse=True)
        lowest, chosen = np.full(len(pairs), np.inf, heights.dtype), np.empty(len(pairs), np.intp)
        np.minimum.at(lowest, pair, heights)
        is_lowest = np.flatnonzero(heights == lowest[pair])
        chosen[pair[is_lowest]] = is_lowest
        chosen = chosen[np.argsort(lowest, kind="stable")]
        graph = sparse.csr_array((np.arange(1.0, len(chosen) + 1), (first[chosen], second[chosen])), (count, count))
        tree = csgraph.minimum_spanning_tree(graph, overwrite=True)
        parents = np.maximum(csgraph.breadth_first_order(tree, 0, directed=False)[1], 0)
        used = chosen[tree.data.astype(np.intp) - 1]
        ends = np.array([near[used], far[used]])
        ends = np.where(parents[labels[ends[0]]] == labels[ends[1]], ends, ends[::-1])
        all_pits = np.append(0, pits)
        passes, spill = np.array([all_pits, all_pits]), np.full(count, -np.inf, z.dtype)
        passes[:, labels[ends[0]]], spill[labels[ends[0]]] = ends, heights[used]
        onward = parents
        while onward.any():
            spill, onward = np.maximum(spill, spill[onward]), onward[onward]
        return cls(receivers, labels, all_pits, parents, passes, spill)

    def measure_ponds(self, z: Array) -> Array:
        """Return how deep rain would stand on each node."""
        return np.maximum(self.spill.take(self.labels) - z, 0)

    def lead_out(self) -> Array:
        """Return the receivers, with the way from each pass down to its pit turned round, so that all reach an exit."""
        onward, (at, towards) = self.receivers.copy(), self.passes[:, 1:]
        while len(at):
            onward[at], goes_on = towards, self.receivers[at] != at
            at, towards = self.receivers[at[goes_on]], at[goes_on]
        return onward

    def breach(self, z: Array, sources: Array, levels: Array, raised: Array) -> Array:
        """Return how far to lower each node, so that the nodes `sources` drain at the heights in `levels`.

        The basins are those of `z + raised`.
        """
        beds, onward = np.full(len(self.pits), np.inf, z.dtype), self.parents
        np.minimum.at(beds, self.labels[sources], levels)
        while onward.any():  # a stream is no higher than any that it takes up
            np.minimum.at(beds, onward, beds.copy())
            onward = onward[onward]
        beds[0] = np.inf
        lowered, at, levels = z.copy(), np.append(self.passes, sources), np.concatenate([beds, beds, levels])
        while len(at):
            is_over = z[at] + raised[at] > levels
            at, levels = at[is_over], levels[is_over]
            np.minimum.at(lowered, at, levels)
            goes_on = self.receivers[at] != at
            at, levels = self.receivers[at[goes_on]], levels[goes_on]
        return z - lowered


def measure_ponds(z: Raster, exits: Raster | None = None) -> Raster:
    """Return how deep rain would stand on ground without voids. It leaves at the border, and at `exits`."""
    nodes = Neighbours.from_shape(z.shape, exits)
    return Basins.find(nodes, z.ravel()).measure_ponds(z.ravel()).reshape(z.shape)


def _follow_to_end(receivers: Array) -> Array:
    """Return the node at which the way from each one ends. Each round doubles the distance."""
    while not np.array_equal(onward := receivers.take(receivers), receivers):
        receivers = onward
    return receivers
