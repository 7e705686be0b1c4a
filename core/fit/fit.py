"""The method of Latham (2005): a correction that meets every target, on a mesh divided until it can show it."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.progress import Progress, ignore_progress
from ..base.report import format_names
from ..mesh.edit import MeshEdit, make_blend_weights
from ..mesh.mesh import Faces, Mesh, measure_doubled_areas
from ..mesh.point_location import TriangleLocator
from ..raster.grid import measure_bounds
from .bisection import subdivide_adaptively
from .breaklines import insert_targets
from .correction import Correction, SmoothCorrection, TriangleCorrection, make_exact_on_targets
from .options import CorrectionOptions
from .sites import SITES_A_CELL, Sites, drop_contradictions, sample_sites
from .submesh import Submesh
from .target import Target, TargetHeights

STEPS_A_CELL = 8192  # of the lattice to which outlines are rounded
SHORTEST = 64  # steps; no shorter edge is divided


@dataclass(frozen=True)
class FrameTargets:
    """The targets at one frame, and the mesh's vertices there, (3, vertices)."""

    targets: list[Target]
    ground: Array


@dataclass(frozen=True)
class FitSolution:
    edit: MeshEdit
    moved: Array  # vertices, numbered as in the edit
    lifts: list[Array]  # of those, for each moment or turn
    met: int  # targets
    miss: float
    reached: float  # the tolerance
    cut: float  # cubic metres
    fill: float
    notes: list[str]


@dataclass(frozen=True)
class _FrameProblem:
    """What one moment asks of the ground."""

    targets: list[Target]
    sites: Sites
    ground: Array
    reached: Array  # faces


def fit_mesh(
    mesh: Mesh,
    moments: list[FrameTargets],
    protected: Array,
    options: CorrectionOptions,
    turns: int = 1,
    progress: Progress = ignore_progress,
) -> FitSolution:
    """One mesh that meets the targets at every moment. With `turns`, one moment's targets are met a share at a time."""
    scale = MeshScale.of(mesh)
    notes: list[str] = []
    demands = [_set_up_frame(mesh, moment, protected, options, scale, notes) for moment in moments]
    if not any(demand.targets for demand in demands):
        raise InputError(" ".join(["No target can be fitted.", *dict.fromkeys(notes)]))
    work = Submesh.of(mesh, np.logical_or.reduce([demand.reached for demand in demands]))
    reached, known = 0.0, np.empty(0)
    for index, demand in enumerate(demands):
        progress(0.8 * index / len(demands), "Dividing the ground")
        if demand.targets:
            correct = _make_correction(demand, len(demand.targets), work, options, scale)
            room, ground = options.vertex_limit - work.added, work.spread(demand.ground)
            known, left = subdivide_adaptively(
                work, ground, correct, demand.sites, options.tolerance, room, SHORTEST * scale.step
            )
            reached = max(reached, left)
            _insert_new_targets(work, demand, demands[index - 1] if index else None, scale)

    progress(0.8, "Lifting the ground")
    fixed = work.spread(protected.astype(float)) > 1 - 1e-6
    last, lifts = next(demand for demand in demands[::-1] if demand.targets), []
    counts = np.unique(np.ceil(np.arange(1, turns + 1) / turns * len(last.targets)).astype(int))
    for demand, count in [(each, len(each.targets)) for each in demands] if turns == 1 else [(last, n) for n in counts]:
        reusable = known if demand is demands[-1] and count == len(demand.targets) else np.empty(0)
        lifts.append(np.where(fixed, 0, _compute_lift(work, demand, count, reusable, options, scale)))
    final = lifts[-1] if turns > 1 else lifts[next(i for i, each in enumerate(demands) if each is last)]
    ground = work.spread(last.ground)
    sites = last.sites.select(last.sites.target >= 0)
    heights = TriangleLocator(ground[:2], work.corners).values_at(ground[2] + final, sites.plan, scale.step)
    moved = np.append(work.old, mesh.count + np.arange(work.added))
    miss = float(np.nanmax(np.abs(heights - sites.z), initial=0))
    volumes = _measure_cut_and_fill(ground, work.corners, final)
    return FitSolution(
        make_edit(mesh, work, moved),
        moved,
        lifts,
        len(last.targets),
        miss,
        reached,
        *volumes,
        list(dict.fromkeys(notes)),
    )


@dataclass(frozen=True)
class MeshScale:
    cell: float
    step: float

    @classmethod
    def of(cls, mesh: Mesh) -> "MeshScale":
        triangles = mesh.triangles[0][:, :: mesh.triangles[0].shape[1] // 5000 + 1]
        areas = np.abs(measure_doubled_areas(mesh.points, triangles))
        cell = float(np.sqrt(max(np.median(areas), areas.mean() / 100)))
        precision = 4 * np.spacing(np.float32(np.abs(mesh.points[:2, triangles]).max()))
        return cls(cell, float(2 ** np.floor(np.log2(max(min(cell, 32) / STEPS_A_CELL, precision)))))


def _set_up_frame(
    mesh: Mesh, moment: FrameTargets, protected: Array, options: CorrectionOptions, scale: MeshScale, notes: list[str]
) -> _FrameProblem:
    targets, faults = drop_contradictions(moment.targets, options.tolerance, scale.step)
    triangles, faces = mesh.triangles
    ground, reached = TriangleLocator(moment.ground[:2], triangles), np.zeros(len(mesh.faces.sizes), bool)
    sites = sample_sites(targets or moment.targets, ground, moment.ground[2], scale.cell, options.slope, scale.step)
    off = ~np.isfinite(sites.lift)
    kept = (
        ~off & ~(ground.values_at(protected.astype(float), sites.plan, scale.step) > 1e-6) if protected.any() else ~off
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
        notes += [f"{title}: {format_names(names)}."] * bool(names)
    if not targets or not kept.any():
        return _FrameProblem([], sites, moment.ground, reached)
    targets, sites = [t for t, n in zip(targets, free, strict=True) if n], sites.select(kept)
    sites.target[:] = (np.cumsum(free > 0) - 1)[sites.target]
    # Merged sites reach a little further than any of them alone.
    reached[faces[ground.near(sites.plan, 1.1 * sites.reach + scale.cell)]] = True
    boxes = shapely.bounds([target.area for target in targets if len(target.facets)]).reshape(-1, 2, 2).T
    reached[faces[ground.near(boxes.mean(axis=1), np.ptp(boxes, axis=1).max(axis=0, initial=0) / 2)]] = True
    if protected.any():
        reached &= mesh.faces.any_corner(~protected)
        sites = sites.with_pins(
            _sample_protected_rim(mesh.faces.select(reached), protected, moment.ground[:2]), scale.cell / SITES_A_CELL
        )
    return _FrameProblem(targets, sites, moment.ground, reached)


def _sample_protected_rim(faces: Faces, protected: Array, plan: Array) -> Array:
    """Places at the protected vertices of `faces`, and along the edges between them."""
    edges = protected[faces.corners] & protected[faces.following]
    start, end = plan[:, faces.corners[edges]], plan[:, faces.following[edges]]
    along = [start + (end - start) * step / SITES_A_CELL for step in range(1, SITES_A_CELL)]
    return np.hstack([plan[:, protected & faces.used(len(protected))], *along])


def _make_correction(
    demand: _FrameProblem, count: int, work: Submesh, options: CorrectionOptions, scale: MeshScale
) -> Correction:
    """For the first `count` targets."""
    targets, sites = demand.targets[:count], demand.sites.select(demand.sites.target < count)
    smooth = options.weighting == "smooth"
    between = (
        SmoothCorrection(sites, scale.cell) if smooth else TriangleCorrection(sites, measure_bounds(demand.ground))
    )
    ground = demand.ground[:, work.old]
    return make_exact_on_targets(
        targets, sites, between, TriangleLocator(ground[:2], work.first), ground[2], scale.cell, scale.step
    )


def _insert_new_targets(work: Submesh, demand: _FrameProblem, earlier: _FrameProblem | None, scale: MeshScale) -> None:
    """Cut in the targets that are not in the mesh yet."""
    still = earlier is not None and np.array_equal(earlier.ground[:2], demand.ground[:2])
    before = {target.name: target for target in earlier.targets} if earlier and still else {}
    new = [target for target in demand.targets if not (target.name in before and target.same_as(before[target.name]))]
    if new:
        points, creases = np.concatenate([t.points[:, :2] for t in new]), np.concatenate([t.creases for t in new])
        insert_targets(work, work.spread(demand.ground[:2]), points, creases, scale.step)


def _compute_lift(
    work: Submesh, demand: _FrameProblem, count: int, known: Array, options: CorrectionOptions, scale: MeshScale
) -> Array:
    """For the first `count` targets. C is `known` for the first vertices."""
    ground = work.spread(demand.ground)
    if not count:
        return np.zeros(ground.shape[1])
    targets, sites = demand.targets[:count], demand.sites.select(demand.sites.target < count)
    lift = np.append(known, _make_correction(demand, count, work, options, scale)(ground[:, len(known) :]))
    near = np.unique(work.corners[:, TriangleLocator(ground[:2], work.corners).near(sites.plan, scale.cell / 2)])
    decreed = TargetHeights(targets, 1.5 * scale.step).heights(ground[:2, near]) - ground[2, near]
    lift[near] = np.where(np.isnan(decreed), lift[near], decreed)
    lift[np.append(work.frozen >> 32, work.frozen & 0xFFFFFFFF)] = 0
    return lift


def _measure_cut_and_fill(ground: Array, triangles: Array, lift: Array) -> tuple[float, float]:
    prisms = np.abs(measure_doubled_areas(ground, triangles)) / 6 * lift[triangles]
    return float(-prisms[prisms < 0].sum()) + 0.0, float(prisms[prisms > 0].sum())


def make_edit(mesh: Mesh, work: Submesh, numbers: Array) -> MeshEdit:
    """Only faces that were divided are replaced."""
    removed, sources = np.zeros(len(mesh.faces.sizes), bool), work.faces[work.roots]
    removed[sources[(work.corners >= len(work.old)).any(axis=0)]] = True
    # An outline from one old vertex to another can change a triangle and add no vertex.
    removed[sources[(np.sort(work.corners, axis=0) != np.sort(work.first[:, work.roots], axis=0)).any(axis=0)]] = True
    parents = work.old[work.first[:, work.homes]]
    points = (mesh.points[:, parents] * work.shares).sum(axis=1)
    faces = Faces.of(numbers[work.corners[:, removed[sources]]].T)
    return MeshEdit(
        removed,
        points,
        make_blend_weights(parents.T.astype(np.int32), work.shares.T, mesh.count),
        faces,
        sources[removed[sources]],
    )
