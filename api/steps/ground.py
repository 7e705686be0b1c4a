"""Run: going back to before a step that shaped the ground, and running the steps from there."""

import bpy

from ...core.base.errors import InputError
from ...core.base.report import Report
from ...core.base.tasks import Task, as_task
from ...scene.data.drivers import retarget_drivers
from ...scene.data.frame_sampling import go_to_frame
from ...scene.data.georeference import store_place
from ...scene.data.mesh_copies import (
    carry_key_curves,
    carry_key_settings,
    carry_painting,
    copy_without_action,
    swap_mesh,
)
from ...scene.data.shape_keys import add_shape_key
from ...scene.terrain.copies import take_snapshot
from ...scene.terrain.hand_edits import compute_curve_checksums, compute_mesh_checksum, is_edited
from ...scene.terrain.history import AS_FOUND, Step
from ...scene.terrain.morph_metadata import is_morph
from ..common.change import Change
from ..common.sources import stamp_sources
from ..common.step_lists import list_ground_steps
from ..common.terrain_mesh import apply_modifiers, has_own_modifiers, make_single_user
from ..common.tool import TOOLS, Stale
from .planning import GroundPlan, has_other_epochs, list_epoch_keys


def run_step(change: Change, step: Step) -> Task[bool]:
    """Run a step, and return whether it is to be kept. A new one that may fail leaves a note instead."""
    stamp_sources(step)
    try:
        report = yield from as_task(TOOLS[step.tool].work.run(change, step))
    except InputError as error:
        if not (step.is_new and step.excuse):
            raise
        report, step.did_nothing = Report([], [f"{step.excuse} {error}"]), True
    change.report += report
    is_kept = not (step.is_new and step.did_nothing)
    step.given, step.is_new, step.is_forced = None, False, False
    return is_kept


def shape_ground(change: Change, plan: GroundPlan, steps: list[Step]) -> Task[None]:
    """Carry out a plan for these steps, in the same object."""
    if not (plan.undone or plan.redone):
        return
    scene, history, todo, frame = change.scene, change.history, list(plan.redone), change.scene.frame_current
    edited = any(each.follows_edits for each in plan.undone[:1])
    edited = edited or (not plan.remakes_mesh and is_edited(change.terrain, history))
    if not (plan.remakes_mesh or plan.from_source) and todo and not todo[0].region:
        edited &= not _apply_own_modifiers(change)
    obj, has_run = change.terrain, bool(plan.undone)
    original, groups = obj.data, obj.vertex_groups.keys()
    if plan.from_source:
        change.own_curves -= list_epoch_keys(original) if has_other_epochs(change) else set()
        has_run, edited = (yield from _run_source(change, todo)), False
        frame = scene.frame_current if change.is_new else frame
    elif plan.undone:
        _go_back(change, plan.undone)
    else:
        make_single_user(obj)
    store_place(obj, change.place)
    for step in reversed(plan.undone):
        change.report += TOOLS[step.tool].work.undo(change, step)
    if plan.remakes_mesh:
        carry_painting(original, groups, obj)
        if has_own_modifiers(obj) and not obj.data.shape_keys:  # so that they stay on top
            add_shape_key(obj, "Basis")
    count, is_swapped = len(obj.data.vertices), bool(plan.undone)
    for step in todo:
        carry_key_curves(original, obj.data, change.own_curves if is_swapped else ())
        step.before = None if TOOLS[step.tool].is_reversible else take_snapshot(obj, obj.data)
        step.follows_edits = edited
        go_to_frame(scene, step.frame)
        if step.region and is_swapped:
            from ...scene.terrain.outlines import select_region

            select_region(obj.data, step.region)
        if (yield from run_step(change, step)) or (is_swapped and not step.excuse):
            has_run, edited = True, False
        else:
            change.steps.remove(step)
    if is_swapped:
        if plan.remakes_mesh and len(obj.data.vertices) != count:
            carry_painting(original, groups, obj)
        carry_key_curves(original, obj.data, change.own_curves)
        carry_key_settings(original, obj.data)
        _succeed(change, original)
    scene.frame_set(min(max(frame, scene.frame_start), scene.frame_end) if plan.from_source else frame)
    if has_run:
        store_place(obj, change.place)
        done = [each.copy() for each in list_ground_steps(change.steps) if each in steps or each.tool == AS_FOUND]
        history.steps = done + [each for each in history.steps if not TOOLS[each.tool].shapes_ground]
        history.checksum = "" if edited else compute_mesh_checksum(obj)
        change.stale |= plan.stale if change.keeps_cameras else plan.stale | Stale.CAMERAS
        change.fresh = Stale.NOTHING
        change.forget_measures()


def _run_source(change: Change, todo: list[Step]) -> Task[bool]:
    """Run the first of the steps `todo`, and on a new terrain perhaps the only other too. Both leave the list."""
    source = todo.pop(0)
    tool = TOOLS[todo[0].tool].work.get_heights_tool(todo[0]) if change.is_new and len(todo) == 1 else None
    report = tool and TOOLS[source.tool].work.shape_heights(source, tool)
    yield from run_step(change, source)
    if report:
        change.report += report
        stamp_sources(step := todo.pop())
        step.is_new = False
    return True


def _apply_own_modifiers(change: Change) -> bool:
    """Go on with a copy that has the artist's modifiers applied, unless that would lose its shape keys."""
    obj = change.terrain
    if not has_own_modifiers(obj) or obj.data.shape_keys:
        return False
    change.terrain = apply_modifiers(change.context, obj)
    note = f"{obj.name} has modifiers, so it is hidden, and {change.terrain.name} has them applied."
    change.closing["modifiers"] = lambda: Report([], [note] if Stale.GROUND in change.stale else [])
    forget_ground_steps(change)
    return True


def forget_ground_steps(change: Change) -> None:
    """Begin the steps anew with the mesh as it is. A morph's timing stays, and so do the steps that are new."""
    timing = {name: value for name, value in change.steps[0].options.items() if hasattr(TOOLS[AS_FOUND].options, name)}
    for steps in (change.steps, change.history.steps):
        steps[:] = [Step(AS_FOUND, dict(timing)), *(e for e in steps if e.is_new or not TOOLS[e.tool].shapes_ground)]


def _go_back(change: Change, undone: list[Step]) -> None:
    """Give the terrain a copy of the mesh from before the first of the steps that cannot be taken off it."""
    obj, original = change.terrain, change.terrain.data
    earlier = next((each.before for each in undone if not TOOLS[each.tool].is_reversible), None)
    swap_mesh(obj, copy_without_action(earlier or original))
    obj.data.use_fake_user = False
    if earlier and is_morph(obj):
        TOOLS[change.steps[0].tool].work.carry_timing(change, original)
    carry_key_curves(original, obj.data, compute_curve_checksums(original))


def _succeed(change: Change, original: bpy.types.Mesh) -> None:
    """Give the terrain's new mesh the name and the followers of the `original`, unless something else has that."""
    mesh, name = change.terrain.data, original.name
    if not original.users:
        retarget_drivers(original, mesh)
        change.checkpoint.on_failure.append(lambda: retarget_drivers(mesh, original))
        original.name = f".{name} before"
        mesh.name = name
