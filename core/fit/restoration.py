"""This module takes a fit's vertices out again. Each divided face is known by marks on the mesh itself."""

import numpy as np
from scipy import sparse

from ..base.arrays import Array, find_sorted
from ..mesh.edit import MeshEdit
from ..mesh.mesh import Faces, Mesh


def make_restoration_marks(mesh: Mesh, edit: MeshEdit) -> tuple[Array, Array]:
    """Return the old face that each new face is part of, and the corner of that face that each new corner is.

    The shapes are (faces,) and (corners,). Both count from 1, and a corner at a new vertex has 0.
    """
    old = mesh.faces.select(edit.removed)
    groups = np.searchsorted(np.flatnonzero(edit.removed), edit.sources)
    keys = old.owners.astype(np.int64) << 32 | old.corners
    order = np.argsort(keys)
    place, found = find_sorted(keys[order], groups[edit.faces.owners].astype(np.int64) << 32 | edit.faces.corners)
    ranks = np.arange(len(keys)) - old.starts[old.owners]
    return groups + 1, np.where(found, ranks[order[place]] + 1, 0) if len(keys) else np.empty(0, int)


def make_restoring_edit(mesh: Mesh, groups: Array, ranks: Array) -> MeshEdit:
    """Return the edit that makes the divided faces whole again.

    `groups` and `ranks` are the marks of `make_restoration_marks` on all faces and corners, with 0 on the others.
    """
    faces = mesh.faces
    marked = np.flatnonzero((ranks > 0) & (groups[faces.owners] > 0))
    keys, first = np.unique(groups[faces.owners[marked]].astype(np.int64) << 32 | ranks[marked], return_index=True)
    _, starts, sizes = np.unique(keys >> 32, return_index=True, return_counts=True)
    whole = Faces(faces.corners[marked[first]], sizes.astype(np.int32))
    no_weights = sparse.csr_array((0, mesh.count), dtype=np.float32)
    return MeshEdit(groups > 0, np.empty((3, 0)), no_weights, whole, faces.owners[marked[first[starts]]])
