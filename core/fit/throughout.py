"""This module fits a mesh that moves, so that its targets are met at all times.

Under the targets the vertices are held still in plan, and every shape gets a lift of its own. Those vertices are then
at the same place in all shapes, and so in every blend of them.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from ..base.arrays import Array, Points3
from ..base.progress import Progress
from ..mesh.anchoring import AnchoredGround, MovingGround, anchor_ground
from ..mesh.mesh import Mesh
from ..mesh.point_location import TriangleLocator
from ..mesh.submesh import MeshScale
from .fit import FitSolution, FrameTargets, fit_mesh
from .options import CorrectionOptions
from .target import Target


@dataclass(frozen=True)
class LastingFit:
    """This is the fit of the ground at rest, and what each animated key needs beside it."""

    solution: FitSolution  # its first lift is that of the ground at rest
    corrections: list[Points3]  # metres to add to each key, at the vertices after the edit


def find_vertices_under(ground: TriangleLocator, shape: shapely.Geometry) -> Array:
    """Return the vertices of the triangles that a shape touches, (3, triangles)."""
    box = np.reshape(shape.bounds, (2, 2)).T
    near = ground.near(box.mean(axis=1, keepdims=True), np.ptp(box, axis=1).max() / 2)
    shapely.prepare(shape)
    return ground.triangles[:, near[shapely.intersects(shape, ground.shapes(near))]]


def fit_throughout(
    mesh: Mesh,
    ground: MovingGround,
    targets: list[Target],
    protected: Array,
    options: CorrectionOptions,
    progress: Progress,
) -> LastingFit:
    """Return one mesh that meets the targets however the keys of `ground` are blended."""
    triangles, cell = mesh.triangles[0], MeshScale.from_mesh(mesh).cell
    reach = shapely.buffer(shapely.geometrycollections([each.shape for each in targets]), cell / 100, quad_segs=1)
    held = np.unique(find_vertices_under(TriangleLocator(ground.rest[:2], triangles), reach))
    anchored = (
        anchor_ground(ground, triangles, held, cell)
        if len(held)
        else AnchoredGround(np.zeros(mesh.count), ground.moves)
    )
    shapes = [move for move, is_shape in zip(anchored.moves, ground.is_shape, strict=True) if is_shape]
    frames = [FrameTargets(targets, ground.rest + move, is_anchored=True) for move in (0, *shapes)]
    solution = fit_mesh(mesh, frames, protected, options, 1, progress)
    lifts, corrections = iter(solution.lifts[1:]), []
    for move, held_move, is_shape in zip(ground.moves, anchored.moves, ground.is_shape, strict=True):
        change: Points3 = held_move - move
        if not is_shape:  # a tangent, or relief that grows, dies away toward the targets
            change[2] = -anchored.hold * move[2]
        change = np.hstack([change, solution.edit.extend_shape_key(change)])
        if is_shape:
            change[2, solution.moved] += next(lifts) - solution.lifts[0]
        corrections.append(change)
    return LastingFit(solution, corrections)
