"""Fit and Remove Fit: ground that meets the objects of a collection."""

import zlib
from argparse import Namespace
from pathlib import Path
from typing import Any

import bpy
import numpy as np
import shapely

from ....core.base.arrays import Array
from ....core.base.errors import InputError
from ....core.base.keyframes import Keyframe, make_key_curves
from ....core.base.options import read_options
from ....core.base.report import Report, format_count, format_length, format_volume, note_names, pad_numbers
from ....core.base.tasks import Task, run_in_worker
from ....core.fit.fit import FitSolution, FrameTargets, fit_mesh
from ....core.fit.target import Target
from ....core.fit.throughout import LastingFit, find_vertices_under, fit_throughout
from ....core.mesh.mesh import Mesh
from ....core.mesh.point_location import TriangleLocator
from ....scene.data.fcurves import animate_shape_key
from ....scene.data.followers import follow_key
from ....scene.data.frame_sampling import go_to_frame
from ....scene.data.mesh_editing import apply_edit, read_mesh
from ....scene.data.meshes import read_vertex_group
from ....scene.data.moving_keys import list_moving_keys, set_key_move
from ....scene.data.objects import ROLE, get_upright_matrix
from ....scene.data.shape_keys import add_lift_key, add_shape_key
from ....scene.terrain.fit_metadata import FIT, FIT_KEY, has_fit, revert_fit, store_fit
from ....scene.terrain.history import Step, find_step
from ....scene.terrain.morph_metadata import is_morph
from ....scene.terrain.targets import get_target_setting, read_target
from ...common.change import Change
from ...common.growth import GrowingWork
from ...common.growth_options import is_growing
from ...common.moving_ground import read_moving_ground
from ...common.sources import open_sources, relink
from ...common.step_lists import get_options
from ...common.terrain_mesh import check_no_town
from .options import FitOptions, LoadTargetsOptions
from .shown_ground import correct_fit, read_shown_points
from .targets import list_target_files, load_targets

MAX_TURNS = 24
MAX_KEY_VERTICES = 300_000_000  # 3.6 GB of shape keys


class FitWork(GrowingWork):
    """A step's sources are files of targets to load first, with the options in its `given`."""

    def read_flags(self, flags: Namespace, steps: list[Step], step: Step) -> None:
        super().read_flags(flags, steps, step)
        step.given = read_options(LoadTargetsOptions, flags)

    def revise(self, change: Change, step: Step, named: dict[str, Any]) -> None:
        if step.sources:
            raise InputError(
                "A fit's targets are the objects in its collection. For another file, use Fit again (--targets)."
            )
        super().revise(change, step, named)

    def check(self, change: Change, step: Step) -> None:
        super().check(change, step)
        if step.options.get("throughout") and is_growing(step.options):
            raise InputError(
                "Throughout meets the targets on every frame, so it cannot also grow or bake. Turn one off."
            )
        if not step.sources:
            _list_targets(change.terrain, get_options(step))

    def run(self, change: Change, step: Step) -> Task[Report]:
        """Raise and lower the ground until it meets the targets."""
        context, scene, obj, options, report = change.context, change.scene, change.terrain, get_options(step), Report()
        for path in open_sources(step):
            report += load_targets(context, obj, path, step.given, change.progress)
        step.sources, step.stamps = [], []
        check_no_town(obj)
        objects, frames = _list_targets(obj, options), _list_frames(scene, obj, options)
        if obj.show_only_shape_key and obj.data.shape_keys:
            raise InputError(
                f"{obj.name} shows one pinned shape key, which would hide the fit. Unpin it under Shape Keys."
            )
        if options.protect and options.protect not in obj.vertex_groups:
            raise InputError(f'{obj.name} has no vertex group "{options.protect}". Choose another to protect, or none.')
        notes = self.undo(change, step).notes  # one that is no step
        go_to_frame(scene, frames[-1])
        mesh, matrix = read_mesh(obj, obj.data), _note_placement(obj, objects, step)
        at_frames, protecting = zip(
            *(_read_frame(change, objects, frame, matrix, notes) for frame in frames), strict=True
        )
        protected = _find_protected(obj, mesh, list(protecting[-1]), options.protect)

        if options.throughout and list_moving_keys(obj):
            leaders, moving = read_moving_ground(obj, mesh)
            lasting = yield from run_in_worker(
                fit_throughout, mesh, moving, at_frames[0].targets, protected, options, change.progress
            )
            apply_edit(obj, mesh, lasting.solution.edit)
            store_fit(obj, mesh, lasting.solution.edit, _add_lasting_keys(obj, lasting, leaders), FIT)
            return report + Report([], list(dict.fromkeys(notes))) + _make_report(lasting.solution, options)
        stages = min(len(at_frames[0].targets), MAX_TURNS) if options.in_turn and not options.bake else 1
        solution = yield from run_in_worker(
            fit_mesh, mesh, list(at_frames), protected, options, stages, change.progress
        )
        apply_edit(obj, mesh, solution.edit)
        store_fit(obj, mesh, solution.edit, keys := _add_keys(scene, obj, solution, frames, options), FIT)
        scene.frame_set(scene.frame_current)
        if is_morph(obj) and not options.bake:
            notes.append(
                f"The targets are met at frame {frames[-1]}, and the morph moves on. "
                "Throughout (--throughout) holds them."
            )
        shown = correct_fit(context, obj, solution, dict(zip(frames, keys[-len(frames) :], strict=True)))
        if shown.miss > solution.miss + options.tolerance / 10:
            notes.append(
                f"The modifiers of {obj.name} move the ground off the targets by up to {format_length(shown.miss)}. "
                "Turn them off, or apply them before the terrain gets shape keys."
            )
        return report + Report([], list(dict.fromkeys(notes))) + _make_report(shown, options)

    def undo(self, change: Change, step: Step) -> Report:
        """Take the fit off, with its shape keys and the vertices that it added."""
        if not has_fit(change.terrain, FIT):
            return Report()
        check_no_town(change.terrain)
        return Report([], revert_fit(change.terrain, FIT))

    def remove(self, change: Change) -> Report:
        if not (has_fit(change.terrain, FIT) or find_step(change.steps, "fit")):
            raise InputError(f"{change.terrain.name} has no fit to remove.")
        return Report([f"{change.terrain.name} is as it was before the fit."])

    def describe_job(
        self, terrain: bpy.types.Object, steps: list[Step], step: Step, table: dict[str, Any]
    ) -> list[str]:
        files, reading = list_target_files(get_options(step).collection)
        table |= {"targets": list(map(Path, relink(Step(step.tool, sources=files)).sources)), **reading}
        return []


def _note_placement(obj: bpy.types.Object, targets: list[bpy.types.Object], step: Step) -> Array | None:
    """Return the terrain's matrix against which the targets were placed, unless it is animated.

    While they stay where they were, they mean the same ground, however the terrain is moved or exaggerated.
    """
    # One that is animated is somewhere else on each frame.
    places = [np.round(each.matrix_world, 3).tolist() for each in targets if not each.animation_data]
    placed, matrix = f"{zlib.crc32(repr(sorted(places)).encode()):08x}", np.array(obj.matrix_world, float)
    if placed != step.state.get("placed"):
        step.state = {"placed": placed, "matrix": matrix.tolist()}
    elif "matrix" not in step.state:  # format 2 noted only the Z scale
        step.state["matrix"] = (matrix * [1, 1, step.state.pop("scale", 1.0) / obj.scale.z, 1]).tolist()
    return None if obj.animation_data and is_growing(step.options) else np.array(step.state["matrix"])


def _list_targets(obj: bpy.types.Object, options: FitOptions) -> list[bpy.types.Object]:
    """Return the collection's objects in the order of their names, with numbers counted as numbers."""
    collection = bpy.data.collections.get(options.collection)
    objects = (
        [each for each in collection.all_objects if each != obj and each.get(ROLE) != "terrain"] if collection else []
    )
    if not objects:
        raise InputError(f'There are no targets in a collection "{options.collection}". Add objects, or load a file.')
    return sorted(objects, key=lambda each: pad_numbers(each.name))


def _list_frames(scene: bpy.types.Scene, obj: bpy.types.Object, options: FitOptions) -> list[int]:
    """Return the frames at which the targets are to be met."""
    if not options.bake:
        return [options.end_frame if options.grow or options.in_turn else scene.frame_current]
    frames = sorted({*range(options.start_frame, options.end_frame, options.bake_step), options.end_frame})
    if len(frames) * len(obj.data.vertices) > MAX_KEY_VERTICES:
        raise InputError(
            f"Baking {len(frames):,} shape keys on {obj.name} would take too much memory. Raise Bake Step."
        )
    return frames


def _read_frame(
    change: Change, objects: list[bpy.types.Object], frame: int, matrix: Array | None, notes: list[str]
) -> tuple[FrameTargets, list[Target]]:
    """Return the targets and the ground at a frame, and the shapes that protect the ground there."""
    go_to_frame(change.scene, frame)
    obj, depsgraph = change.terrain, change.context.evaluated_depsgraph_get()
    to_ground = get_upright_matrix(obj) @ np.linalg.inv(np.array(obj.matrix_world, float) if matrix is None else matrix)
    found = [(each, read_target(each, depsgraph, to_ground)) for each in objects]
    usable = [(each, target) for each, target in found if target and not target.shape.is_empty]
    empty = [target.name for _, target in found if target and target.shape.is_empty]
    notes += note_names(("Left out, with no point, line or floor", empty))
    targets, protecting = (
        [target for each, target in usable if bool(get_target_setting(each, "protect")) == kind]
        for kind in (False, True)
    )
    if not targets:
        raise InputError(
            " ".join(["No target can be fitted: an empty, a curve or a mesh with a floor is needed.", *notes])
        )
    return FrameTargets(targets, read_shown_points(change.context, obj)), protecting


def _find_protected(obj: bpy.types.Object, mesh: Mesh, protecting: list[Target], group: str) -> Array:
    """Return which vertices, (vertices,), a vertex group or a protecting shape holds in place."""
    protected = read_vertex_group(obj, obj.data, group) if group else np.zeros(mesh.count, bool)
    for target in protecting:
        protected[_find_vertices_under(mesh, target)] = True
    return protected


def _find_vertices_under(mesh: Mesh, target: Target) -> Array:
    """Return the vertices of the triangles that a target touches. A closed line stands for all that it encloses."""
    enclosed = shapely.polygonize(shapely.linestrings(target.segments[..., :2]))
    ground = TriangleLocator(mesh.evaluated[:2], mesh.triangles[0])
    return find_vertices_under(ground, shapely.union_all([target.shape, enclosed]))


def _add_keys(
    scene: bpy.types.Scene, obj: bpy.types.Object, solution: FitSolution, frames: list[int], options: FitOptions
) -> list[bpy.types.ShapeKey]:
    """Add a shape key for each baked frame or each stage, keyframed if the fit is animated."""
    count, start, end = len(solution.lifts), options.start_frame, options.end_frame
    if options.bake:  # each key gives way to the next
        names, lifts = [f"{FIT_KEY} at {frame}" for frame in frames], solution.lifts
        curves = make_key_curves(list(range(count)), frames, 0, "linear")
    else:  # each key adds to those before
        names = [f"{FIT_KEY} {stage + 1}" for stage in range(count)] if count > 1 else [FIT_KEY]
        lifts = list(np.diff(solution.lifts, axis=0, prepend=0))
        curves = [
            _make_rise(start + (end - start) * stage / count, (end - start) / count, options.easing)
            for stage in range(count)
        ]
    keys, animated = [], options.grow or options.in_turn or options.bake
    for name, lift, curve in zip(names, lifts, curves, strict=True):
        keys.append(_add_key(obj, name, solution.moved, lift))
        if animated:
            animate_shape_key(keys[-1], curve)
    scene.frame_end = max(scene.frame_end, end) if animated else scene.frame_end
    return keys


def _add_key(obj: bpy.types.Object, name: str, vertices: Array, lift: Array) -> bpy.types.ShapeKey:
    everywhere = np.zeros(len(obj.data.vertices), np.float32)
    everywhere[vertices] = lift
    return add_lift_key(obj, name, everywhere)


def _add_lasting_keys(obj: bpy.types.Object, lasting: LastingFit, leaders: list[str]) -> list[bpy.types.ShapeKey]:
    """Add a shape key for the ground at rest, and one that goes with each animated key."""
    keys = [_add_key(obj, FIT_KEY, lasting.solution.moved, lasting.solution.lifts[0])]
    for name, correction in zip(leaders, lasting.corrections, strict=True):
        keys.append(add_shape_key(obj, f"{FIT_KEY} with {name}"))
        set_key_move(obj, keys[-1], correction)
        follow_key(keys[-1], obj.data.shape_keys.key_blocks[name])
    return keys


def _make_rise(start: float, length: float, easing: str) -> list[Keyframe]:
    """Return the keyframes of a value that rises from 0 to 1 over `length` frames."""

    def place(point: tuple[float, float] | None) -> tuple[float, float] | None:
        return point and (start + length * point[0], point[1])

    unit = make_key_curves([0, 1], [0, 1], 0, easing)[1]
    return [Keyframe(start + length * each.frame, each.value, place(each.left), place(each.right)) for each in unit]


def _make_report(solution: FitSolution, options: FitOptions) -> Report:
    added = solution.edit.points.shape[1]
    report = Report(
        [
            f"Met {format_count(solution.met, 'target')} with a largest miss of {solution.miss:.3f} m, "
            f"and added {added:,} {'vertex' if added == 1 else 'vertices'}. "
            f"Cut {format_volume(solution.cut)}, fill {format_volume(solution.fill)}."
        ],
        solution.notes,
        {
            "targets_met": solution.met,
            "largest_miss": solution.miss,
            "vertices_added": added,
            "cut": solution.cut,
            "fill": solution.fill,
        },
    )
    if solution.reached > 1.001 * options.tolerance:
        limited = added > options.vertex_limit / 2 or options.vertex_limit < 20
        cause = (
            "Vertex Limit (--vertex-limit) stopped the subdivision"
            if limited
            else "Some targets are too close for their heights"
        )
        report.notes.append(f"{cause}, so the tolerance reached is {format_length(solution.reached)}.")
    return report


WORK = FitWork()
