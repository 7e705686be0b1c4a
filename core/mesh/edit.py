"""A change to a mesh that removes faces, and adds vertices and faces."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..base.arrays import Array
from .mesh import Faces


@dataclass(frozen=True)
class MeshEdit:
    """Faces to remove, and vertices and faces to add. New vertices are numbered on from the old ones."""

    removed: Array  # true for each old face that goes; vertices that only they used go with them
    points: Array  # (3, new vertices)
    weights: sparse.csr_array  # (new vertices, old vertices): whose attributes they blend
    faces: Faces
    sources: Array  # for each new face, the old one that it takes after
    follow: Callable[[Array], Array] | None = None  # from a key of the old vertices to the new; by default `weights`

    def key_for(self, key: Array) -> Array:
        return self.follow(key) if self.follow else (self.weights @ key.T).T


def make_blend_weights(vertices: Array, shares: Array, count: int) -> sparse.csr_array:
    """Weights from tables of (new vertices, terms)."""
    starts = np.arange(len(vertices) + 1, dtype=np.int32) * vertices.shape[1]
    return sparse.csr_array((shares.astype(np.float32).ravel(), vertices.ravel(), starts), (len(vertices), count))
