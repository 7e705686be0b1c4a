"""Using a tool that shapes the ground: its step goes where it belongs, or takes the place of an earlier one."""

from dataclasses import replace
from typing import Any

import bpy

from ...core.base.errors import InputError
from ...core.base.progress import Progress
from ...core.base.report import Report
from ...core.base.tasks import Task, run_to_end
from ...scene.data.mesh_editing import read_selected_faces
from ...scene.looks.stored_site import EDGE
from ...scene.terrain.hand_edits import change_as_ours
from ...scene.terrain.history import History, Step, read_history
from ..add_detail_options import SURVEY_SHARE
from .catalogue import TOOLS, get_options, insert_step, list_ground_steps, replace_step
from .following import follow_ground
from .ground import (
    REVERSIBLE,
    GroundPlan,
    append_ground_step,
    change_ground,
    check_change,
    forget_ground_steps,
    plan_change,
)
from .running import note_cut, start_tool
from .sources import make_step


def use_tool(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    tool: str,
    options: Any,
    progress: Progress,
    source: Any = None,
    selection: bool = False,
) -> Task[Report]:
    """Use a tool on a terrain, and note it as a step. A second use changes the first, unless that would lose work."""
    scene, history = context.scene, read_history(obj)
    path = getattr(source, "path", source)
    step = make_step(scene, tool, options, [path] if source else [], region=_read_region(obj) if selection else "")
    ground, earlier = list_ground_steps(history.steps), _find_replaced(history.steps, step)
    edge = _choose_edge(context, obj, step)
    step = replace(note_cut(context, obj, step), had_haze=edge != "keep" or bool(earlier and earlier.had_haze))
    if tool == "fill" and earlier:
        from ..fill_holes import has_holes_to_fill

        earlier = None if has_holes_to_fill(obj, options) else earlier
    steps = replace_step(history.steps, earlier, step) if earlier else insert_step(history.steps, step)
    is_last = list_ground_steps(steps)[-1] is step
    takes_off_itself = earlier is not None and tool in REVERSIBLE and (earlier is ground[-1] or not earlier.enabled)
    notes, roomier = list[str](), _make_room(obj, steps, step)
    if earlier and earlier.is_along_camera and not options.along_camera:
        notes.append(
            "This takes the place of the detail along the camera. Turn on Along Camera (--along-camera) to keep it."
        )
    if (
        roomier is not steps
        and _find_obstacle(scene, obj, change := plan_change(obj, history, roomier, [step])) is None
    ):
        note = f"{obj.name} is imported again with fewer vertices, to leave room for the detail near the camera."
        return (yield from apply_change(context, obj, history, change, progress)) + Report([], [note])
    if not is_last or (earlier and not takes_off_itself):
        change = plan_change(obj, history, steps, [step])
        if (obstacle := _find_obstacle(scene, obj, change)) is None:
            return (yield from apply_change(context, obj, history, change, progress, edge=edge)) + Report([], notes)
        if ground[-1].tool == "osm":
            raise InputError(f"{TOOLS[tool].label} goes under the town, which then has to be made again. {obstacle}")
        notes = [f"This comes on top of the earlier {TOOLS[tool].label}. {obstacle}"]
        if tool in REVERSIBLE:  # it takes itself off wherever it is, so the steps since no longer hold
            forget_ground_steps(history)
    work = start_tool(context, obj, tool, options, [source or step.cut], selection, progress)
    obj, report = yield from append_ground_step(context, obj, history, step, work, selection)
    if tool != "fill" or report.holes:
        report += follow_ground(
            context, obj, history, progress, tool == "crop", edge, keep_cameras=step.is_along_camera
        )
    return report + Report([], notes)


def _make_room(obj: bpy.types.Object, steps: list[Step], step: Step) -> list[Step]:
    """Return the steps with a lower budget for the import, if its mesh would leave `step` too few vertices."""
    if not step.is_along_camera or steps[0].tool != "import" or step.region:
        return steps
    ground, budget = list_ground_steps(read_history(obj).steps), get_options(step).vertex_budget
    before = next((each.before for each in ground if each.tool == "detail" and each.before), obj.data)
    if len(before.vertices) <= 1.5 * SURVEY_SHARE * budget:
        return steps
    lower = {"vertex_budget": max(round(SURVEY_SHARE * budget), 100)}
    return [replace(steps[0], options=steps[0].options | lower), *steps[1:]]


def follow_flight(context: bpy.types.Context, obj: bpy.types.Object, progress: Progress) -> Report:
    """Make the terrain's detail along the camera again, if it has any, or say why it stays as it is."""
    history = read_history(obj)
    stale = [each for each in list_ground_steps(history.steps) if each.is_along_camera]
    if not stale:
        return Report()
    change = plan_change(obj, history, history.steps, stale)
    if (obstacle := _find_obstacle(context.scene, obj, change)) is None:
        try:
            return run_to_end(apply_change(context, obj, history, change, progress))
        except InputError as error:
            obstacle = str(error)
    return Report([], [f"The detail of {obj.name} still lies along the earlier flight. {obstacle}"])


def _read_region(obj: bpy.types.Object) -> str:
    from ...scene.terrain.outlines import read_selected_region

    selected = read_selected_faces(obj.data)
    return read_selected_region(obj.data, selected) if selected.any() else ""


def _find_replaced(steps: list[Step], step: Step) -> Step | None:
    """Return the earlier step that a new one would take the place of."""
    if step.region or step.options.get("on_top"):
        return None
    return next((each for each in reversed(steps) if each.tool == step.tool and not each.region), None)


def _choose_edge(context: bpy.types.Context, obj: bpy.types.Object, step: Step) -> str:
    """Return a plinth for a round cut in land that goes on, where it would not be seen. Else the edge is kept."""
    if step.tool != "crop" or obj.get(EDGE) != "haze":
        return "keep"
    outline = context.scene.objects.get(step.options["boundary"])
    is_curve = outline is not None and outline.type == "CURVE"
    return "keep" if is_curve and [len(each.points) for each in outline.data.splines] == [4] else "plinth"


def _find_obstacle(scene: bpy.types.Scene, obj: bpy.types.Object, change: GroundPlan) -> str | None:
    """Return why a change cannot be carried out unasked, or None if it can."""
    if change.loses_edits:
        return (
            f"{obj.name} has been edited by hand since, and redoing would lose that. "
            "Redoing its steps with Discard Edits (--discard-edits) allows it."
        )
    try:
        check_change(scene, obj, change)
    except InputError as error:
        return str(error)
    return None


def apply_change(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    history: History,
    change: GroundPlan,
    progress: Progress,
    solved: Any = None,
    edge: str = "keep",
) -> Task[Report]:
    """Change the ground, and let all follow that depends on it."""
    report = yield from change_ground(context, obj, history, change, progress, solved)
    look = history.find("look")
    if edge == "keep" and (look is None or "edge" not in history.steps[look].options):
        was_cut, is_cut = (any(each.had_haze for each in steps) for steps in (change.undone, change.redone))
        edge = "keep" if was_cut == is_cut else "plinth" if is_cut else "haze"
    reframe = change.from_source or any(each.tool == "crop" for each in (*change.undone, *change.redone))
    return report + follow_ground(context, obj, history, progress, reframe, edge, keep_cameras=change.serves_the_camera)


def remove_tool(context: bpy.types.Context, obj: bpy.types.Object, tool: str, progress: Progress) -> Task[Report]:
    """Take the fit or the town off the terrain, with its step."""
    history = read_history(obj)
    ground, at = list_ground_steps(history.steps), history.find(tool)
    step = None if at is None else history.steps[at]
    is_buried = step is not None and step.enabled and step is not ground[-1]
    if step and is_buried:
        change = plan_change(obj, history, replace_step(history.steps, step, None), [])
        if (obstacle := _find_obstacle(context.scene, obj, change)) is None:
            report = yield from apply_change(context, obj, history, change, progress)
            return Report([f"The fit is taken off {obj.name}."]) + report
        if ground[-1].tool == "osm":
            raise InputError(f"The fit lies under the town, which would have to be made again. {obstacle}")
    with change_as_ours(context.scene, obj) as history:
        report = _take_off(context, obj, tool)
        if is_buried:
            forget_ground_steps(history)
        elif at is not None and history.steps.pop(at).follows_edits:
            history.checksum = ""
    return report + follow_ground(context, obj, history, progress)


def _take_off(context: bpy.types.Context, obj: bpy.types.Object, tool: str) -> Report:
    if tool == "fit":
        from ..fit import remove_fit

        return remove_fit(context, obj)
    from ..osm import remove_osm

    return remove_osm(context, obj)
