"""An edit is a change to a mesh that removes faces, and adds vertices and faces."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..base.arrays import Array, Points3
from .mesh import Faces


@dataclass(frozen=True)
class MeshEdit:
    """An edit lists faces to remove, and vertices and faces to add. New vertices are numbered on from the old ones."""

    removed: Array  # true for each old face that goes; vertices that only they used go with them
    points: Points3  # the new vertices
    weights: sparse.csr_array  # (new vertices, old vertices): whose attributes they blend
    faces: Faces
    sources: Array  # for each new face, the old one that it takes after
    follow: Callable[[Points3], Points3] | None = (
        None  # from a key of the old vertices to the new; by default `weights`
    )
    lift: Array | None = None  # metres by which each old vertex rises, in every shape key

    @classmethod
    def from_removal(cls, removed: Array, count: int) -> "MeshEdit":
        """Return the edit that only takes faces, (faces,), out of a mesh of `count` vertices."""
        none = np.empty((0, 3), np.int32)
        return cls(removed, np.empty((3, 0)), sparse.csr_array((0, count)), Faces.from_tables(none), none[:, 0])

    def extend_shape_key(self, key: Points3) -> Points3:
        """Return a shape key's offsets in metres at the new vertices, from those at the old ones."""
        return self.follow(key) if self.follow else (self.weights @ key.T).T


def make_blend_weights(vertices: Array, shares: Array, count: int) -> sparse.csr_array:
    """Return sparse weights, (new vertices, count), from tables of old vertices and shares, (new vertices, terms)."""
    starts = np.arange(len(vertices) + 1, dtype=np.int32) * vertices.shape[1]
    return sparse.csr_array((shares.astype(np.float32).ravel(), vertices.ravel(), starts), (len(vertices), count))
