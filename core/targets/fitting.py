"""The method of Latham (2005): a correction that meets every target, on a mesh divided until it can show it."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import doubled_areas
from ..cloud import bounds_of
from ..errors import InputError
from ..grid import Array
from ..locating import Locator
from ..mesh import Edit, Faces, Mesh, blend_of
from ..progress import Progress, silent
from .bisection import refine
from .correction import Correction, SmoothCorrection, TriangleCorrection, exact_on
from .cutting import cut
from .options import CorrectionOptions
from .sites import SITES_A_CELL, Sites, listed, sites_of, without_contradictions
from .target import Decree, Target
from .triangles import Triangles

STEPS_A_CELL = 8192  # of the lattice to which outlines are rounded
SHORTEST = 64  # steps; no shorter edge is divided


@dataclass(frozen=True)
class Moment:
    """The targets at one frame, and the mesh's vertices there, (3, vertices)."""

    targets: list[Target]
    ground: Array


@dataclass(frozen=True)
class Fit:
    edit: Edit
    moved: Array  # vertices, numbered as in the edit
    lifts: list[Array]  # of those, for each moment or turn
    met: int  # targets
    miss: float
    reached: float  # the tolerance
    cut: float  # cubic metres
    fill: float
    notes: list[str]


@dataclass(frozen=True)
class _Demand:
    """What one moment asks of the ground."""

    targets: list[Target]
    sites: Sites
    ground: Array
    reached: Array  # faces


def fit(
    mesh: Mesh,
    moments: list[Moment],
    protected: Array,
    options: CorrectionOptions,
    turns: int = 1,
    progress: Progress = silent,
) -> Fit:
    """One mesh that meets the targets at every moment. With `turns`, one moment's targets are met a share at a time."""
    scale = Scale.of(mesh)
    notes: list[str] = []
    demands = [_demand(mesh, moment, protected, options, scale, notes) for moment in moments]
    if not any(demand.targets for demand in demands):
        raise InputError(" ".join(["No target can be fitted.", *dict.fromkeys(notes)]))
    work = Triangles.of(mesh, np.logical_or.reduce([demand.reached for demand in demands]))
    reached, known = 0.0, np.empty(0)
    for index, demand in enumerate(demands):
        progress(0.8 * index / len(demands), "Dividing the ground")
        if demand.targets:
            correct = _correction(demand, len(demand.targets), work, options, scale)
            room, ground = options.vertex_limit - work.added, work.spread(demand.ground)
            known, left = refine(work, ground, correct, demand.sites, options.tolerance, room, SHORTEST * scale.step)
            reached = max(reached, left)
            _draw(work, demand, demands[index - 1] if index else None, scale)

    progress(0.8, "Lifting the ground")
    fixed = work.spread(protected.astype(float)) > 1 - 1e-6
    last, lifts = next(demand for demand in demands[::-1] if demand.targets), []
    counts = np.unique(np.ceil(np.arange(1, turns + 1) / turns * len(last.targets)).astype(int))
    for demand, count in [(each, len(each.targets)) for each in demands] if turns == 1 else [(last, n) for n in counts]:
        reusable = known if demand is demands[-1] and count == len(demand.targets) else np.empty(0)
        lifts.append(np.where(fixed, 0, _lift(work, demand, count, reusable, options, scale)))
    final = lifts[-1] if turns > 1 else lifts[next(i for i, each in enumerate(demands) if each is last)]
    ground = work.spread(last.ground)
    sites = last.sites.chosen(last.sites.target >= 0)
    heights = Locator(ground[:2], work.corners).values_at(ground[2] + final, sites.plan, scale.step)
    moved = np.append(work.old, mesh.count + np.arange(work.added))
    miss = float(np.nanmax(np.abs(heights - sites.z), initial=0))
    volumes = _volumes(ground, work.corners, final)
    return Fit(
        edit_of(mesh, work, moved), moved, lifts, len(last.targets), miss, reached, *volumes, list(dict.fromkeys(notes))
    )


@dataclass(frozen=True)
class Scale:
    cell: float
    step: float

    @classmethod
    def of(cls, mesh: Mesh) -> "Scale":
        triangles = mesh.triangles[0][:, :: mesh.triangles[0].shape[1] // 5000 + 1]
        areas = np.abs(doubled_areas(mesh.points, triangles))
        cell = float(np.sqrt(max(np.median(areas), areas.mean() / 100)))
        precision = 4 * np.spacing(np.float32(np.abs(mesh.points[:2, triangles]).max()))
        return cls(cell, float(2 ** np.floor(np.log2(max(min(cell, 32) / STEPS_A_CELL, precision)))))


def _demand(
    mesh: Mesh, moment: Moment, protected: Array, options: CorrectionOptions, scale: Scale, notes: list[str]
) -> _Demand:
    targets, faults = without_contradictions(moment.targets, options.tolerance, scale.step)
    triangles, faces = mesh.triangles
    ground, reached = Locator(moment.ground[:2], triangles), np.zeros(len(mesh.faces.sizes), bool)
    sites = sites_of(targets or moment.targets, ground, moment.ground[2], scale.cell, options.slope, scale.step)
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
        notes += [f"{title}: {listed(names)}."] * bool(names)
    if not targets or not kept.any():
        return _Demand([], sites, moment.ground, reached)
    targets, sites = [t for t, n in zip(targets, free, strict=True) if n], sites.chosen(kept)
    sites.target[:] = (np.cumsum(free > 0) - 1)[sites.target]
    # Merged sites reach a little further than any of them alone.
    reached[faces[ground.near(sites.plan, 1.1 * sites.reach + scale.cell)]] = True
    boxes = shapely.bounds([target.area for target in targets if len(target.facets)]).reshape(-1, 2, 2).T
    reached[faces[ground.near(boxes.mean(axis=1), np.ptp(boxes, axis=1).max(axis=0, initial=0) / 2)]] = True
    if protected.any():
        reached &= mesh.faces.any_corner(~protected)
        sites = sites.with_pins(
            _rim(mesh.faces.chosen(reached), protected, moment.ground[:2]), scale.cell / SITES_A_CELL
        )
    return _Demand(targets, sites, moment.ground, reached)


def _rim(faces: Faces, protected: Array, plan: Array) -> Array:
    """Places at the protected vertices of `faces`, and along the edges between them."""
    edges = protected[faces.corners] & protected[faces.following]
    start, end = plan[:, faces.corners[edges]], plan[:, faces.following[edges]]
    along = [start + (end - start) * step / SITES_A_CELL for step in range(1, SITES_A_CELL)]
    return np.hstack([plan[:, protected & faces.used(len(protected))], *along])


def _correction(demand: _Demand, count: int, work: Triangles, options: CorrectionOptions, scale: Scale) -> Correction:
    """For the first `count` targets."""
    targets, sites = demand.targets[:count], demand.sites.chosen(demand.sites.target < count)
    smooth = options.weighting == "smooth"
    between = SmoothCorrection(sites, scale.cell) if smooth else TriangleCorrection(sites, bounds_of(demand.ground))
    ground = demand.ground[:, work.old]
    return exact_on(targets, sites, between, Locator(ground[:2], work.first), ground[2], scale.cell, scale.step)


def _draw(work: Triangles, demand: _Demand, earlier: _Demand | None, scale: Scale) -> None:
    """Cut in the targets that are not in the mesh yet."""
    still = earlier is not None and np.array_equal(earlier.ground[:2], demand.ground[:2])
    before = {target.name: target for target in earlier.targets} if earlier and still else {}
    new = [target for target in demand.targets if not (target.name in before and target.same_as(before[target.name]))]
    if new:
        points, creases = np.concatenate([t.points[:, :2] for t in new]), np.concatenate([t.creases for t in new])
        cut(work, work.spread(demand.ground[:2]), points, creases, scale.step)


def _lift(
    work: Triangles, demand: _Demand, count: int, known: Array, options: CorrectionOptions, scale: Scale
) -> Array:
    """For the first `count` targets. C is `known` for the first vertices."""
    ground = work.spread(demand.ground)
    if not count:
        return np.zeros(ground.shape[1])
    targets, sites = demand.targets[:count], demand.sites.chosen(demand.sites.target < count)
    lift = np.append(known, _correction(demand, count, work, options, scale)(ground[:, len(known) :]))
    near = np.unique(work.corners[:, Locator(ground[:2], work.corners).near(sites.plan, scale.cell / 2)])
    decreed = Decree(targets, 1.5 * scale.step).heights(ground[:2, near]) - ground[2, near]
    lift[near] = np.where(np.isnan(decreed), lift[near], decreed)
    lift[np.append(work.frozen >> 32, work.frozen & 0xFFFFFFFF)] = 0
    return lift


def _volumes(ground: Array, triangles: Array, lift: Array) -> tuple[float, float]:
    prisms = np.abs(doubled_areas(ground, triangles)) / 6 * lift[triangles]
    return float(-prisms[prisms < 0].sum()) + 0.0, float(prisms[prisms > 0].sum())


def edit_of(mesh: Mesh, work: Triangles, numbers: Array) -> Edit:
    """Only faces that were divided are replaced."""
    removed, sources = np.zeros(len(mesh.faces.sizes), bool), work.faces[work.roots]
    removed[sources[(work.corners >= len(work.old)).any(axis=0)]] = True
    # An outline from one old vertex to another can change a triangle and add no vertex.
    removed[sources[(np.sort(work.corners, axis=0) != np.sort(work.first[:, work.roots], axis=0)).any(axis=0)]] = True
    parents = work.old[work.first[:, work.homes]]
    points = (mesh.points[:, parents] * work.shares).sum(axis=1)
    faces = Faces.of(numbers[work.corners[:, removed[sources]]].T)
    return Edit(
        removed,
        points,
        blend_of(parents.T.astype(np.int32), work.shares.T, mesh.count),
        faces,
        sources[removed[sources]],
    )
