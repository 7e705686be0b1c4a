"""This module puts the targets' points and outlines into the mesh as real vertices and edges.

All lines are rounded onto one fine lattice as they are crossed (snap rounding), so no two vertices are nearly the same
and none nearly lies on an edge. The old edges stay, so the ground keeps its shape.
"""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array, Points2, Points2Rows, find_sorted
from ..base.errors import InputError
from .constrained_delaunay import triangulate_constrained
from .mesh import make_edge_keys, measure_doubled_areas
from .point_location import TriangleLocator
from .segments import split_into_segments
from .submesh import Submesh

NEAR_EDGE = 0.15  # of the edge's length; nearer than this, a point would make a sliver with it


def insert_targets(submesh: Submesh, plan: Points2, points: Points2Rows, creases: Array, step: float) -> None:
    """Make `points` into vertices, and `creases`, (segments, 2, 2), into edges.

    `step` is the fine lattice's, in metres, and a power of two.
    """
    ground = TriangleLocator(plan, submesh.corners)
    lines = np.concatenate(
        [creases, _make_support_edges(ground, points, np.unique(creases.reshape(-1, 2), axis=0), step)]
    )
    lines = lines[(np.rint(lines[:, 0] / step) != np.rint(lines[:, 1] / step)).any(axis=1)]
    insert_breaklines(submesh, plan, shapely.linestrings(lines), np.empty((0, 2)), 0, step)


def insert_breaklines(
    submesh: Submesh, plan: Points2, lines: Array, spots: Points2Rows, clearance: float, step: float
) -> None:
    """Make the linestrings `lines` into edges, and `spots` into vertices where no edge is within `clearance` metres."""
    ground, segments = TriangleLocator(plan, submesh.corners), split_into_segments(lines)
    near = ground.near(
        segments.mean(axis=1).T, np.abs(np.diff(segments, axis=1)).max(axis=(1, 2), initial=0) / 2 + 3 * step
    )
    crossed = np.unique(
        near[shapely.STRtree(ground.shapes(near)).query(shapely.linestrings(segments), "dwithin", 3 * step)[1]]
    )
    hosts = ground.locate(np.transpose(spots), 0)[0] if len(spots) else np.empty(0, int)
    crossed, spots = np.union1d(crossed, hosts[hosts >= 0]), spots[hosts >= 0]
    if not len(crossed):
        return
    old = submesh.corners[:, crossed]
    keys, vertices = np.unique(make_edge_keys(old, old[[1, 2, 0]])), np.unique(old)
    every = np.append(shapely.linestrings(plan.T[np.c_[keys >> 32, keys & 0xFFFFFFFF]]), lines)
    noded = split_into_segments(shapely.get_parts(shapely.union_all(every, grid_size=step)))
    if len(spots):
        spots = np.delete(
            spots, shapely.STRtree(shapely.linestrings(noded)).query(shapely.points(spots), "dwithin", clearance)[0], 0
        )
    nodes, edges = np.unique(_snap(np.vstack([noded.reshape(-1, 2), spots]).T, step), return_inverse=True)
    places, edges = np.array([nodes.real, nodes.imag]) * step, edges[: 2 * len(noded)].reshape(-1, 2)

    numbers = np.full(len(nodes), -1)
    place, found = find_sorted(nodes, _snap(plan[:, vertices], step))
    numbers[place[found]] = vertices[found]
    region = TriangleLocator(plan, old)
    under = np.zeros(len(nodes), np.intp)
    under[numbers < 0] = region.locate(places[:, numbers < 0], step)[0]
    # Where a line leaves the ground, what lies beyond is dropped.
    on_ground = np.flatnonzero(under >= 0)
    triangles = triangulate_constrained(
        places[:, on_ground], np.searchsorted(on_ground, edges[(under[edges] >= 0).all(axis=1)])
    )
    if triangles is None:
        raise InputError("The targets lie too close together to be drawn into the ground. Simplify or move them.")
    triangles = _keep_inside(on_ground[triangles], edges, places, region, step)
    hosts = region.locate(places[:, triangles].mean(axis=2), step)[0]
    new = np.intersect1d(np.flatnonzero(numbers < 0), triangles)
    numbers[new] = plan.shape[1] + np.arange(len(new))
    submesh.add_vertices(plan, places[:, new], submesh.roots[crossed[under[new]]])
    triangles = triangles if measure_doubled_areas(plan, old).sum() > 0 else triangles[:, ::-1]
    submesh.corners = np.hstack([np.delete(submesh.corners, crossed, 1), numbers[triangles].T]).astype(np.int32)
    submesh.roots = np.append(np.delete(submesh.roots, crossed), submesh.roots[crossed[hosts]])


def _snap(places: Points2, step: float) -> Array:
    """Return the lattice's node for each place as column + row * 1j, (n,), rounded as GEOS does."""
    column, row = np.floor(places / step + 0.5)
    return column + 1j * row


def _make_support_edges(ground: TriangleLocator, points: Points2Rows, bends: Points2Rows, step: float) -> Array:
    """Return segments, (segments, 2, 2), that tie lone points into their triangles.

    They also tie points and bends to an edge that they nearly lie on.
    """
    places = np.vstack([points, bends])
    under = ground.locate(places.T, step)[0]
    lone, places = (np.arange(len(places)) < len(points))[under >= 0], places[under >= 0]
    corners = ground.plan[:, ground.triangles[:, under[under >= 0]]].transpose(2, 1, 0)
    offsets, spans = places[:, None] - corners, np.roll(corners, -1, axis=1) - corners
    along = (offsets * spans).sum(axis=2) / (spans**2).sum(axis=2)
    feet = corners + along[..., None] * spans
    close = np.linalg.norm(feet - places[:, None], axis=2) < NEAR_EDGE * np.linalg.norm(spans, axis=2)
    point, edge = np.nonzero(close & (np.abs(along - 0.5) < 0.5 - NEAR_EDGE))
    farthest = corners[np.arange(len(places)), (offsets**2).sum(axis=2).argmax(axis=1)]
    return np.concatenate([np.stack([places[point], feet[point, edge]], 1), np.stack([places, farthest], 1)[lone]])


def _keep_inside(triangles: Array, edges: Array, places: Points2, region: TriangleLocator, step: float) -> Array:
    """Return the `triangles`, (triangles, 3), that lie on the crossed ground.

    Triangles between the same lines are in or out with the largest of them.
    """
    keys, sides = np.unique(make_edge_keys(triangles, triangles[:, [1, 2, 0]]), return_inverse=True)
    sides, owners = sides.ravel(), np.repeat(np.arange(len(triangles)), 3)
    free = ~find_sorted(np.unique(make_edge_keys(*edges.T)), keys)[1][sides]
    size = len(triangles) + len(keys)
    links = sparse.coo_array((np.ones(free.sum()), (owners[free], len(triangles) + sides[free])), (size, size))
    groups = np.unique(connected_components(links, directed=False)[1][: len(triangles)], return_inverse=True)[1]
    largest, order = np.zeros(groups.max() + 1, np.intp), np.argsort(measure_doubled_areas(places, triangles.T))
    largest[groups[order]] = order
    inside = region.locate(places[:, triangles[largest]].mean(axis=2), step)[0] >= 0
    inside[groups[owners[free & (np.bincount(sides)[sides] == 1)]]] = False  # open to the outside of the hull
    return triangles[inside[groups]]
