"""Applying a list of steps: plan, check, run, refresh and store. On any failure the scene is as it was."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import bpy

from ...core.base.progress import Progress
from ...core.base.report import Report
from ...core.base.tasks import Task, as_task
from ...scene.data.checkpoint import restore_on_failure
from ...scene.data.georeference import read_georeference, store_place, write_georeference
from ...scene.data.nodes import find_node_group
from ...scene.data.objects import ROLE, TOWN_PART, add_object, check_format
from ...scene.looks.sky import LOOK_VERSION
from ...scene.terrain.coordinates import store_coordinates
from ...scene.terrain.copies import copy_with_town
from ...scene.terrain.hand_edits import compute_mesh_checksum, note_curves
from ...scene.terrain.history import find_step, store_history
from ..common.change import Change
from ..common.sources import is_alike, relink
from ..common.staleness import FLYOVER, SCENERY, describe_ground
from ..common.step_lists import find_enabled, follows_cameras, list_ground_steps, put_step
from ..common.tool import TOOLS, Stale
from .ground import run_step, shape_ground
from .planning import LostEditsError, check_plan, find_obstacle, list_later_runs, plan_ground
from .refresh import refresh

# A terrain, or None for a new one; and what edits the steps of its change.
Edit = tuple[bpy.types.Object | None, Callable[[Change], object]]


class _NothingToDoError(Exception):
    """The new steps found nothing to do, so not even what was prepared for them is kept."""


def change_terrains(
    context: bpy.types.Context,
    terrain: bpy.types.Object | None,
    edits: Task[list[Edit]] | list[Edit],
    progress: Progress,
) -> Task[Report]:
    """Edit and apply the steps of terrains, as one change. `terrain` is the one that was chosen, if any."""
    scene, report = context.scene, Report()
    check_format(scene)
    ours = [each for each in scene.objects if each.get(ROLE, "target") != "target" or TOWN_PART in each]
    shared = [scene.world, find_node_group("daylight", LOOK_VERSION)]
    with (
        suppress(_NothingToDoError),
        restore_on_failure(context, filter(None, [*ours, terrain, scene.camera]), shared) as checkpoint,
    ):
        for obj, edit in (yield from as_task(edits)):
            made = obj or add_object(scene, "Terrain", bpy.data.meshes.new(".Terrain"), "terrain")
            edit(change := Change(context, made, obj is None, checkpoint, progress))
            used = {each for each in change.steps if each.is_new}
            yield from _apply(change)
            report += change.report
            if used and not (used & set(change.steps) or change.stale):
                raise _NothingToDoError
    return report


def _apply(change: Change) -> Task[None]:
    scene, history = change.scene, change.history
    if change.place:
        store_place(change.terrain, change.place)
    for step in change.steps:  # a project may have been moved
        vars(step).update(vars(relink(step)))
    _adjust_source(change)
    _spare_what_cannot_be_redone(change)
    plan = plan_ground(change, change.steps)
    if plan.loses_edits and change.on_edits == "refuse":
        raise LostEditsError(
            f"{change.terrain.name} has been edited by hand, and going back to {TOOLS[plan.undone[0].tool].label} "
            "would lose that. Discard Edits (--discard-edits) allows it."
        )
    check_plan(change, plan)
    if plan.loses_edits and change.on_edits == "copy":
        name = copy_with_town(change.context, change.terrain)[0].name
        change.report.notes.append(f"Your hand edits are not in the new terrain. The hidden {name} has them.")

    # Ground that is made for the cameras waits for them, so that they do not depend on it.
    waiting = [each for each in plan.redone if follows_cameras(each)]
    steps = [each for each in change.steps if each not in waiting]
    yield from shape_ground(change, plan_ground(change, steps) if waiting else plan, steps)
    yield from _run_later_steps(change, change.stale)
    yield from _follow_cameras(change, bool(waiting))

    _store(change)  # the caption reads the steps
    yield from refresh(change)
    for describe in change.closing.values():
        change.report += describe()
    if change.stale & (Stale.GROUND | Stale.CAMERAS):
        checksum = (Stale.MESH in change.stale and history.checksum) or compute_mesh_checksum(change.terrain)
        _note_followed(change, describe_ground(scene, change.terrain, checksum))
    _store(change)


def _adjust_source(change: Change) -> None:
    """Let the first step's tool change the mesh as it is, where that does what running it again would."""
    if not change.is_new:
        old, new = change.history.steps[0], change.steps[0]
        is_changed = new.given is not None or not is_alike(old, new)
        if is_changed and not (new.is_new or new.is_forced) and TOOLS[new.tool].work.adjust(change, old, new):
            change.history.steps[0] = new.copy()


def _spare_what_cannot_be_redone(change: Change) -> None:
    """Leave out of date the steps that are redone only for another's sake, if something is in the way."""
    spared = [each for each in change.steps if each.is_forced and each.excuse]
    if spared and (obstacle := find_obstacle(change, change.steps)):
        change.report.notes.append(f"{spared[0].excuse} {obstacle}")
        for step in spared:
            step.is_forced = False


def _run_later_steps(change: Change, stale: Stale) -> Task[None]:
    """Take off and run the steps that leave the ground as it is, and those that are redone after what is `stale`."""
    history = change.history
    for old in [each for each in reversed(history.steps) if each.enabled and not TOOLS[each.tool].shapes_ground]:
        if find_enabled(change.steps, old.tool) is None:
            taken_off = (
                [] if old.did_nothing else [f"The step {TOOLS[old.tool].label} is taken off {change.terrain.name}."]
            )
            change.report += Report(taken_off) + TOOLS[old.tool].work.undo(change, old)
            change.stale |= TOOLS[old.tool].makes_stale
    for step in list_later_runs(change, stale):
        if (yield from run_step(change, step)):
            change.stale |= TOOLS[step.tool].makes_stale
            continue
        change.steps.remove(step)
        if earlier := find_step(history.steps, step.tool):
            put_step(change.steps, earlier.copy())
    history.steps = [
        *list_ground_steps(history.steps),
        *(e.copy() for e in change.steps if not TOOLS[e.tool].shapes_ground),
    ]


def _follow_cameras(change: Change, are_waiting: bool) -> Task[None]:
    """Settle the cameras over the ground without the steps that follow them, and then run those."""
    plain = [each for each in change.steps if not follows_cameras(each)]
    moves = bool(change.stale & (Stale.CAMERAS | Stale.TIMING | Stale.SET_UP | Stale.NEW_FLIGHT))
    if len(plain) == len(change.steps) or not (moves or are_waiting):
        return
    if not are_waiting and (obstacle := find_obstacle(change, plain)):
        change.report.notes.append(
            f"The detail of {change.terrain.name} still lies along the earlier flight. {obstacle}"
        )
        return
    if moves:
        yield from shape_ground(change, plan_ground(change, plain), plain)
        yield from refresh(change, until=Stale.CAMERAS)
    change.keeps_cameras = True
    yield from shape_ground(change, plan_ground(change, change.steps), change.steps)
    yield from _run_later_steps(change, change.stale & Stale.MESH)  # such as a photograph, whose map the mesh has lost
    change.fresh |= Stale.CAMERAS


def _note_followed(change: Change, ground: dict[str, dict[str, object]]) -> None:
    """Note the ground that the scenery, and the flyover if it was flown or kept for it, now suit."""
    followed = change.history.followed
    if Stale.GROUND in change.stale:
        store_coordinates(change.scene, change.terrain)
        followed[SCENERY] = ground[SCENERY]
    elif SCENERY in followed and Stale.MATERIAL in change.stale:
        followed[SCENERY]["exaggeration"] = ground[SCENERY]["exaggeration"]
    if change.has_flown:
        followed[FLYOVER] = ground[FLYOVER]
    elif FLYOVER in followed and change.keeps_cameras and Stale.CAMERAS not in change.stale:
        followed[FLYOVER]["mesh"] = ground[FLYOVER]["mesh"]


def _store(change: Change) -> None:
    ground = list_ground_steps(change.steps)
    steps = [each.copy(before=each.before if each in ground else None) for each in change.steps]
    note_curves(change.terrain.data, change.history, change.own_curves)
    store_history(change.scene, change.terrain, replace(change.history, steps=steps))
    if change.place and (known := read_georeference(change.scene)):  # it may have been appended to a scene without one
        write_georeference(change.scene, known)
