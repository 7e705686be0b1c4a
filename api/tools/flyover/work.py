"""A flyover is derived: its step asks for it, and it is flown with the cameras, over the ground as that ends up."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import bpy

from ....core.base.errors import InputError
from ....core.base.options import is_file_name
from ....core.base.report import Report
from ....scene.data.objects import MADE_FOR, get_selected_curve
from ....scene.data.timeline import choose_last_frame, map_frames
from ....scene.looks.edge import list_other_terrains
from ....scene.shot.flyover import FLIGHT_CHECKSUM, is_as_flown, remove_flight
from ....scene.terrain.history import Step, find_step
from ....scene.terrain.route import find_route
from ...common.change import Change
from ...common.sources import is_alike
from ...common.staleness import find_flight
from ...common.step_lists import find_enabled, get_options
from ...common.tool import Stale
from ...common.work import ToolWork
from .film import make_time_for_film
from .flight import add_flyover
from .guides import find_object


class FlyoverWork(ToolWork):
    """A step's state has its `camera`. Its `given` is the number of frames that a film is to have in all."""

    def read_flags(self, flags: Namespace, steps: list[Step], step: Step) -> None:
        step.given = flags.frames

    def place(self, change: Change, step: Step) -> None:
        if step.options["style"] == "curve" and not step.options["curve"]:
            step.options["curve"] = get_selected_curve(change.context)
        super().place(change, step)

    def check(self, change: Change, step: Step) -> None:
        options, earlier = get_options(step), find_enabled(change.history.steps, step.tool)
        if earlier and is_alike(earlier, step):  # it only follows, or says why it cannot
            return
        super().check(change, step)
        if options.subject and not change.is_new and not find_enabled(change.steps, "route"):
            find_object(change.scene, options.subject, "to look at")

    def run(self, change: Change, step: Step) -> Report:
        scene, earlier = change.scene, find_step(change.history.steps, step.tool)
        camera = find_flight(scene, change.terrain, [step])
        is_same = earlier is not None and is_alike(earlier, step)
        if is_same and camera and not is_as_flown(camera):  # it is the artist's now
            scene.camera = scene.camera if earlier and earlier.enabled else camera
            change.stale |= Stale.OVERLAYS | Stale.FOREST
            return Report()
        if not (is_same and earlier and earlier.enabled):
            change.stale |= Stale.NEW_FLIGHT
        elif camera is None:  # the artist has deleted it
            return Report()
        if get_options(step).style == "film":
            make_time_for_film(change)
            if step.given:
                change.move_timeline(map_frames((scene.frame_start, scene.frame_end), (1, step.given)), (1, step.given))
        if scene.frame_end != choose_last_frame(scene):
            scene.frame_end = choose_last_frame(scene)
            change.forget_measures()
        return Report()

    def undo(self, change: Change, step: Step) -> Report:
        if (camera := find_flight(change.scene, change.terrain, [step])) is None:
            return Report()
        if not is_as_flown(camera):
            return Report([], [f"{camera.name} has your own changes, so it stays in the scene."])
        remove_flight(camera)
        for kept in [each for each in change.steps if each.tool == step.tool]:
            kept.state.pop("camera", None)
        change.stale |= Stale.SET_UP
        return Report()

    def refresh(self, change: Change) -> Report:
        """Fly anew, or say why the flyover stays as it is."""
        scene, step = change.scene, find_enabled(change.steps, "flyover")
        if step and Stale.NEW_FLIGHT in change.stale:
            return _fly(change, step)
        if step is None or (camera := find_flight(scene, change.terrain, change.steps)) is None:
            stale = find_unnoted_flight(change)
            return Report(
                [], [f"{stale.name} was made for the ground as it was. Add the flyover again."] if stale else []
            )
        if not is_as_flown(camera):
            advice = "Update, or redoing its step (--start flyover), adds a new one beside it."
            return Report(
                [], [f"{camera.name} has your own changes, so it still flies for the ground as it was. {advice}"]
            )
        active = None if any(each.camera for each in scene.timeline_markers) else scene.camera
        try:
            report = _fly(change, step)
        except InputError as error:
            return Report([], [f"{camera.name} still flies for the ground as it was. {error}"])
        scene.camera = active or scene.camera
        return report

    def describe_job(
        self, terrain: bpy.types.Object, steps: list[Step], step: Step, table: dict[str, Any]
    ) -> list[str]:
        curve, camera = get_options(step).curve, find_flight(scene := bpy.context.scene, terrain, steps)
        if curve and (curve in scene.objects or not is_file_name(curve)):
            raise InputError(f"it needs {curve}, which is in the scene.")
        if camera is None:
            raise InputError("its camera was deleted.")
        if table.get("style") == "follow" and find_route(terrain) is None:
            table["style"] = "orbit"
        return [] if is_as_flown(camera) else [f"Your own changes to {camera.name} are not in the job."]


def _fly(change: Change, step: Step) -> Report:
    options = get_options(step)
    if options.style == "follow" and find_route(change.terrain) is None and {"camera", "has_flown"} & set(step.state):
        options = replace(options, style="orbit")  # its route has been taken off
    report = add_flyover(change, options, options.shot)
    camera = change.scene.objects[report.camera]
    camera[MADE_FOR], change.has_flown = change.terrain.name, True
    step.state |= {"camera": camera, "has_flown": True}
    return report


def find_unnoted_flight(change: Change) -> bpy.types.Object | None:
    """Return the active camera if it is a flyover of format 1, which is no step, over the scene's one terrain."""
    scene = change.scene
    is_unnoted = find_step([*change.first_steps, *change.steps], "flyover") is None and FLIGHT_CHECKSUM in (
        scene.camera or ()
    )
    return scene.camera if is_unnoted and not list_other_terrains(scene, change.terrain) else None


WORK = FlyoverWork()
