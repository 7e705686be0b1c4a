"""Lines and areas are cut here into pieces small enough to lie on a terrain."""

from functools import reduce
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import Delaunay

from ..base.arrays import Array, Points2
from .constrained_delaunay import triangulate_constrained
from .decimation import find_outline
from .point_location import TriangleLocator
from .tin import Tin

MAX_POINTS = 30_000  # along all lines, or in one area


def measure_along(plan: Points2) -> Array:
    """Return the metres from the start of a line to each of its points."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(plan, axis=1))))


def resample_line(plan: Points2, step: float) -> tuple[Points2, Array]:
    """Return points at most `step` metres apart, and the metres along the given line at which each lies.

    Corners are kept, but not wiggles much smaller than a step.
    """
    along = measure_along(plan)
    corners = shapely.get_coordinates(
        shapely.simplify(shapely.LineString(np.vstack([plan, along]).T), step / 4), include_z=True
    )[:, 2]
    pieces = [np.linspace(a, b, int((b - a) / step) + 2)[:-1] for a, b in pairwise(corners)]
    at = np.unique(np.concatenate([*pieces, along[-1:]]))
    return np.array([np.interp(at, along, each) for each in plan]), at


def triangulate_area(rings: list[Points2], within: shapely.Geometry, step: float) -> tuple[Points2, Array]:
    """Return points about `step` metres apart in the area `within` these rings, and triangles, (triangles, 3)."""
    area = reduce(
        shapely.symmetric_difference, [shapely.make_valid(shapely.Polygon(each.T)).buffer(0) for each in rings]
    )
    area = area.intersection(within).buffer(0)
    step = max(step, np.sqrt(area.area / MAX_POINTS))
    area = shapely.segmentize(area.buffer(-step / 50).simplify(step / 4), step)
    loops = [shapely.get_coordinates(each)[:-1] for each in shapely.get_rings(shapely.get_parts(area))]
    if area.is_empty:
        return np.empty((2, 0)), np.empty((0, 3), int)
    starts = np.cumsum([0, *map(len, loops)])
    edges = [
        start + np.c_[np.arange(len(loop)), np.roll(np.arange(len(loop)), -1)]
        for start, loop in zip(starts, loops, strict=False)
    ]
    west, south, east, north = area.bounds
    x, y = np.mgrid[west:east:step, south:north:step].reshape(2, -1)
    points = np.hstack(
        [np.concatenate(loops).T, np.array([x, y])[:, shapely.contains_xy(area.buffer(-step / 2), x, y)]]
    )
    triangles = triangulate_constrained(points, np.concatenate(edges))
    if triangles is None:
        return np.empty((2, 0)), np.empty((0, 3), int)
    return points, triangles[shapely.contains_xy(area, *points[:, triangles].mean(axis=2))]


def locate_over_holes(ground: Tin, places: Points2, slack: float) -> tuple[Array, Array]:
    """Return the three vertices around each place and their weights, each (3, n). Beside the ground they are -1.

    A hole within the ground is spanned from its rim, since the picture shows it closed.
    """
    under, shares = TriangleLocator(ground.points[:2], ground.triangles).locate(places, slack)
    corners, lost = np.where(under >= 0, ground.triangles[:, under], -1), np.flatnonzero(under < 0)
    if len(lost):
        rims = find_outline(ground.triangles.T)
        rings = shapely.polygonize(shapely.linestrings(ground.points[:2].T[rims]))
        whole = shapely.union_all(shapely.get_parts(rings))
        shapely.prepare(whole)
        lost, rim = lost[shapely.contains_xy(whole, *places[:, lost])], np.unique(rims)
        if len(lost):
            spans = rim[Delaunay(ground.points[:2, rim].T).simplices.T]
            under, shares[:, lost] = TriangleLocator(ground.points[:2], spans).locate(places[:, lost], slack)
            corners[:, lost] = np.where(under >= 0, spans[:, under], -1)
    return corners, shares
