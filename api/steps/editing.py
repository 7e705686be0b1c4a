"""Editing a terrain's list of steps. Using a tool, taking one off, a redo and an update are all that."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from ...core.base.errors import InputError
from ...core.base.options import ONLINE, parse_option
from ...core.base.progress import Progress
from ...core.base.report import Report, format_count, note_names
from ...core.base.tasks import Task
from ...scene.data.mesh_editing import read_selected_faces
from ...scene.data.objects import check_local
from ...scene.data.paths import resolve_path
from ...scene.terrain.hand_edits import compute_mesh_checksum, is_edited
from ...scene.terrain.history import Step, find_step
from ..common.arguments import to_list, to_path
from ..common.change import Change
from ..common.sources import get_file_name, has_changed_files, list_files, list_missing_files, relink, stamp_sources
from ..common.staleness import FLYOVER, SCENERY, list_outdated
from ..common.step_lists import find_named, list_ground_steps, name_steps, put_step
from ..common.terrain_mesh import make_single_user
from ..common.tool import Stage, Stale
from ..tools.catalogue import TOOLS
from .applying import Edit, change_terrains
from .ground import forget_ground_steps
from .planning import find_obstacle, plan_ground
from .redo_options import RedoOptions


def edit_terrain(
    context: bpy.types.Context, terrain: bpy.types.Object, edit: Callable[[Change], object], progress: Progress
) -> Task[Report]:
    """Let `edit` change a terrain's steps, or say what is stale, and apply that."""
    return change_terrains(context, terrain, [(terrain, edit)], progress)


def use_tools(
    context: bpy.types.Context, terrain: bpy.types.Object | None, steps: list[Step], progress: Progress
) -> Task[Report]:
    """Add new steps to a terrain; or, if the first makes terrains, to those. A route and a flight go to the last."""
    for step in [each for each in steps if TOOLS[each.tool].stage > Stage.SOURCE]:
        for path in [each for each in step.sources if isinstance(each, str) and not Path(each).exists()][:1]:
            raise InputError(f"{path} does not exist. Check its name.")
    if terrain:
        return edit_terrain(context, terrain, partial(_add_steps, steps=steps), progress)

    def begin() -> Task[list[Edit]]:
        starts = yield from TOOLS[steps[0].tool].work.begin(context, steps[0], progress)
        shared = [each for each in steps[1:] if TOOLS[each.tool].stage <= Stage.LOOK]
        return [
            (
                obj,
                partial(_add_steps, steps=[first, *(steps[1:] if first is starts[-1][1] else map(Step.copy, shared))]),
            )
            for obj, first in starts
        ]

    return change_terrains(context, None, begin(), progress)


def read_selection(terrain: bpy.types.Object) -> str:
    """Return the region of a step that is for the selected faces."""
    from ...scene.terrain.outlines import read_selected_region

    if not (selected := read_selected_faces(terrain.data)).any():
        raise InputError(f"No face of {terrain.name} is selected. Select some, or leave Edit Mode to work on it all.")
    return read_selected_region(terrain.data, selected)


def _add_steps(change: Change, steps: Sequence[Step]) -> None:
    """Put each step where its tool wants it; or on top, where going back for that would lose work."""
    for step in steps:
        tool, before = TOOLS[step.tool], [each.copy() for each in change.steps]
        tool.work.place(change, step)
        if tool.stage == Stage.SOURCE:
            change.on_edits = "copy"
        elif tool.shapes_ground and (obstacle := _find_obstacle_to_tool(change, step.tool)):
            if TOOLS[list_ground_steps(before)[-1].tool].stage > tool.stage:
                raise InputError(f"{tool.label} goes under the town, which then has to be made again. {obstacle}")
            change.report.notes.append(f"This comes on top of the earlier {tool.label}. {obstacle}")
            change.steps, change.keeps_cameras = before, False
            if tool.is_reversible:  # it takes itself off wherever it is, so the steps since no longer hold
                forget_ground_steps(change)
            put_step(change.steps, step)


def _find_obstacle_to_tool(change: Change, name: str) -> str | None:
    """Return what is in the way of the steps. Hand edits stay where only this tool takes itself off the mesh."""
    if change.is_new:
        return None
    if TOOLS[name].is_reversible and [each.tool for each in plan_ground(change, change.steps).undone] == [name]:
        change.on_edits = "discard"
    return find_obstacle(change, change.steps)


def remove_tool(context: bpy.types.Context, terrain: bpy.types.Object, name: str, progress: Progress) -> Task[Report]:
    """Take a tool's work off the terrain, with its step."""

    def edit(change: Change) -> None:
        tool, step = TOOLS[name], find_step(change.steps, name)
        change.report += tool.work.remove(change)
        change.steps = [each for each in change.steps if each is not step]
        for old in [each for each in change.history.steps if each.tool == name]:
            old.did_nothing = True  # the remover has said it
        obstacle = _find_obstacle_to_tool(change, name) if tool.shapes_ground and step and step.enabled else None
        if obstacle and TOOLS[list_ground_steps(change.history.steps)[-1].tool].stage > tool.stage:
            raise InputError(f"{tool.label} lies under the town, which would have to be made again. {obstacle}")
        if obstacle:
            forget_ground_steps(change)
        if obstacle or not (step and step.enabled):
            _undo_in_place(change, Step(name))

    return edit_terrain(context, terrain, edit, progress)


def _undo_in_place(change: Change, step: Step) -> None:
    """Take off work that the steps do not know of, or cannot go back to before."""
    tool, terrain = TOOLS[step.tool], change.terrain
    edited = tool.shapes_ground and is_edited(terrain, change.history)
    if tool.shapes_ground:
        make_single_user(terrain)
    change.report += tool.work.undo(change, step)
    change.stale |= tool.makes_stale
    if tool.shapes_ground:
        change.history.checksum = "" if edited else compute_mesh_checksum(terrain)
        change.stale |= Stale.GROUND | Stale.CAMERAS


def redo(
    context: bpy.types.Context,
    terrain: bpy.types.Object,
    changes: dict[str, Any],
    options: RedoOptions,
    progress: Progress,
    then: Sequence[Step] = (),
) -> Task[Report]:
    """Carry out `changes`, such as {"fill.seed": 2}, those that wait in the sidebar, and `then` any new steps.

    What was read from a file that has changed is redone too, and what is out of date is updated.
    """

    def edit(change: Change) -> None:
        check_local(terrain)
        change.on_edits = "discard" if options.discard_edits else "refuse"
        _revise_steps(change, changes, options)
        _add_steps(change, then)
        _mark_outdated(change)
        change.closing["steps"] = lambda: Report([], [], {"steps": name_steps(change.steps)})

    report = yield from edit_terrain(context, terrain, edit, progress)
    return (
        report if report.summary else Report([f"{terrain.name} is {'changed' if changes else 'up to date'}."]) + report
    )


def update(context: bpy.types.Context, terrain: bpy.types.Object, progress: Progress) -> Task[Report]:
    """Make what is out of date suit the ground. A flyover that the artist has changed gets a successor."""

    def edit(change: Change) -> None:
        change.stale |= Stale.OVERLAYS  # the artist may have moved a camera
        if FLYOVER in _mark_outdated(change):
            next(each for each in change.steps if "camera" in each.state).is_forced = True

    return edit_terrain(context, terrain, edit, progress)


def _mark_outdated(change: Change) -> list[str]:
    terrain = change.terrain
    outdated = list_outdated(change.scene, terrain, change.history, compute_mesh_checksum(terrain))
    if SCENERY in outdated:
        change.stale |= Stale.GROUND | Stale.CAPTION
        change.closing["outdated"] = lambda: Report([f"The look of {terrain.name} suits its ground again."])
    change.stale |= Stale.CAMERAS if outdated else Stale.NOTHING
    return outdated


def _revise_steps(change: Change, changes: dict[str, Any], options: RedoOptions) -> None:
    steps, owner = change.steps, change.terrain.name
    for name in {key.partition(".")[0] for key in changes} - {each.tool for each in steps}:
        if name in TOOLS and TOOLS[name].is_implied:
            put_step(steps, Step(name))
    asked = {each: dict(each.pending) for each in steps}
    for key, value in changes.items():
        name, _, option = key.partition(".")
        if not option:
            raise InputError(f'"{key}" names no option of a step. Write it as in fill.seed.')
        asked[find_named(steps, name, owner)][option.replace("-", "_")] = value
    off, on, removed, forced = (
        [find_named(steps, name, owner) for name in names.split(",") if name.strip()]
        for names in (options.disable, options.enable, options.remove, options.start)
    )
    if steps[0] in off + removed:
        raise InputError(f"The first step makes {owner}, so it cannot be turned off or removed. Delete the terrain.")
    if options.relink:
        change.report += _relink(steps, resolve_path(options.relink))
    for step, named in asked.items():
        step.pending, step.enabled = {}, (step.enabled or step in on) and step not in off
        if named:
            _revise_step(change, step, named)
        step.is_forced |= step in forced or has_changed_files(relink(step))
    change.steps = [each for each in change.steps if each not in removed]


def _revise_step(change: Change, step: Step, named: dict[str, Any]) -> None:
    tool = TOOLS[step.tool]
    has_sources = tool.files is not None and tool.files.key in named
    if tool.files and has_sources:
        step.sources = _parse_sources(change.scene, named.pop(tool.files.key))
        if tool.files.is_single and len(step.sources) != 1:
            raise InputError(f"{tool.label} takes one file.")
    try:
        values = {name: parse_option(tool.options, name, value) for name, value in named.items()}
    except InputError as error:
        raise InputError(f"{tool.label}: {error}") from None
    tool.work.revise(change, step, values)
    if has_sources or set(values) & set(tool.file_options):
        stamp_sources(step)


def _relink(steps: list[Step], folder: Path) -> Report:
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder. Name the one that holds the missing files.")
    before = {each for step in steps for each in list_files(step)}
    for step in steps:
        vars(step).update(vars(relink(step, folder)))
    found = {each for step in steps for each in list_files(step)} - before
    missing = [get_file_name(each) for step in steps for each in list_missing_files(step)]
    return Report([f"Found {format_count(len(found), 'file')}."], note_names(("Still missing", missing)))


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
