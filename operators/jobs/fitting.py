"""Fitting a terrain to the objects of a collection."""

import re

import bpy
import numpy as np
import shapely

from ...core.errors import InputError
from ...core.grid import Array
from ...core.locating import Locator
from ...core.mesh import Mesh
from ...core.progress import Progress
from ...core.report import Report, counted, length_text, volume_text
from ...core.steps import Steps, aside
from ...core.targets.fitting import Fit, Moment, fit
from ...core.targets.sites import listed
from ...core.targets.target import Target
from ...core.timeline import Keyframe, key_curves
from ...scene import fits
from ...scene.animation import animate_value
from ...scene.editing import add_lift, seen_now, upright_matrix
from ...scene.objects import ROLE, check_format
from ...scene.targets import setting, target_of
from ..options import FitOptions
from .reshaping import Subject, check_growth, check_no_town, go_to, on_a_copy, own_mesh

MOST_TURNS = 24
MOST_KEY_VERTICES = 300_000_000  # 3.6 GB of shape keys


def fit_terrain(
    context: bpy.types.Context, thing: bpy.types.Object, options: FitOptions, progress: Progress
) -> Steps[Report]:
    """An earlier fit is replaced."""
    check_growth(options)
    check_no_town(thing)
    objects, frames = _objects(context, thing, options), _frames(context.scene, thing, options)
    if options.protect and options.protect not in thing.vertex_groups:
        raise InputError(f'{thing.name} has no vertex group "{options.protect}". Choose another to protect, or none.')
    notes: list[str] = []
    with on_a_copy(context, thing, fits.FIT, notes):
        go_to(context.scene, frames[-1])
        subject = Subject.read(context, thing, selection=False)
        moments, guarded = zip(*(_moment(context, subject, objects, frame, notes) for frame in frames), strict=True)
        protected = _protected(context, subject, list(guarded[-1]), options.protect)
        turns = min(len(moments[0].targets), MOST_TURNS) if options.in_turn and not options.bake else 1
        done = yield from aside(fit, subject.mesh, list(moments), protected, options, turns, progress)
    report = _told(done, options)
    report.notes[:0] = dict.fromkeys(notes)
    thing = subject.apply(context, done.edit, report.notes)
    fits.record_fit(thing, subject.mesh, done.edit, _add_keys(context.scene, thing, done, frames, options), fits.FIT)
    context.scene.frame_set(context.scene.frame_current)
    return report


def remove_fit(context: bpy.types.Context, thing: bpy.types.Object) -> Report:
    check_format(context.scene)
    check_no_town(thing)
    own_mesh(thing)
    return Report([f"{thing.name} is as it was before the fit."], fits.remove_fit(thing, fits.FIT))


def _objects(context: bpy.types.Context, thing: bpy.types.Object, options: FitOptions) -> list[bpy.types.Object]:
    """In the order of their names, with numbers counted as numbers."""
    collection = bpy.data.collections.get(options.collection)
    objects = (
        [each for each in collection.all_objects if each != thing and each.get(ROLE) != "terrain"] if collection else []
    )
    if not objects:
        raise InputError(f'There are no targets in a collection "{options.collection}". Add objects, or load a file.')
    return sorted(objects, key=lambda each: re.sub(r"\d+", lambda digits: digits[0].zfill(12), each.name))


def _frames(scene: bpy.types.Scene, thing: bpy.types.Object, options: FitOptions) -> list[int]:
    """Those at which the targets are met."""
    if not options.bake:
        return [options.end_frame if options.grow or options.in_turn else scene.frame_current]
    frames = sorted({*range(options.start_frame, options.end_frame, options.bake_step), options.end_frame})
    if len(frames) * len(thing.data.vertices) > MOST_KEY_VERTICES:
        raise InputError(
            f"Baking {len(frames):,} shape keys on {thing.name} would take too much memory. Raise Bake Step."
        )
    return frames


def _moment(
    context: bpy.types.Context, subject: Subject, objects: list[bpy.types.Object], frame: int, notes: list[str]
) -> tuple[Moment, list[Target]]:
    """And the shapes that protect the ground."""
    go_to(context.scene, frame)
    thing, depsgraph = subject.thing, context.evaluated_depsgraph_get()
    to_ground = upright_matrix(thing) @ np.linalg.inv(np.array(thing.matrix_world, float))
    found = [(each, target_of(each, depsgraph, to_ground)) for each in objects]
    usable = [(each, target) for each, target in found if target and not target.shape.is_empty]
    empty = [target.name for _, target in found if target and target.shape.is_empty]
    notes += [f"Left out, with no point, line or floor: {listed(empty)}."] * bool(empty)
    targets, guarded = (
        [target for each, target in usable if bool(setting(each, "protect")) == kind] for kind in (False, True)
    )
    if not targets:
        raise InputError(
            " ".join(["No target can be fitted: an empty, a curve or a mesh with a floor is needed.", *notes])
        )
    return Moment(targets, subject.mesh.seen if subject.modified else seen_now(thing.data, subject.mesh)), guarded


def _protected(context: bpy.types.Context, subject: Subject, guarded: list[Target], group: str) -> Array:
    thing, mesh = subject.thing, subject.mesh
    data = thing.evaluated_get(context.evaluated_depsgraph_get()).data if subject.modified else thing.data
    protected = fits.vertices_in_group(thing, data, group) if group else np.zeros(mesh.count, bool)
    for target in guarded:
        protected[_under(mesh, target)] = True
    return protected


def _under(mesh: Mesh, target: Target) -> Array:
    """The vertices of the triangles that a target touches. A closed line stands for all that it encloses."""
    enclosed = shapely.polygonize(shapely.linestrings(target.segments[..., :2]))
    shape, ground = shapely.union_all([target.shape, enclosed]), Locator(mesh.seen[:2], mesh.triangles[0])
    box = np.reshape(shape.bounds, (2, 2)).T
    near = ground.near(box.mean(axis=1, keepdims=True), np.ptp(box, axis=1).max() / 2)
    shapely.prepare(shape)
    return ground.triangles[:, near[shapely.intersects(shape, ground.shapes(near))]]


def _add_keys(
    scene: bpy.types.Scene, thing: bpy.types.Object, done: Fit, frames: list[int], options: FitOptions
) -> list[bpy.types.ShapeKey]:
    count, start, end = len(done.lifts), options.start_frame, options.end_frame
    if options.bake:  # each key gives way to the next
        names, lifts = [f"{fits.KEY} at {frame}" for frame in frames], done.lifts
        curves = key_curves(list(range(count)), frames, 0, "linear")
    else:  # each key adds to those before
        names = [f"{fits.KEY} {turn + 1}" for turn in range(count)] if count > 1 else [fits.KEY]
        lifts = list(np.diff(done.lifts, axis=0, prepend=0))
        curves = [
            _rise(start + (end - start) * turn / count, (end - start) / count, options.easing) for turn in range(count)
        ]
    keys, animated = [], options.grow or options.in_turn or options.bake
    for name, lift, curve in zip(names, lifts, curves, strict=True):
        everywhere = np.zeros(len(thing.data.vertices), np.float32)
        everywhere[done.moved] = lift
        keys.append(add_lift(thing, name, everywhere))
        if animated:
            animate_value(keys[-1], curve)
    scene.frame_end = max(scene.frame_end, end) if animated else scene.frame_end
    return keys


def _rise(start: float, length: float, easing: str) -> list[Keyframe]:
    def placed(point: tuple[float, float] | None) -> tuple[float, float] | None:
        return point and (start + length * point[0], point[1])

    unit = key_curves([0, 1], [0, 1], 0, easing)[1]
    return [Keyframe(start + length * each.frame, each.value, placed(each.left), placed(each.right)) for each in unit]


def _told(done: Fit, options: FitOptions) -> Report:
    added = done.edit.points.shape[1]
    report = Report(
        [
            f"Met {counted(done.met, 'target')} with a largest miss of {done.miss:.3f} m, "
            f"and added {added:,} {'vertex' if added == 1 else 'vertices'}. "
            f"Cut {volume_text(done.cut)}, fill {volume_text(done.fill)}."
        ],
        done.notes,
    )
    if done.reached > 1.001 * options.tolerance:
        limited = added > options.vertex_limit / 2 or options.vertex_limit < 20
        cause = (
            "Vertex Limit (--vertex-limit) stopped the subdivision"
            if limited
            else "Some targets are too close for their heights"
        )
        report.notes.append(f"{cause}, so the tolerance reached is {length_text(done.reached)}.")
    return report
