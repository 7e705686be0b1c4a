"""What a tool does when the steps ask it to. Its `work.py` overrides what it needs, which may be `run` alone."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import bpy

from ...core.base.progress import Progress
from ...core.base.report import Report
from ...core.base.tasks import Task
from ...scene.data.checkpoint import take_out_of_scene
from ...scene.terrain.history import Step, find_step
from .change import Change
from .sources import check_sources
from .step_lists import put_step

_PARKED = "parked"


class ToolWork:
    """A tool's part in editing the list of steps, in applying it, and in writing it as a job."""

    def read_flags(self, flags: Namespace, steps: list[Step], step: Step) -> None:
        """Change the steps of a command, among them its own `step`, where the flags mean more than its options."""

    def place(self, change: Change, step: Step) -> None:
        """Put a new use into `change.steps`: in the place of the earlier one, unless either is for selected faces."""
        whole = [] if step.region else [each for each in change.steps if not each.region]
        put_step(change.steps, step, find_step(whole, step.tool))

    def revise(self, change: Change, step: Step, named: dict[str, Any]) -> None:
        """Give a step in `change.steps` the options that a redo names."""
        step.options |= named

    def read_scene(self, terrain: bpy.types.Object, step: Step) -> None:
        """Bring a live step up to date with what the artist has set on the objects themselves."""

    def check(self, change: Change, step: Step) -> None:
        """Raise InputError for what can be told before any step has run."""
        if not step.is_new:
            check_sources(change.scene, step, change.terrain.name)

    def run(self, change: Change, step: Step) -> Task[Report] | Report:
        """Carry out a step. It may fail at any point, and may keep what it likes in `step.state`."""
        raise NotImplementedError

    def undo(self, change: Change, step: Step) -> Report:
        """Take off what a step did, unless going back to a copy of the mesh does that."""
        return Report()

    def remove(self, change: Change) -> Report:
        """Return what the tool's remover reports, having taken off whatever of its kind is no step."""
        return Report()

    def refresh(self, change: Change) -> Report:
        """Make again its part of what its record `derives`, whether or not it has a step."""
        return Report()

    def describe_job(
        self, terrain: bpy.types.Object, steps: list[Step], step: Step, table: dict[str, Any]
    ) -> list[str]:
        """Complete a step's table for a job file, or empty it, and return notes. Raise InputError if it has none."""
        return []

    def get_heights_tool(self, step: Step) -> Callable[[Any], Any] | None:
        """Return the same work as a function from one `Dem` to another, if it is quicker before there is a mesh."""
        return None


class SourceWork(ToolWork):
    """The work of a tool that makes a terrain, and so is its first step."""

    def begin(
        self, context: bpy.types.Context, step: Step, progress: Progress
    ) -> Task[list[tuple[bpy.types.Object | None, Step]]]:
        """Read a new use's sources. Return a step for each terrain, with the earlier terrain that it redoes, if any."""
        raise NotImplementedError

    def place(self, change: Change, step: Step) -> None:
        change.steps[:1] = [step]

    def read_heights(self, step: Step, progress: Progress) -> Any:
        """Return the `Dem` that a step stands for, without a scene; or None if it is more than that."""
        return None

    def shape_heights(self, step: Step, tool: Callable[[Any], Any]) -> Report | None:
        """Use a tool on the heights that `begin` has read, and return its report; or None if there are no such."""
        return None

    def adjust(self, change: Change, old: Step, new: Step) -> bool:
        """Carry out a change of the step on the mesh as it is, if that can be done, and return whether it was."""
        return False

    def carry_timing(self, change: Change, original: bpy.types.Mesh) -> None:
        """Give an earlier copy of a morph's mesh, which the terrain has gone back to, the timing of the `original`."""


def park(step: Step | None, objects: list[bpy.types.Object]) -> None:
    """Take objects and their parts out of the scene. A step that is only off keeps them, as the artist left them."""
    for number, obj in enumerate(objects):
        holders = {"": obj, " parent": obj.parent, " collection": next(iter(obj.users_collection), None)}
        if step:
            own = {name: each for name, each in holders.items() if each and not each.is_embedded_data}
            step.state |= {f"{_PARKED} {number}{name}": each for name, each in own.items()}
            step.state[f"{_PARKED} {number} hiding"] = [obj.hide_render, obj.hide_viewport, obj.hide_get()]
            obj.hide_render = obj.hide_viewport = True  # Append would put it into the scene
        take_out_of_scene(obj)


def unpark(change: Change, step: Step) -> bool:
    """Bring back what a step kept while it was off, and return whether there was any."""
    parked = {key: step.state.pop(key) for key in list(step.state) if key.startswith(_PARKED)}
    for key, obj in [(key, each) for key, each in parked.items() if key[-1].isdigit()]:
        if obj.parent:  # a copy of the terrain has brought it back already
            continue
        take_out_of_scene(obj)
        collection, parent = parked.get(f"{key} collection"), parked.get(f"{key} parent")
        is_in_scene = collection in change.scene.collection.children_recursive
        (collection if collection and is_in_scene else change.scene.collection).objects.link(obj)
        obj.parent = parent if parent in [parked[each] for each in parked if each[-1].isdigit()] else change.terrain
        obj.hide_render, obj.hide_viewport, is_hidden = parked[f"{key} hiding"]
        change.context.view_layer.update()
        obj.hide_set(is_hidden)
    return bool(parked)
