"""The Delaunay triangulation of millions of sites is found a tile at a time.

Qhull needs some 700 bytes a site and one core. A triangle with a small circumcircle depends only on the sites nearby,
so tiles find those. The few large ones come from a second triangulation, of the sites on the rims of gaps.
"""

from itertools import pairwise

import numpy as np
from scipy.spatial import Delaunay, QhullError

from ..base.arrays import Array, Points2
from ..base.parallel import SLICE_SIZE, run_in_slices

TILE_SITES = 50_000
SMALL_RADIUS = 2.7183  # the largest small circumradius, in spacings; no circle through a lattice has just this one
FLAT = 1e-10


def triangulate(sites: Points2, spacing: float) -> Array:
    """Return anticlockwise triangles, (3, triangles), of distinct `sites` that lie about `spacing` apart."""
    count = sites.shape[1]
    if count <= 2 * TILE_SITES:
        return _triangulate_subset(sites, np.arange(count))[0]
    small, on_rim = _find_small_triangles(sites, SMALL_RADIUS * spacing)
    # With all its neighbours present, a site has the same triangles as in the whole.
    present = on_rim.copy()
    present[small[:, on_rim[small].any(axis=0)]] = True
    large = _triangulate_subset(sites, np.flatnonzero(present))[0]
    large = large[:, on_rim[large].all(axis=0) & (find_circumcircles(sites, large)[1] >= SMALL_RADIUS * spacing)]
    return np.concatenate([small, large], axis=1)


def find_circumcircles(sites: Points2, triangles: Array) -> tuple[Points2, Array]:
    """Return the centre and the radius of each triangle's circumcircle."""
    first = sites[:, triangles[0]]
    (ax, ay), (bx, by) = sites[:, triangles[1]] - first, sites[:, triangles[2]] - first
    a, b = ax * ax + ay * ay, bx * bx + by * by
    offset = np.array([a * by - b * ay, b * ax - a * bx]) / (2 * (ax * by - ay * bx))
    return first + offset, np.hypot(*offset)


def _triangulate_subset(sites: Points2, chosen: Array) -> tuple[Array, Array]:
    """Return the triangles, (3, triangles), of the `chosen` sites, and the indices of the sites on their hull."""
    try:
        mesh = Delaunay((sites[:, chosen] - sites[:, chosen[:1]]).T)
    except (QhullError, ValueError):  # fewer than three, or all on one line
        return np.empty((3, 0), np.int32), chosen
    triangles = chosen[mesh.simplices.T].astype(np.int32)
    (ax, ay), (bx, by) = (sites[:, triangles[corner]] - sites[:, triangles[0]] for corner in (1, 2))
    doubled_areas = ax * by - ay * bx
    triangles = np.where(doubled_areas > 0, triangles, triangles[::-1])
    flat = np.abs(doubled_areas) <= FLAT * (ax * ax + ay * ay + bx * bx + by * by)
    return triangles[:, ~flat], np.concatenate([chosen[mesh.convex_hull.ravel()], triangles[:, flat].ravel()])


def _find_small_triangles(sites: Points2, radius: float) -> tuple[Array, Array]:
    """Return the triangles whose circumradius is under `radius`, and which sites also belong to a larger one."""
    across = int(np.ceil(np.sqrt(sites.shape[1] / TILE_SITES)))

    def split_axis(at: Array) -> list[tuple[float, float]]:
        # Off any lattice, so that triangles with one circumcentre all fall to one tile.
        inner = np.quantile(at if len(at) else 0, np.arange(1, across) / across) + 0.1234567 * radius
        return list(pairwise([-np.inf, *inner, np.inf]))

    def is_within(at: Array, span: tuple[float, float], margin: float) -> Array:
        return (at >= span[0] - margin) & (at < span[1] + margin)

    tiles = []
    for x_span in split_axis(sites[0]):
        strip = np.flatnonzero(is_within(sites[0], x_span, 2.01 * radius))
        y = sites[1, strip]
        tiles += [(x_span, y_span, strip[is_within(y, y_span, 2.01 * radius)]) for y_span in split_axis(y)]
    found: list[Array] = [np.empty(0)] * len(tiles)
    on_rim = np.zeros(sites.shape[1], bool)

    def triangulate_tile(part: slice) -> None:
        x_span, y_span, chosen = tiles[part.start]
        triangles, hull = _triangulate_subset(sites, chosen)
        (x, y), radii = find_circumcircles(sites, triangles)
        found[part.start] = triangles[:, (radii < radius) & is_within(x, x_span, 0) & is_within(y, y_span, 0)]
        rim = np.concatenate([hull, triangles[:, radii >= radius].ravel()])
        on_rim[rim[is_within(sites[0, rim], x_span, 0) & is_within(sites[1, rim], y_span, 0)]] = True

    run_in_slices(triangulate_tile, len(tiles), SLICE_SIZE)
    return np.concatenate(found, axis=1), on_rim
