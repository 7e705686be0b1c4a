"""In the closest-point step of ICP, a point's partner is the foot of its perpendicular on the target's cell."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from .pyramid import BlurredSurvey
from .rigid_motion import RigidMotion

# What `linearise_distances` gives for each point, in this order.
SHIFT = slice(0, 3)
DISTANCE = 3
NORMAL_MISMATCH = slice(4, 6)
TERMS = 6

CELL_HALF_WIDTH = 0.501  # in cells; a little over half, so that rounding leaves a point on the border inside


@dataclass(frozen=True)
class ClosestPoints:
    """This describes the target's surface where it is closest to each point."""

    distance: Array  # metres along the normal; positive where the target lies above the point
    normal: Array  # the target's unit normal, (3, ...)
    weight: Array  # 0 off the target and on its voids


def _split_into_cells(at: Array, count: int) -> tuple[Array, Array]:
    """Return the cell of each fractional index along an axis of `count` nodes, and the place from its first node."""
    cell = np.floor(at.clip(0, count - 2))
    return cell.astype(np.intp), at - cell


def _sample_tangent_planes(target: BlurredSurvey, corner: Array, up: Array, across: Array) -> tuple[Array, ...]:
    """Return the height, dz/dx and dz/dy at places in bilinear cells. `corner` numbers each one's south-west node."""
    lattice, flat = target.lattice, target.z.ravel()
    up, across = up.clip(0, 1), across.clip(0, 1)
    base, east, north, twist = (
        flat[offset:].take(corner, mode="clip") for offset in (0, 1, lattice.columns, lattice.columns + 1)
    )
    twist -= east
    east -= base
    north -= base
    twist -= north
    east += twist * up
    return base + north * up + east * across, east * (1 / lattice.dx), (north + twist * across) * (1 / lattice.dy)


def compute_normals(slope_x: Array, slope_y: Array) -> Array:
    """Return the upward unit normals, (3, ...), of ground with these dz/dx and dz/dy."""
    normals = np.empty((3, *slope_x.shape), slope_x.dtype)
    np.divide(1, np.sqrt(1 + slope_x * slope_x + slope_y * slope_y), out=normals[2])
    down = -normals[2]
    np.multiply(slope_x, down, out=normals[0])
    np.multiply(slope_y, down, out=normals[1])
    return normals


def find_closest_points(target: BlurredSurvey, points: Array, steps: int = 1) -> ClosestPoints:
    """Find the target's closest point to each of `points`, (3, ...).

    The search starts straight below each point, then walks `steps` times to the foot on the tangent plane.
    """
    lattice, (x, y, z) = target.lattice, points
    # Ground far above or below a point is no partner of it, and must not send the foot off to other slopes.
    max_step, walk = lattice.cell / 2, None
    for step in range(steps + 1):
        row, column = lattice.locate(x, y) if walk is None else lattice.locate(x + walk[0], y + walk[1])
        (below, up), (left, across) = _split_into_cells(row, lattice.rows), _split_into_cells(column, lattice.columns)
        corner = below * lattice.columns + left
        height, slope_x, slope_y = _sample_tangent_planes(target, corner, up, across)
        normal, gap = compute_normals(slope_x, slope_y), height - z
        if walk is not None:
            gap -= slope_x * walk[0] + slope_y * walk[1]
        distance = gap * normal[2]
        if step < steps:
            walk = distance.clip(-max_step, max_step) * normal[:2]
    inside = np.maximum(np.abs(up - 0.5), np.abs(across - 0.5)) < CELL_HALF_WIDTH
    corner += (up > 0.5) * np.int32(lattice.columns) + (across > 0.5)
    return ClosestPoints(distance, normal, target.weight.ravel().take(corner, mode="clip") * inside)


def linearise_distances(
    target: BlurredSurvey, points: Array, source_normals: Array, datum: RigidMotion, steps: int = 1
) -> tuple[Array, Array]:
    """Linearise point-to-cell distances for a further shift ahead of `datum`.

    Returns the terms, (TERMS, ...), and each point's weight. The mismatch is half the difference between the
    two surveys' normals: relief that they do not share, be it noise or change.
    """
    closest = find_closest_points(target, datum(points), steps)
    terms = np.empty((TERMS, *points.shape[1:]), closest.distance.dtype)
    np.add(datum.rotate_back(closest.normal), source_normals, out=terms[SHIFT])
    terms[SHIFT] *= 0.5
    terms[DISTANCE] = closest.distance
    np.subtract(terms[:2], source_normals[:2], out=terms[NORMAL_MISMATCH])
    return terms, closest.weight
