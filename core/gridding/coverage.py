"""These functions measure how densely points lie, and which nodes they cover."""

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from ..base.arrays import Points3, Raster
from ..raster.grid import Lattice
from .shepard import build_kd_tree

GAP_RADIUS = 6  # a gap's radius, in typical distances from a node to its nearest point


def measure_spacing(points: Points3) -> float:
    """Return the side in metres of the square that one point stands for, where there are points."""
    neighbours = min(8, points.shape[1] - 1)
    sample = points[:2, :: points.shape[1] // 5000 + 1]
    reach = build_kd_tree(points).query(sample.T, neighbours + 1)[0][:, -1]
    return float(np.median(reach) * np.sqrt(np.pi / neighbours))


def find_hull(points: Points3) -> ConvexHull:
    """Return the convex hull of `points` in plan."""
    return ConvexHull(points[:2].T)


def mask_hull(hull: ConvexHull, lattice: Lattice) -> Raster:
    """Return the mask of the nodes that lie strictly inside `hull`."""
    across, up, offset = hull.equations.T
    room = -(up * lattice.ys[:, None] + offset)  # a node is inside an edge where across * x < room
    limit = room / np.where(across == 0, 1e-30, across)
    left, right = limit[:, across < 0].max(axis=1), limit[:, across >= 0].min(axis=1)
    return (lattice.xs > left[:, None]) & (lattice.xs < right[:, None])


def find_wide_gaps(points: Points3, lattice: Lattice, within: Raster, width: float) -> tuple[Raster, Raster]:
    """Return masks of the gaps at least `width` metres across (0 chooses it), and of those open to the outside."""
    empty = np.ones(lattice.shape, bool)
    at = np.rint(lattice.locate(points[0], points[1])).astype(np.intp)
    empty[tuple(np.clip(at, 0, np.array(lattice.shape)[:, None] - 1))] = False
    distance = ndimage.distance_transform_edt(empty)
    typical = float(np.median(distance[within]))
    radius = max(width / 2 / lattice.cell, 1) if width else max(GAP_RADIUS * typical, 3)
    cores, count = ndimage.label(distance > radius, np.ones((3, 3)))
    if not count:
        return np.zeros_like(empty), np.zeros_like(empty)
    is_open = np.zeros(count + 1, bool)
    is_open[cores[~ndimage.binary_erosion(within)]] = True
    # Each gap is its core, grown back until it nearly touches the points.
    away, nearest = ndimage.distance_transform_edt(cores == 0, return_indices=True)
    gaps = away <= max(radius - max(typical, 1), 0)
    return gaps, gaps & is_open[cores[tuple(nearest)]]
