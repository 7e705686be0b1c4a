"""A height field is thinned here by merging the vertices in each cell of a lattice. Its outline is kept finer."""

import numpy as np

from ..base.arrays import Array, Points2
from .mesh import Faces, measure_doubled_areas


def find_outline(triangles: Array) -> Array:
    """Return the edges that belong to one of the `triangles`, (triangles, 3), each in its own direction, (edges, 2)."""
    faces = Faces.from_tables(triangles)
    at = faces.find_boundary_corners()
    return np.c_[faces.corners[at], faces.following[at]]


def decimate(plan: Points2, triangles: Array, is_outline: Array, limit: int) -> tuple[Array, Array]:
    """Return at most `limit` of the vertices, and triangles over those, (triangles, 3)."""
    cell = np.sqrt(np.abs(measure_doubled_areas(plan, triangles.T)).sum() / 2 / limit)
    kept = merged = np.arange(plan.shape[1])
    while len(kept) > limit:
        places = (plan - plan.min(axis=1, keepdims=True)) / cell
        column, row = np.rint(places).astype(np.int64)
        # A corner of the outline is worth more than its side, and that more than the middle of a cell.
        worth = np.hypot(*(places - places.mean(axis=1, keepdims=True))) * is_outline
        order = np.argsort(np.hypot(places[0] - column, places[1] - row) * ~is_outline - worth, kind="stable")
        _, first, inverse = np.unique(
            (row * (column.max() + 1) + column)[order], return_index=True, return_inverse=True
        )
        kept, merged = order[first], np.empty_like(merged)
        merged[order] = inverse
        cell *= max(np.sqrt(len(kept) / limit), 1.01)
    a, b, c = merged[triangles.T]
    left = np.c_[a, b, c][(a != b) & (b != c) & (c != a)]
    left = (
        left[np.sort(np.unique(np.sort(left, axis=1), axis=0, return_index=True)[1])]
        if len(kept) < len(merged)
        else left
    )
    used, left = np.unique(left, return_inverse=True)
    return kept[used], left.reshape(-1, 3)
