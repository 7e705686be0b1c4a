"""Outlines are filled here as a font means them: by their winding, so that strokes may overlap."""

import numpy as np
import shapely

from ..base.arrays import Array, Points2


def fill_outlines(points: Points2, edges: Array) -> Array:
    """Return the x and y of anticlockwise triangles, (2, 3, triangles), wherever directed `edges`, (edges, 2), wind."""
    start, end = points[:, edges[:, 0]], points[:, edges[:, 1]]
    lines = shapely.union_all(shapely.linestrings(np.stack([start.T, end.T], axis=1)))
    pieces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    x, y = shapely.get_coordinates(shapely.point_on_surface(pieces)).T[..., None]
    is_left = (end[0] - start[0]) * (y - start[1]) > (x - start[0]) * (end[1] - start[1])
    upwards, downwards = (start[1] <= y) & (y < end[1]), (end[1] <= y) & (y < start[1])
    inked = pieces[(upwards & is_left).sum(axis=1) != (downwards & ~is_left).sum(axis=1)]
    triangles = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(inked)))
    return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].T
