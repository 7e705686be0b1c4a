"""This module binds a town's models to the ground, so that they move as it does."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..base.arrays import Array, Points2, Points2Rows
from ..mesh.mesh import Faces
from ..mesh.point_location import TriangleLocator

WELD = 0.01  # metres


@dataclass(frozen=True)
class Binding:
    """These weights, (a model's vertices, the ground's), give a model's motion from the ground's."""

    under: sparse.csr_array  # the ground right under each vertex
    blocks: Array  # (vertices,): the rigid block of each

    def move_with_ground(self, move: Array) -> Array:
        """Return each vertex's motion, (vertices, 3), as that of the ground under it."""
        return self.under @ move

    def move_rigidly(self, move: Array) -> Array:
        """Return each vertex's motion, (vertices, 3), as the mean of the ground's under its block."""
        counts = np.bincount(self.blocks)
        means = [np.bincount(self.blocks, axis) / counts for axis in self.move_with_ground(move).T]
        return np.transpose(means)[self.blocks]

    def measure_gaps(self, move: Array) -> Array:
        """Return the most, (vertices,), that the ground sinks away under any corner of each vertex's block."""
        gaps = np.zeros(self.blocks.max() + 1)
        np.maximum.at(gaps, self.blocks, (self.move_rigidly(move) - self.move_with_ground(move))[:, 2])
        return gaps[self.blocks]


def bind_to_ground(ground: TriangleLocator, places: Points2Rows, faces: Faces) -> Binding:
    """Return the binding of a model whose vertices are at `places`. Faces that meet in plan form one block."""
    _, first, spots = np.unique(np.rint(places / WELD) @ [1, 1j], return_index=True, return_inverse=True)
    distinct: Points2 = np.transpose(places[first].astype(float))
    triangles, shares = ground.locate(distinct, WELD)
    vertices = ground.triangles[:, triangles]
    if (off := triangles < 0).any():  # over a tunnel's mouth, or beyond the edge
        vertices[:, off] = cKDTree(ground.plan.T, balanced_tree=False).query(distinct[:, off].T)[1]
        shares[:, off] = 1 / 3
    starts = 3 * np.arange(len(places) + 1)
    under = sparse.csr_array(
        (shares.T[spots].ravel(), vertices.T[spots].ravel(), starts), (len(places), ground.plan.shape[1])
    )
    ends = spots[faces.corners], spots[faces.following]
    links = sparse.coo_array((np.ones(len(faces.corners)), ends), (len(first), len(first)))
    return Binding(under, connected_components(links, directed=False)[1][spots])
