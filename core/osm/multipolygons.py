"""This module makes areas from the ways around them: multipolygons, and the sea beside a coastline."""

from collections import Counter
from itertools import pairwise

import numpy as np
import shapely

from ..base.arrays import Points2Rows


def assemble_multipolygon(lines: list[Points2Rows]) -> tuple[shapely.Geometry | None, bool]:
    """Return what lies inside an odd number of rings, whatever their roles, and whether the lines needed no mending.

    The shape is None if the lines enclose nothing, or do not close.
    """
    uses = Counter(
        tuple(sorted(pair)) for line in lines for pair in pairwise(map(tuple, line.tolist())) if pair[0] != pair[1]
    )
    edges = [edge for edge, count in uses.items() if count % 2]
    if len(edges) < 3 or any(count % 2 for count in Counter(end for edge in edges for end in edge).values()):
        return None, False
    segments = np.array(edges)
    noded = shapely.get_parts(shapely.node(shapely.multilinestrings(shapely.linestrings(segments))))
    faces = shapely.get_parts(shapely.polygonize(noded))
    (x0, y0), (x1, y1) = segments.transpose(1, 2, 0)
    inside = []
    for x, y in shapely.get_coordinates(shapely.point_on_surface(faces)):
        level = np.flatnonzero((y0 > y) != (y1 > y))
        inside.append(np.sum((x0 + (y - y0) * (x1 - x0) / np.where(y1 == y0, 1, y1 - y0))[level] > x) % 2 == 1)
    return (shapely.union_all(faces[inside]), len(noded) == len(edges)) if any(inside) else (None, False)


def close_cut_rings(lines: list[Points2Rows], region: shapely.Geometry) -> list[Points2Rows]:
    """Return `lines` with straight ones between the loose ends, where an extract has cut a large area short."""
    ends = Counter(tuple(line[index]) for line in lines for index in (0, -1))
    loose, added = [np.array(end) for end, count in ends.items() if count % 2], []
    if any(region.contains(shapely.points(end)) for end in loose):
        return lines
    while loose:
        start = loose.pop()
        added.append(np.array([start, loose.pop(int(np.argmin(np.hypot(*(np.array(loose) - start).T))))]))
    return lines + added


def find_sea(coast: list[Points2Rows], region: shapely.Geometry) -> shapely.Geometry:
    """Return the sea, which lies to the right of each line.

    A line that stops short of the region's edge is led there.
    """
    pieces = shapely.get_parts(
        shapely.line_merge(shapely.multilinestrings([shapely.linestrings(each) for each in coast]), directed=True)
    )
    ends = [shapely.get_point(piece, index) for piece in pieces if not piece.is_closed for index in (0, -1)]
    beyond = region.buffer(1, join_style="mitre").boundary
    leads = [shapely.shortest_line(end, beyond) for end in ends if region.intersects(end)]
    faces = shapely.get_parts(
        shapely.polygonize(shapely.get_parts(shapely.union_all([*pieces, *leads, region.boundary])))
    )
    faces = faces[shapely.contains(region, shapely.point_on_surface(faces))]
    inside = [shapely.get_coordinates(each) for each in shapely.get_parts(shapely.intersection(pieces, region))]
    start, end = (
        np.concatenate([np.empty((0, 2)), *(line[part] for line in inside)]) for part in (np.s_[:-1], np.s_[1:])
    )
    lengths = np.hypot(*(end - start).T)
    right = (end - start)[:, ::-1] * [0.01, -0.01] / np.maximum(lengths, 1e-9)[:, None]
    votes = [
        sum(side * lengths[shapely.contains_xy(face, *((start + end) / 2 + side * right).T)].sum() for side in (1, -1))
        for face in faces
    ]
    return shapely.union_all(faces[np.greater(votes, 0)])
