"""In the closest-point step of ICP, a point's partner is the foot of its perpendicular on the target's cell."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from .pyramid import BlurredSurvey
from .rigid_motion import RigidMotion, cross

# What `linearise_distances` gives for each point, in this order.
SHIFT = slice(0, 3)
ROTATION = slice(3, 6)
DISTANCE = 6
NORMAL_MISMATCH = slice(7, 9)
TERMS = 9

CELL_HALF_WIDTH = 0.501  # in cells; a little over half, so that rounding leaves a point on the border inside


@dataclass(frozen=True)
class ClosestPoints:
    """This describes the target's surface where it is closest to each point."""

    distance: Array  # metres along the normal; positive where the target lies above the point
    normal: Array  # the target's unit normal, (3, ...)
    weight: Array  # 0 off the target and on its voids


def _sample_tangent_planes(target: BlurredSurvey, x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
    """Return the height, dz/dx, dz/dy and weight of the bilinear cells at points."""
    lattice = target.lattice
    row, column = lattice.locate(x, y)
    below, left = np.clip(np.floor(row), 0, lattice.rows - 2), np.clip(np.floor(column), 0, lattice.columns - 2)
    up, across = row - below, column - left
    inside = (np.abs(up - 0.5) < CELL_HALF_WIDTH) & (np.abs(across - 0.5) < CELL_HALF_WIDTH)
    up, across = np.clip(up, 0, 1), np.clip(across, 0, 1)
    corner = below.astype(np.intp) * lattice.columns + left.astype(np.intp)
    flat = target.z.ravel()
    base = flat.take(corner)
    east, north = flat[1:].take(corner) - base, flat[lattice.columns :].take(corner) - base
    twist = flat[lattice.columns + 1 :].take(corner) - base - east - north
    rise_east = east + twist * up
    nearest = corner + (across > 0.5) + (up > 0.5) * lattice.columns
    weight = target.weight.ravel().take(nearest) * inside
    return base + north * up + rise_east * across, rise_east / lattice.dx, (north + twist * across) / lattice.dy, weight


def compute_normals(slope_x: Array, slope_y: Array) -> Array:
    """Return the upward unit normals, (3, ...), of ground with these dz/dx and dz/dy."""
    normal_z = 1 / np.sqrt(1 + slope_x * slope_x + slope_y * slope_y)
    return np.array([-slope_x * normal_z, -slope_y * normal_z, normal_z])


def find_closest_points(target: BlurredSurvey, points: Array, steps: int = 1) -> ClosestPoints:
    """Find the target's closest point to each of `points`, (3, ...).

    The search starts straight below each point, then walks `steps` times to the foot on the tangent plane.
    """
    x, y, z = points
    east = north = np.zeros_like(x)
    # Ground far above or below a point is no partner of it, and must not send the foot off to other slopes.
    max_step = target.lattice.cell / 2
    for step in range(steps + 1):
        height, slope_x, slope_y, weight = _sample_tangent_planes(target, x + east, y + north)
        normal = compute_normals(slope_x, slope_y)
        distance = (height - z - slope_x * east - slope_y * north) * normal[2]
        if step < steps:
            east, north = np.clip(distance, -max_step, max_step) * normal[:2]
    return ClosestPoints(distance, normal, weight)


def linearise_distances(
    target: BlurredSurvey, points: Array, source_normals: Array, datum: RigidMotion
) -> tuple[Array, Array]:
    """Linearise point-to-cell distances for a further shift and rotation (about the origin) ahead of `datum`.

    Returns the terms, (TERMS, ...), and each point's weight. The mismatch is half the difference between the
    two surveys' normals: relief that they do not share, be it noise or change.
    """
    closest = find_closest_points(target, datum(points))
    partner_normals = datum.invert().rotate(closest.normal)
    terms = np.empty((TERMS, *points.shape[1:]))
    terms[SHIFT] = (partner_normals + source_normals) / 2
    terms[ROTATION] = cross(points, terms[SHIFT])
    terms[DISTANCE] = closest.distance
    terms[NORMAL_MISMATCH] = (partner_normals[:2] - source_normals[:2]) / 2
    return terms, closest.weight
