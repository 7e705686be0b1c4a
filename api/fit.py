"""Fit and Remove Fit: ground that meets the objects of a collection."""

import bpy
import numpy as np
import shapely

from ..core.base.arrays import Array
from ..core.base.errors import InputError
from ..core.base.keyframes import Keyframe, make_key_curves
from ..core.base.progress import Progress
from ..core.base.report import Report, format_count, format_length, format_volume, note_names, pad_numbers
from ..core.base.tasks import Task, run_in_worker
from ..core.fit.fit import FitSolution, FrameTargets, fit_mesh
from ..core.fit.target import Target
from ..core.fit.throughout import LastingFit, find_vertices_under, fit_throughout
from ..core.mesh.mesh import Mesh
from ..core.mesh.point_location import TriangleLocator
from ..scene.data.fcurves import animate_shape_key
from ..scene.data.followers import follow_key
from ..scene.data.frame_sampling import go_to_frame
from ..scene.data.meshes import read_vertex_group
from ..scene.data.moving_keys import list_moving_keys, set_key_move
from ..scene.data.objects import ROLE, check_format, get_upright_matrix
from ..scene.data.shape_keys import add_lift_key, add_shape_key
from ..scene.terrain.fit_metadata import FIT, FIT_KEY, has_fit, revert_fit, store_fit
from ..scene.terrain.morph_metadata import is_morph
from ..scene.terrain.targets import get_target_setting, read_target
from .common.growth_options import check_growth
from .common.moving_ground import read_moving_ground
from .common.shown_ground import correct_fit, read_shown_points
from .common.terrain_mesh import TerrainMesh, check_no_town, make_single_user, revert_on_copy
from .fit_options import FitOptions

MAX_TURNS = 24
MAX_KEY_VERTICES = 300_000_000  # 3.6 GB of shape keys


def fit(context: bpy.types.Context, obj: bpy.types.Object, options: FitOptions, progress: Progress) -> Task[Report]:
    """Raise and lower the ground until it meets the targets. An earlier fit is replaced."""
    check_growth(options)
    check_no_town(obj)
    if options.throughout and (options.grow or options.in_turn or options.bake):
        raise InputError("Throughout meets the targets on every frame, so it cannot also grow or bake. Turn one off.")
    objects, frames = _list_targets(context, obj, options), _list_frames(context.scene, obj, options)
    if obj.show_only_shape_key and obj.data.shape_keys:
        raise InputError(f"{obj.name} shows one pinned shape key, which would hide the fit. Unpin it under Shape Keys.")
    if options.protect and options.protect not in obj.vertex_groups:
        raise InputError(f'{obj.name} has no vertex group "{options.protect}". Choose another to protect, or none.')
    notes: list[str] = []
    with revert_on_copy(context, obj, FIT, notes):
        go_to_frame(context.scene, frames[-1])
        terrain = TerrainMesh.read(context, obj, selection=False)
        at_frames, protecting = zip(
            *(_read_frame(context, terrain, objects, frame, notes) for frame in frames), strict=True
        )
        protected = _find_protected(context, terrain, list(protecting[-1]), options.protect)
        stages = min(len(at_frames[0].targets), MAX_TURNS) if options.in_turn and not options.bake else 1
        leaders, lasting = list[str](), None
        if options.throughout and list_moving_keys(obj):
            leaders, moving = read_moving_ground(obj, terrain.mesh)
            lasting = yield from run_in_worker(
                fit_throughout, terrain.mesh, moving, at_frames[0].targets, protected, options, progress
            )
            solution = lasting.solution
        else:
            solution = yield from run_in_worker(
                fit_mesh, terrain.mesh, list(at_frames), protected, options, stages, progress
            )
    obj = terrain.apply(context, solution.edit, notes)
    keys = (
        _add_lasting_keys(obj, lasting, leaders)
        if lasting
        else _add_keys(context.scene, obj, solution, frames, options)
    )
    store_fit(obj, terrain.mesh, solution.edit, keys, FIT)
    context.scene.frame_set(context.scene.frame_current)
    if lasting:
        return Report([], list(dict.fromkeys(notes))) + _make_report(solution, options)
    if is_morph(obj) and not options.bake:
        notes.append(
            f"The targets are met at frame {frames[-1]}, and the morph moves on. Throughout (--throughout) holds them."
        )
    shown = correct_fit(context, obj, solution, dict(zip(frames, keys[-len(frames) :], strict=True)))
    if shown.miss > solution.miss + options.tolerance / 10:
        notes.append(
            f"The modifiers of {obj.name} move the ground off the targets by up to {format_length(shown.miss)}. "
            "Turn them off, or apply them before the terrain gets shape keys."
        )
    return Report([], list(dict.fromkeys(notes))) + _make_report(shown, options)


def remove_fit(context: bpy.types.Context, obj: bpy.types.Object) -> Report:
    """Take the fit off, with its shape keys and the vertices that it added."""
    check_format(context.scene)
    check_no_town(obj)
    if not has_fit(obj, FIT):
        raise InputError(f"{obj.name} has no fit to remove.")
    make_single_user(obj)
    return Report([f"{obj.name} is as it was before the fit."], revert_fit(obj, FIT))


def _list_targets(context: bpy.types.Context, obj: bpy.types.Object, options: FitOptions) -> list[bpy.types.Object]:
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
    context: bpy.types.Context, terrain: TerrainMesh, objects: list[bpy.types.Object], frame: int, notes: list[str]
) -> tuple[FrameTargets, list[Target]]:
    """Return the targets and the ground at a frame, and the shapes that protect the ground there."""
    go_to_frame(context.scene, frame)
    obj, depsgraph = terrain.obj, context.evaluated_depsgraph_get()
    to_ground = get_upright_matrix(obj) @ np.linalg.inv(np.array(obj.matrix_world, float))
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
    return FrameTargets(
        targets, terrain.mesh.evaluated if terrain.modified else read_shown_points(context, obj)
    ), protecting


def _find_protected(context: bpy.types.Context, terrain: TerrainMesh, protecting: list[Target], group: str) -> Array:
    """Return which vertices, (vertices,), a vertex group or a protecting shape holds in place."""
    obj, mesh = terrain.obj, terrain.mesh
    data = obj.evaluated_get(context.evaluated_depsgraph_get()).data if terrain.modified else obj.data
    protected = read_vertex_group(obj, data, group) if group else np.zeros(mesh.count, bool)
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
