"""This module finds the faces with which an object stands on the ground."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array, Points3Rows

MIN_NORMAL_Z = 0.5  # the upward part of a unit normal; anything steeper is a wall
FLOOR_MARGIN = 0.05  # of a part's height: a floor comes this near to its bottom
MAX_OVERLAP = 0.3  # of a patch's area: with this much over lower floors, it is an upper storey


def find_footprint(points: Points3Rows, triangles: Array) -> Array:
    """Return the floors of a mesh with `triangles`, (triangles, 3), as facets, (facets, 3, 3).

    A floor is a patch of faces that is no wall and reaches down to the bottom of its part, whichever way its normals
    point. So a plane is its own footprint, and eaves and roofs are none.
    """
    points, welded = np.unique(points, axis=0, return_inverse=True)
    triangles = welded.ravel()[triangles]
    corners = points[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lying = np.abs(normals[:, 2]) > MIN_NORMAL_Z * np.linalg.norm(normals, axis=1)
    parts, floors = _label_connected(triangles), []
    # The two sides of a thin or pointed object touch, and are still two patches.
    patches = _label_connected(np.where(lying[:, None], 2 * triangles + (normals[:, 2:] > 0), 2 * len(points)))
    for part in _group_by_label(parts):
        bottom, height = corners[part, :, 2].min(), np.ptp(corners[part, :, 2])
        part = part[lying[part]]
        own = [corners[part[patch]] for patch in _group_by_label(patches[part])]
        low = [patch for patch in own if patch[..., 2].min() <= bottom + FLOOR_MARGIN * height + 1e-4]
        # Walls and a roof with no floor stand level on all that the roof covers.
        floors += low or [patch * [1, 1, 0] + [0, 0, bottom] for patch in own]
    kept, covered = [np.empty((0, 3, 3))], shapely.Polygon()
    for floor in sorted(floors, key=lambda floor: floor[..., 2].mean()):
        shape = shapely.union_all(shapely.polygons(floor[..., :2]))
        if shape.intersection(covered).area < MAX_OVERLAP * shape.area:
            kept.append(floor)
            covered = covered.union(shape)
    return np.concatenate(kept)


def _label_connected(triangles: Array) -> Array:
    """Return a label for each triangle, (triangles,), shared by those that hang together."""
    count = int(triangles.max()) + 1
    links = sparse.coo_array(
        (np.ones(triangles.size), (triangles.ravel(), np.roll(triangles, 1, 1).ravel())), (count, count)
    )
    return connected_components(links, directed=False)[1][triangles[:, 0]]


def _group_by_label(labels: Array) -> list[Array]:
    """Return the indices that have each label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []
