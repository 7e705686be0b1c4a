"""A constrained triangulation keeps given edges. It uses the exact arithmetic in Blender's mathutils."""

import numpy as np

from ..base.arrays import Array, Points2
from ..base.parallel import pause_garbage_collection


def triangulate_constrained(points: Points2, edges: Array) -> Array | None:
    """Return anticlockwise triangles, (triangles, 3), over the hull of `points`, that keep `edges`, (edges, 2).

    Return None if edges cross, or if two points are one in single precision.
    """
    from mathutils.geometry import delaunay_2d_cdt

    local = points - (points.min(axis=1, keepdims=True) + points.max(axis=1, keepdims=True)) / 2
    with pause_garbage_collection():
        _, _, faces, origins, _, _ = delaunay_2d_cdt(local.T.tolist(), edges.tolist(), [], 0, 1e-9)
    if any(len(origin) != 1 for origin in origins):
        return None
    return np.array([origin[0] for origin in origins])[np.array(faces, np.intp).reshape(-1, 3)]
