"""Redo: change, turn off or remove any of a terrain's steps, and redo those after it in the same object."""

from dataclasses import replace
from typing import Any

import bpy

from ..core.base.errors import InputError
from ..core.base.options import list_changed
from ..core.base.progress import Progress
from ..core.base.report import Report, format_count, note_names
from ..core.base.tasks import Task
from ..scene.data.objects import check_format
from ..scene.shot.label_timing import fit_to_cameras
from ..scene.terrain.hand_edits import compute_mesh_checksum
from ..scene.terrain.history import AS_FOUND, History, Step, read_history, store_history
from .apply_look_options import LookOptions
from .redo_options import RedoOptions
from .retime import retime
from .steps.adding import apply_change, follow_flight
from .steps.annotating import change_annotation
from .steps.catalogue import ANNOTATION, TOOLS, get_options, insert_step, name_steps
from .steps.dressing import read_look, take_back, use_look
from .steps.following import fly, follow_ground, follow_with_flyover
from .steps.ground import check_change
from .steps.planning import DressingChange, RedoPlan, plan_redo
from .steps.real_data import LAYERS, remove_real_data, run_real_data
from .steps.sources import (
    check_sources,
    get_file_name,
    list_files,
    list_missing_files,
    stamp_sources,
)
from .steps.staleness import FLYOVER, SCENERY, list_outdated


def redo(
    context: bpy.types.Context, obj: bpy.types.Object, changes: dict[str, Any], options: RedoOptions, progress: Progress
) -> Task[Report]:
    """Redo what the changes touch, and what was read from a file that has changed. Update what is out of date."""
    scene, report = context.scene, Report()
    plan = plan_redo(scene, obj, changes, options)
    if plan.ground.loses_edits and not options.discard_edits:
        raise InputError(
            f"{obj.name} has been edited by hand, and going back to {TOOLS[plan.ground.undone[0].tool].label} "
            "would lose that. Discard Edits (--discard-edits) allows it."
        )
    check_change(scene, obj, plan.ground)
    if options.relink:
        report += _describe_relinking(plan)
    history, change = plan.history, plan.ground
    # These keep their old state until their own turn, in case that fails.
    waiting = {each.old.tool for each in plan.dressing}
    steps = [each for each in change.steps if each.tool not in waiting]
    for step in [each for each in history.steps if each.tool in waiting]:
        steps = insert_step(steps, step)
    if change.undone or change.redone:
        report += yield from apply_change(context, obj, history, replace(change, steps=steps), progress)
    else:
        history.steps = steps
        store_history(scene, obj, history)
    if plan.timing:
        report += retime(context, obj, plan.timing, progress)
    for each in plan.dressing:
        report += yield from _redo_dressing(context, obj, each, progress)
    report += update(context, obj, progress, fly_anew=False)
    unchanged = [] if report.summary else [f"{obj.name} is up to date."]
    return Report(unchanged, [], {"steps": name_steps(read_history(obj).steps)}) + report


def _describe_relinking(plan: RedoPlan) -> Report:
    before, after = (
        {each for step in steps for each in list_files(step)} for steps in (plan.history.steps, plan.ground.steps)
    )
    missing = [get_file_name(each) for step in plan.ground.steps for each in list_missing_files(step)]
    return Report([f"Found {format_count(len(after - before), 'file')}."], note_names(("Still missing", missing)))


def _redo_dressing(
    context: bpy.types.Context, obj: bpy.types.Object, change: DressingChange, progress: Progress
) -> Task[Report]:
    """Carry out the change of real data, a look or a flyover, and store its step."""
    history, report, old, new = read_history(obj), Report(), change.old, change.new
    is_on = new is not None and new.enabled
    if new and is_on:
        check_sources(context.scene, new, obj.name)
    if TOOLS[old.tool].stage == ANNOTATION:
        gone = [] if is_on or not old.enabled else [f"{TOOLS[old.tool].label} is taken off {obj.name}."]
        return Report(gone) + change_annotation(context, obj, history, old.tool, new and stamp_sources(new), progress)
    if new and is_on:
        if new.tool == "look":
            return _change_look(context, obj, history, old, new, progress)
        if new.tool in LAYERS:
            report += yield from run_real_data(context, obj, new, progress, show=True)
    elif old.enabled:
        report += Report([f"{TOOLS[old.tool].label} is taken off {obj.name}."])
        if old.tool in LAYERS:
            remove_real_data(obj, old.tool)
        else:
            report += take_back(context, obj, history, old)
    others = [each for each in history.steps if each.tool != old.tool]
    history.steps = insert_step(others, stamp_sources(new)) if new else others
    if is_on and old.tool == "flyover":
        return fly(context, obj, history, progress) + follow_flight(context, obj, progress)
    store_history(context.scene, obj, history)
    if old.tool in LAYERS:
        report += follow_ground(context, obj, history, progress, checksum=compute_mesh_checksum(obj))
    return report


def _change_look(
    context: bpy.types.Context, obj: bpy.types.Object, history: History, old: Step, new: Step, progress: Progress
) -> Report:
    """Apply only what differs, unless something goes back to automatic, which takes the whole look off first."""
    before = read_look(obj, old) if old.enabled else {}
    named = {name: value for name, value in new.options.items() if before.get(name) != value}
    if named and named.keys() == list_changed(LookOptions(**named)).keys():
        return use_look(context, obj, LookOptions(**named), progress)
    if old.enabled:
        take_back(context, obj, history, old)
    return use_look(context, obj, LookOptions(**new.options), progress, forget=True)


def update(context: bpy.types.Context, obj: bpy.types.Object, progress: Progress, fly_anew: bool = True) -> Report:
    """Make what is out of date suit the ground. With `fly_anew`, a flyover that the artist changed gets a successor."""
    scene, history, report = context.scene, read_history(obj), Report()
    check_format(scene)
    outdated = list_outdated(scene, obj, history, checksum := compute_mesh_checksum(obj))
    if SCENERY in outdated:
        report += Report([f"The look of {obj.name} suits its ground again."])
        followed = follow_ground(context, obj, history, progress, reframe=True, checksum=checksum)
        report += Report(followed.summary) if fly_anew else followed
    elif FLYOVER in outdated and not fly_anew:
        report += follow_with_flyover(context, obj, history, progress)
    if fly_anew and FLYOVER in list_outdated(scene, obj, history, checksum):
        report += fly(context, obj, history, progress)
    elif fly_anew and not outdated:  # the artist may have moved a camera
        fit_to_cameras(context, obj)
    return report


def describe_steps(obj: bpy.types.Object) -> list[dict[str, Any]]:
    """Return each step's name, tool, sources, options and whether it is on."""
    steps = read_history(obj).steps
    return [
        {
            "name": name,
            "tool": step.tool,
            "enabled": step.enabled,
            "sources": list(step.sources),
            "options": _describe_options(obj, step),
        }
        for name, step in zip(name_steps(steps), steps, strict=True)
    ]


def _describe_options(obj: bpy.types.Object, step: Step) -> dict[str, Any]:
    if step.tool == "look":
        return read_look(obj, step)
    return dict(step.options) if step.tool == AS_FOUND else vars(get_options(step))
