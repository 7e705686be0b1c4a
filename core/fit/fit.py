"""This module holds the method of Latham (2005).

A correction meets every target, on a mesh that is divided until it can show the correction.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from ..base.arrays import Array, Points2, Points3
from ..base.errors import InputError
from ..base.progress import Progress, ignore_progress
from ..base.report import format_names
from ..mesh.breaklines import insert_targets
from ..mesh.edit import MeshEdit
from ..mesh.mesh import Faces, Mesh, measure_doubled_areas
from ..mesh.point_location import TriangleLocator
from ..mesh.submesh import MeshScale, Submesh, make_edit
from ..raster.grid import measure_bounds
from .bisection import subdivide_adaptively
from .correction import Correction, SmoothCorrection, TriangleCorrection, make_exact_on_targets
from .options import CorrectionOptions
from .sites import SITES_A_CELL, Sites, drop_contradictions, sample_sites
from .target import Target, TargetHeights

SHORTEST_EDGE = 64  # steps; no shorter edge is divided


@dataclass(frozen=True)
class FrameTargets:
    """These are the targets at one frame, and the mesh's vertices at that frame."""

    targets: list[Target]
    ground: Points3
    is_anchored: bool = False  # the ground under the targets lies as in the frame before, in plan


@dataclass(frozen=True)
class FitSolution:
    """This is the result of a fit: how the mesh is divided, how far its vertices move, and what to report."""

    edit: MeshEdit
    moved: Array  # vertices, numbered as in the edit
    lifts: list[Array]  # of those, in metres, for each frame or stage
    heights: list[Array]  # that those are to have, in metres, for each frame
    sites: Sites  # on the targets, at the last frame that has any
    last: int  # the number of that frame
    met: int  # targets
    miss: float  # the largest, in metres
    reached: float  # the tolerance
    cut: float  # cubic metres
    fill: float
    notes: list[str]


@dataclass(frozen=True)
class _FrameProblem:
    """These are the usable targets of one frame, with their sites and the faces that they reach."""

    targets: list[Target]
    sites: Sites
    ground: Points3
    reached: Array  # faces


def fit_mesh(
    mesh: Mesh,
    frames: list[FrameTargets],
    protected: Array,
    options: CorrectionOptions,
    stages: int = 1,
    progress: Progress = ignore_progress,
) -> FitSolution:
    """Return one mesh that meets the targets at every frame.

    With several `stages`, the targets of one frame are met a share at a time.
    """
    scale = MeshScale.from_mesh(mesh)
    notes: list[str] = []
    problems = [_set_up_frame(mesh, frame, protected, options, scale, notes) for frame in frames]
    if not any(problem.targets for problem in problems):
        raise InputError(" ".join(["No target can be fitted.", *dict.fromkeys(notes)]))
    submesh = Submesh.from_mesh(mesh, np.logical_or.reduce([problem.reached for problem in problems]))
    tolerance_reached, known = 0.0, np.empty(0)
    for index, problem in enumerate(problems):
        progress(0.8 * index / len(problems), "Dividing the ground")
        if problem.targets:
            correct = _make_correction(problem, len(problem.targets), submesh, options, scale)
            vertex_budget, ground = options.vertex_limit - submesh.added, submesh.interpolate(problem.ground)
            known, residual = subdivide_adaptively(
                submesh, ground, correct, problem.sites, options.tolerance, vertex_budget, SHORTEST_EDGE * scale.step
            )
            tolerance_reached = max(tolerance_reached, residual)
            earlier = problems[index - 1] if index else None
            is_still = earlier and (frames[index].is_anchored or np.array_equal(earlier.ground[:2], problem.ground[:2]))
            _insert_new_targets(submesh, problem, earlier if is_still else None, scale)

    progress(0.8, "Lifting the ground")
    fixed = submesh.interpolate(protected.astype(float)) > 1 - 1e-6
    last, lifts = next(problem for problem in problems[::-1] if problem.targets), []
    counts = np.unique(np.ceil(np.arange(1, stages + 1) / stages * len(last.targets)).astype(int))
    for problem, count in (
        [(each, len(each.targets)) for each in problems] if stages == 1 else [(last, n) for n in counts]
    ):
        reusable = known if problem is problems[-1] and count == len(problem.targets) else np.empty(0)
        lifts.append(np.where(fixed, 0, _compute_lift(submesh, problem, count, reusable, options, scale)))
    number = next(index for index, each in enumerate(problems) if each is last)
    at_frames = lifts[-1:] if stages > 1 else lifts
    final = at_frames[number]
    ground = submesh.interpolate(last.ground)
    sites = last.sites.select(last.sites.target >= 0)
    miss = measure_miss(ground + np.outer([0, 0, 1], final), submesh.corners, sites, scale.step)
    volumes = _measure_cut_and_fill(ground, submesh.corners, final)
    return FitSolution(
        make_edit(mesh, submesh),
        submesh.number_vertices(mesh.count),
        lifts,
        [submesh.interpolate(each.ground[2]) + lift for each, lift in zip(problems, at_frames, strict=True)],
        sites,
        number,
        len(last.targets),
        miss,
        tolerance_reached,
        *volumes,
        list(dict.fromkeys(notes)),
    )


def measure_miss(points: Points3, triangles: Array, sites: Sites, slack: float) -> float:
    """Return the most metres by which a surface misses the sites that lie within `slack` of it."""
    heights = TriangleLocator(points[:2], triangles).interpolate(points[2], sites.plan, slack)
    return float(np.nanmax(np.abs(heights - sites.z), initial=0))


def _set_up_frame(
    mesh: Mesh, frame: FrameTargets, protected: Array, options: CorrectionOptions, scale: MeshScale, notes: list[str]
) -> _FrameProblem:
    """Return the problem of one frame, and add a line to `notes` for the targets that cannot be met in full."""
    targets, faults = drop_contradictions(frame.targets, options.tolerance, scale.step)
    triangles, faces = mesh.triangles
    ground, reached = TriangleLocator(frame.ground[:2], triangles), np.zeros(len(mesh.faces.sizes), bool)
    sites = sample_sites(targets or frame.targets, ground, frame.ground[2], scale.cell, options.slope, scale.step)
    off = ~np.isfinite(sites.lift)
    kept = (
        ~off & ~(ground.interpolate(protected.astype(float), sites.plan, scale.step) > 1e-6)
        if protected.any()
        else ~off
    )
    total, on_ground, free = (np.bincount(sites.target, each, len(targets)) for each in (None, ~off, kept))
    for title, names in (
        ("Left out", faults),
        (
            "Left out, off the terrain or over a hole",
            [t.name for t, n in zip(targets, on_ground, strict=False) if not n],
        ),
        (
            "Partly off the terrain or over a hole",
            [t.name for t, n, m in zip(targets, on_ground, total, strict=False) if 0 < n < m],
        ),
        ("Not met on protected ground", [t.name for t, n, m in zip(targets, free, on_ground, strict=False) if n < m]),
    ):
        if names:
            notes.append(f"{title}: {format_names(names)}.")
    if not targets or not kept.any():
        return _FrameProblem([], sites, frame.ground, reached)
    targets, sites = [t for t, n in zip(targets, free, strict=True) if n], sites.select(kept)
    sites.target[:] = (np.cumsum(free > 0) - 1)[sites.target]
    # Merged sites reach a little further than any of them alone.
    reached[faces[ground.near(sites.plan, 1.1 * sites.reach + scale.cell)]] = True
    boxes = shapely.bounds([target.area for target in targets if len(target.facets)]).reshape(-1, 2, 2).T
    reached[faces[ground.near(boxes.mean(axis=1), np.ptp(boxes, axis=1).max(axis=0, initial=0) / 2)]] = True
    if protected.any():
        reached &= mesh.faces.mask_touching(~protected)
        sites = sites.join_pins(
            _sample_protected_rim(mesh.faces.select(reached), protected, frame.ground[:2]), scale.cell / SITES_A_CELL
        )
    return _FrameProblem(targets, sites, frame.ground, reached)


def _sample_protected_rim(faces: Faces, protected: Array, plan: Points2) -> Points2:
    """Return places at the protected vertices of `faces`, and along the edges between them."""
    edges = protected[faces.corners] & protected[faces.following]
    start, end = plan[:, faces.corners[edges]], plan[:, faces.following[edges]]
    along = [start + (end - start) * step / SITES_A_CELL for step in range(1, SITES_A_CELL)]
    return np.hstack([plan[:, protected & faces.used(len(protected))], *along])


def _make_correction(
    problem: _FrameProblem, count: int, submesh: Submesh, options: CorrectionOptions, scale: MeshScale
) -> Correction:
    """Return the correction for the first `count` targets."""
    targets, sites = problem.targets[:count], problem.sites.select(problem.sites.target < count)
    smooth = options.weighting == "smooth"
    between = (
        SmoothCorrection(sites, scale.cell) if smooth else TriangleCorrection(sites, measure_bounds(problem.ground))
    )
    ground = problem.ground[:, submesh.old]
    return make_exact_on_targets(
        targets, sites, between, TriangleLocator(ground[:2], submesh.first), ground[2], scale.cell, scale.step
    )


def _insert_new_targets(
    submesh: Submesh, problem: _FrameProblem, earlier: _FrameProblem | None, scale: MeshScale
) -> None:
    """Cut in the targets that were not cut into the same ground for the `earlier` frame."""
    before = {target.name: target for target in earlier.targets} if earlier else {}
    new = [
        target
        for target in problem.targets
        if not (target.name in before and target.equals_in_plan(before[target.name]))
    ]
    if new:
        points, creases = np.concatenate([t.points[:, :2] for t in new]), np.concatenate([t.creases for t in new])
        insert_targets(submesh, submesh.interpolate(problem.ground[:2]), points, creases, scale.step)


def _compute_lift(
    submesh: Submesh, problem: _FrameProblem, count: int, known: Array, options: CorrectionOptions, scale: MeshScale
) -> Array:
    """Return the lift in metres, (vertices,), for the first `count` targets. It is `known` for the first vertices."""
    ground = submesh.interpolate(problem.ground)
    if not count:
        return np.zeros(ground.shape[1])
    targets, sites = problem.targets[:count], problem.sites.select(problem.sites.target < count)
    lift = np.append(known, _make_correction(problem, count, submesh, options, scale)(ground[:, len(known) :]))
    near = np.unique(submesh.corners[:, TriangleLocator(ground[:2], submesh.corners).near(sites.plan, scale.cell / 2)])
    exact = TargetHeights(targets, 1.5 * scale.step).sample(ground[:2, near]) - ground[2, near]
    lift[near] = np.where(np.isnan(exact), lift[near], exact)
    submesh.zero_frozen_vertices(lift)
    return lift


def _measure_cut_and_fill(ground: Points3, triangles: Array, lift: Array) -> tuple[float, float]:
    """Return the volumes of cut and of fill, in cubic metres."""
    prisms = np.abs(measure_doubled_areas(ground, triangles)) / 6 * lift[triangles]
    return float(-prisms[prisms < 0].sum()) + 0.0, float(prisms[prisms > 0].sum())
