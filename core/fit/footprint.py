"""The faces with which an object stands on the ground."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array

STEEPEST = 0.5  # the upward part of a unit normal; anything steeper is a wall
LOW = 0.05  # of a part's height
STACKED = 0.3  # of a patch's area


def find_footprint(points: Array, triangles: Array) -> Array:
    """Facets, (facets, 3, 3), of a mesh with `points`, (vertices, 3), and `triangles`, (triangles, 3).

    A floor is a patch of faces that is no wall and reaches down to the bottom of its part, whichever way its normals
    point. So a plane is its own footprint, and eaves and roofs are none.
    """
    points, welded = np.unique(points, axis=0, return_inverse=True)
    triangles = welded.ravel()[triangles]
    corners = points[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lying = np.abs(normals[:, 2]) > STEEPEST * np.linalg.norm(normals, axis=1)
    parts, floors = _label_connected(triangles), []
    # The two sides of a thin or pointed thing touch, and are still two patches.
    patches = _label_connected(np.where(lying[:, None], 2 * triangles + (normals[:, 2:] > 0), 2 * len(points)))
    for part in _group_by_label(parts):
        bottom, height = corners[part, :, 2].min(), np.ptp(corners[part, :, 2])
        part = part[lying[part]]
        own = [corners[part[patch]] for patch in _group_by_label(patches[part])]
        low = [patch for patch in own if patch[..., 2].min() <= bottom + LOW * height + 1e-4]
        # Walls and a roof with no floor stand level on all that the roof covers.
        floors += low or [patch * [1, 1, 0] + [0, 0, bottom] for patch in own]
    kept, covered = [np.empty((0, 3, 3))], shapely.Polygon()
    for floor in sorted(floors, key=lambda floor: floor[..., 2].mean()):
        shape = shapely.union_all(shapely.polygons(floor[..., :2]))
        if shape.intersection(covered).area < STACKED * shape.area:
            kept.append(floor)
            covered = covered.union(shape)
    return np.concatenate(kept)


def _label_connected(triangles: Array) -> Array:
    """A label for each triangle, shared by those that hang together."""
    count = int(triangles.max()) + 1
    links = sparse.coo_array(
        (np.ones(triangles.size), (triangles.ravel(), np.roll(triangles, 1, 1).ravel())), (count, count)
    )
    return connected_components(links, directed=False)[1][triangles[:, 0]]


def _group_by_label(labels: Array) -> list[Array]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []
