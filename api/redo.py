"""Redo: change, turn off or remove any of a terrain's steps, and redo those after it in the same object."""

from dataclasses import dataclass, replace
from typing import Any

import bpy

from ..core.base.errors import InputError
from ..core.base.options import FILE_OR_OBJECT_KEYS, ONLINE, list_changed, parse_option
from ..core.base.progress import Progress
from ..core.base.report import Report, format_count, note_names
from ..core.base.tasks import Task
from ..scene.data.objects import check_format, check_local
from ..scene.data.paths import resolve_path
from ..scene.terrain.hand_edits import compute_mesh_checksum
from ..scene.terrain.history import AS_FOUND, History, Step, read_history, store_history
from ..scene.terrain.morph_metadata import is_morph
from .apply_look_options import LookOptions
from .common.arguments import to_list, to_path
from .redo_options import RedoOptions
from .retime import retime
from .steps.adding import apply_change
from .steps.catalogue import PICTURE, TIMING, TOOLS, find_step, get_options, insert_step, name_steps
from .steps.creating import retime_later_steps
from .steps.dressing import read_look, take_back, use_look
from .steps.following import fly, follow_ground, follow_with_flyover
from .steps.ground import GroundPlan, check_change, plan_change
from .steps.real_data import LAYERS, remove_real_data, run_real_data
from .steps.running import note_cut
from .steps.sources import (
    check_sources,
    get_file_name,
    has_changed_files,
    list_files,
    list_missing_files,
    make_paths_absolute,
    relink,
    stamp_sources,
)
from .steps.staleness import FLYOVER, SCENERY, list_outdated


@dataclass(frozen=True)
class RedoPlan:
    """This is what a redo has to do, worked out without changing anything."""

    history: History
    timing: dict[str, Any]  # of a morph that is otherwise unchanged
    ground: GroundPlan
    dressing: list[tuple[Step | None, Step | None]]  # each changed drape, look or flyover: as it is, and is to be


def plan_redo(scene: bpy.types.Scene, obj: bpy.types.Object, changes: dict[str, Any], options: RedoOptions) -> RedoPlan:
    """Return the plan for `changes`, such as {"fill.seed": 2}, with those that wait in the sidebar."""
    check_format(scene)
    check_local(obj)
    history = read_history(obj)
    old = history.steps
    for tool in {key.partition(".")[0] for key in changes} & {"look", "flyover"} - {each.tool for each in old}:
        old = insert_step(old, Step(tool, enabled=False))
    asked = [dict(each.pending) for each in old]
    for key, value in changes.items():
        name, _, option = key.partition(".")
        if not option:
            raise InputError(f'"{key}" names no option of a step. Write it as in fill.seed.')
        asked[find_step(old, name, obj.name)][option.replace("-", "_")] = value
    folder = resolve_path(options.relink) if options.relink else None
    if folder and not folder.is_dir():
        raise InputError(f"{folder} is no folder. Name the one that holds the missing files.")
    new = [relink(_change_step(scene, obj, step, named), folder) for step, named in zip(old, asked, strict=True)]
    off, on, removed, forced = (
        {find_step(old, name, obj.name) for name in names.split(",") if name.strip()}
        for names in (options.disable, options.enable, options.remove, options.start)
    )
    if 0 in off | removed:
        raise InputError(f"The first step makes {obj.name}, so it cannot be turned off or removed. Delete the terrain.")
    on |= {at for at, step in enumerate(old) if asked[at] and not any(step is each for each in history.steps)}
    new = [replace(step, enabled=(step.enabled or at in on) and at not in off) for at, step in enumerate(new)]
    forced |= {at for at, step in enumerate(new) if has_changed_files(step)}
    new = [
        note_cut(bpy.context, obj, step) if at in forced or "boundary" in asked[at] else step
        for at, step in enumerate(new)
    ]
    timing = {name: value for name, value in new[0].options.items() if name in asked[0]}
    if is_morph(obj) and set(asked[0]) <= set(TIMING) and 0 not in forced:
        new[0] = replace(new[0], options=old[0].options)
    else:
        moved, timing = retime_later_steps(new, old[0]), {}
        new = [
            replace(step, options=step.options | {name: own.options[name] for name in named if name in own.options})
            for step, own, named in zip(moved, new, asked, strict=True)
        ]
    steps = [step for at, step in enumerate(new) if at not in removed]
    # A file that has only moved changes nothing.
    relinked = replace(history, steps=[relink(each, folder) for each in history.steps])
    dressing = [
        (old[at] if old[at].enabled else None, new[at] if new[at].enabled and at not in removed else None)
        for at in range(len(old))
        if TOOLS[old[at].tool].stage >= PICTURE
        and (asked[at] or at in forced | removed or old[at].enabled != new[at].enabled)
    ]
    return RedoPlan(history, timing, plan_change(obj, relinked, steps, [new[at] for at in forced]), dressing)


def _change_step(scene: bpy.types.Scene, obj: bpy.types.Object, step: Step, named: dict[str, Any]) -> Step:
    """Return a step with other options or sources."""
    tool, named = TOOLS[step.tool], dict(named)
    if named and step.tool == AS_FOUND and not is_morph(obj):
        raise InputError(f"How {obj.name} was first made is not known, so its first step has no options.")
    if step.tool == "fit" and "targets" in named:
        raise InputError(
            "A fit's targets are the objects in its collection. For another file, use Fit again (--targets)."
        )
    sources = _parse_sources(scene, named.pop(tool.sources)) if tool.sources in named else None
    try:
        values = {name: parse_option(tool.options, name, value) for name, value in named.items()}
    except InputError as error:
        raise InputError(f"{tool.label}: {error}") from None
    options = read_look(obj, step) if step.tool == "look" and step.enabled else step.options
    changed = replace(
        step,
        options=options | make_paths_absolute(scene, values),
        pending={},
        cut="" if "boundary" in values else step.cut,
    )
    if sources is not None and step.tool == "osm" and len(sources) != 1:
        raise InputError(f"{tool.label} takes one file.")
    is_read_anew = sources is not None or set(values) & set(FILE_OR_OBJECT_KEYS)
    return (
        stamp_sources(replace(changed, sources=step.sources if sources is None else sources))
        if is_read_anew
        else changed
    )


def _parse_sources(scene: bpy.types.Scene, given: Any) -> list[Any]:
    """Return files and objects, from a list or from text with commas between them."""
    if given == ONLINE:
        return []
    if isinstance(given, str) and not resolve_path(given).exists():
        given = [each.strip() for each in given.split(",")]
    found = [getattr(each, "object", each) for each in to_list(given)]
    found = [
        scene.objects.get(each, each) if isinstance(each, str) and not resolve_path(each).exists() else each
        for each in found
    ]
    return [
        each if isinstance(each, bpy.types.Object) else str(resolve_path(str(to_path(each))).absolute())
        for each in found
    ]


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
    worn = [each for each in history.steps if TOOLS[each.tool].stage >= PICTURE]
    changed = {(old or new).tool for old, new in plan.dressing if old or new}  # type: ignore[union-attr]
    steps = [each for each in change.steps if each.tool not in changed] + [
        each for each in worn if each.tool in changed
    ]
    steps.sort(key=lambda each: TOOLS[each.tool].stage)
    if change.undone or change.redone:
        report += yield from apply_change(context, obj, history, replace(change, steps=steps), progress)
    else:
        history.steps = steps
        store_history(scene, obj, history)
    if plan.timing:
        report += retime(context, obj, plan.timing, progress)
    for old, new in plan.dressing:
        wanted = [each for each in change.steps if (old or new) and each.tool == (old or new).tool]  # type: ignore[union-attr]
        report += yield from _redo_dressing(context, obj, old, new, wanted, progress)
    report += update(context, obj, progress, fly_anew=False)
    names = name_steps(read_history(obj).steps)
    return (report if report.summary else Report([f"{obj.name} is up to date."]) + report) + Report(
        [], [], {"steps": names}
    )


def _describe_relinking(plan: RedoPlan) -> Report:
    before, after = (
        {each for step in steps for each in list_files(step)} for steps in (plan.history.steps, plan.ground.steps)
    )
    missing = [get_file_name(each) for step in plan.ground.steps for each in list_missing_files(step)]
    return Report([f"Found {format_count(len(after - before), 'file')}."], note_names(("Still missing", missing)))


def _redo_dressing(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    old: Step | None,
    new: Step | None,
    wanted: list[Step],
    progress: Progress,
) -> Task[Report]:
    """Carry out the change of real data, a look or a flyover. `wanted` has its step, unless that is removed."""
    history, report = read_history(obj), Report()
    if (either := old or new) is None:
        return report
    if new is not None:
        check_sources(context.scene, new, obj.name)
    if new is None:
        report += Report([f"{TOOLS[either.tool].label} is taken off {obj.name}."])
        if either.tool in LAYERS:
            remove_real_data(obj, either.tool)
        else:
            report += take_back(context, obj, history, either)
    elif new.tool == "look":
        before = read_look(obj, old) if old else {}
        named = {name: value for name, value in new.options.items() if before.get(name) != value}
        if any(name not in list_changed(LookOptions(**named)) for name in named):  # something goes back to automatic
            take_back(context, obj, history, either)
            named = new.options
        return use_look(context, obj, LookOptions(**named or new.options), progress, forget=named is new.options)
    elif new.tool in LAYERS:
        report += yield from run_real_data(context, obj, new, progress, show=True)
        wanted = [stamp_sources(new)]
    history.steps = [each for each in history.steps if each.tool != either.tool]
    for step in wanted:
        history.steps = insert_step(history.steps, step)
    if new is not None and new.tool == "flyover":
        return fly(context, obj, history, progress)
    store_history(context.scene, obj, history)
    if either.tool in LAYERS:
        report += follow_ground(context, obj, history, progress, checksum=compute_mesh_checksum(obj))
    return report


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
            "options": dict(step.options)
            if step.tool == AS_FOUND
            else read_look(obj, step)
            if step.tool == "look"
            else vars(get_options(step)),
        }
        for name, step in zip(name_steps(steps), steps, strict=True)
    ]
