"""Faces are halved again and again here, as far as each place asks, and neighbours differ by one halving at most."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..base.arrays import Array, Points2
from ..mesh.edit import MeshEdit
from ..mesh.mesh import Faces, Mesh
from .subdivision import Subdivision


def find_face_centres(mesh: Mesh) -> Points2:
    """Return the middle of each face in plan, (2, faces)."""
    faces = mesh.faces
    return np.array([np.add.reduceat(each[faces.corners], faces.starts) / faces.sizes for each in mesh.points[:2]])


def subdivide_by_size(
    mesh: Mesh, allowed: Array, get_size: Callable[[Points2], Array], most_halvings: int
) -> MeshEdit | None:
    """Return the edit that halves the `allowed` faces until none is wider than `get_size` gives for its middle.

    It is None if none is wider now.
    """
    points, weights = [mesh.points], [sparse.eye_array(mesh.count, dtype=np.float32, format="csr")]
    done, sources, removed = list[Faces](), list[Array](), np.zeros(len(allowed), bool)
    # Each round works only on the faces that the last one made, as a mesh of their own.
    part, numbers, blend, origins = mesh, np.arange(mesh.count, dtype=np.int32), weights[0], np.arange(len(allowed))
    count = mesh.count
    for halvings in range(most_halvings + 1):
        widths = np.sqrt(np.abs(part.areas) * np.where(part.faces.sizes == 3, 2, 1))
        chosen = allowed & (widths > get_size(find_face_centres(part))) & (halvings < most_halvings)
        edit = Subdivision.from_mesh(part, chosen).make_edit(2) if chosen.any() else None
        staying = ~edit.removed if edit else np.ones(len(chosen), bool)
        if halvings:
            kept = part.faces.select(staying)
            done.append(Faces(numbers[kept.corners], kept.sizes))
            sources.append(origins[staying])
        else:
            removed = ~staying
        if edit is None:
            break
        points.append(edit.points)
        weights.append(edit.weights @ blend)
        used = np.flatnonzero(edit.faces.used(part.count + edit.points.shape[1]))
        renumbered = np.zeros(used[-1] + 1, np.int32)
        renumbered[used] = np.arange(len(used))
        numbers = np.append(numbers, np.arange(count, count := count + edit.points.shape[1], dtype=np.int32))[used]
        blend, places = sparse.vstack([blend, weights[-1]], "csr")[used], np.hstack([part.points, edit.points])[:, used]
        faces, origins = Faces(renumbered[edit.faces.corners], edit.faces.sizes), origins[edit.sources]
        # The fans that join fine faces to coarse ones stay as they are, and so do the faces that touch them.
        allowed = ~faces.mask_touching(faces.select(~chosen[edit.sources]).used(len(used)))
        part = Mesh(mesh.name, places, faces, places, [])
    if not done:
        return None
    faces = Faces(np.concatenate([each.corners for each in done]), np.concatenate([each.sizes for each in done]))
    return MeshEdit(removed, np.hstack(points[1:]), sparse.vstack(weights[1:], "csr"), faces, np.concatenate(sources))
