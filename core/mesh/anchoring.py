"""This module holds a part of a moving mesh still in plan, so that an outline cut into it stays where it is.

The ground then passes through those vertices, which only rise and sink.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array, Points3
from ..raster.smoothing import smoothstep
from .mesh import measure_doubled_areas
from .point_location import TriangleLocator

# The held vertices give way to the moving ones over this many times the distance that the ground moves there.
BLEND, LEAST_BLEND = 3.0, 3.0  # and over at least so many cells
WIDENINGS = 6


@dataclass(frozen=True)
class MovingGround:
    """This is a mesh with the shape keys that are animated."""

    rest: Points3  # with all of them at 0
    moves: list[Points3]  # of each, at 1
    is_shape: list[bool]  # a key that alone gives the ground at some time, as an epoch's does


@dataclass(frozen=True)
class AnchoredGround:
    """These are the same keys, with some vertices held."""

    hold: Array  # (vertices,): 1 where they are held, falling to 0
    moves: list[Points3]


def anchor_ground(ground: MovingGround, triangles: Array, held: Array, cell: float) -> AnchoredGround:
    """Return the keys with the vertices `held` still in plan. Each shape keeps its surface, and none folds."""
    plan = ground.rest[:2]
    slide = np.max([np.hypot(*move[:2]) for move in ground.moves], axis=0)
    blend, tree = max(BLEND * float(slide[held].max()), LEAST_BLEND * cell), cKDTree(plan[:, held].T)
    for _ in range(WIDENINGS):
        distance = tree.query(plan.T, distance_upper_bound=blend)[0]
        hold = 1 - smoothstep(np.minimum(distance, blend), 0, blend)
        near = triangles[:, (hold > 0)[triangles].any(axis=0)]
        if not any(_folds(plan, move[:2], hold, near) for move, whole in _pair(ground) if whole):
            break
        blend *= 1.6
    moves = []
    for move, is_shape in _pair(ground):
        anchored = move.copy()
        anchored[:2] *= 1 - hold
        shifted = np.flatnonzero(hold * np.hypot(*move[:2]) > 1e-5 * cell)
        if is_shape and len(shifted):
            shape = ground.rest + move
            z = TriangleLocator(shape[:2], triangles).interpolate(shape[2], (plan + anchored[:2])[:, shifted], 0)
            # Where the ground has drawn back from the mesh's edge, the nearest of it has to do.
            if (beyond := np.isnan(z)).any():
                nearest = cKDTree(shape[:2, shifted].T).query((plan + anchored[:2])[:, shifted[beyond]].T)[1]
                z[beyond] = shape[2, shifted[nearest]]
            anchored[2, shifted] = z - ground.rest[2, shifted]
        moves.append(anchored)
    return AnchoredGround(hold, moves)


def _pair(ground: MovingGround) -> list[tuple[Points3, bool]]:
    return list(zip(ground.moves, ground.is_shape, strict=True))


def _folds(plan: Array, move: Array, hold: Array, triangles: Array) -> bool:
    """Return whether holding squeezes any triangle to under a tenth of what it would otherwise be at its smallest."""
    first, free, held = (measure_doubled_areas(plan + share * move, triangles) for share in (0, 1, 1 - hold))
    return bool((held * np.sign(first) < 0.1 * np.minimum(np.abs(first), free * np.sign(first)) - 1e-9).any())
