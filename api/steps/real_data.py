"""The steps that give a terrain real data in place of the guess: photographs, land cover and surroundings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy

from ...core.base.errors import InputError
from ...core.base.progress import Progress
from ...core.base.report import Report
from ...core.base.tasks import Task
from ...scene.data.credits import list_credits
from ...scene.data.frame_sampling import go_to_frame
from ...scene.looks.drape import remove_drape
from ...scene.looks.edge import list_other_terrains
from ...scene.looks.materials import get_look
from ...scene.looks.scenery import update_scenery
from ...scene.looks.stored_layers import COVER, HEIGHTS, PICTURE, store_layers
from ...scene.looks.stored_site import EDGE
from ...scene.shot.caption import get_title, set_caption
from ...scene.shot.overlays import place_overlays
from ...scene.terrain.hand_edits import compute_mesh_checksum
from ...scene.terrain.history import History, Step, read_history, store_history
from .catalogue import get_options, insert_step
from .following import follow_ground
from .sources import make_step, open_sources, relink

LAYERS = {"drape": PICTURE, "cover": COVER, "surroundings": HEIGHTS}  # that each tool stores


def use_real_data(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    tool: str,
    paths: Sequence[Path],
    options: Any,
    progress: Progress,
) -> Task[Report]:
    """Give a terrain the data in files, or without any fetch it, in place of what it had of that kind."""
    history, credits = read_history(obj), list_credits(context.scene)
    step = make_step(context.scene, tool, options, paths)
    report = yield from add_real_data(context, obj, history, step, progress)
    if not report.summary:  # there was none to fetch
        return report
    if tool == "cover" and get_look(obj) != "natural":
        update_scenery(context, obj, "natural")
    edge = "haze" if tool == "surroundings" and obj.get(EDGE) != "haze" else "keep"
    if tool == "surroundings" and list_other_terrains(context.scene, obj):
        report.notes.append(f"{obj.name} gets no land around it while that would bury the scene's other terrains.")
    report += follow_ground(context, obj, history, progress, edge != "keep", edge, compute_mesh_checksum(obj))
    if list_credits(context.scene) != credits:
        show_credits(context.scene, obj)
    return report


def add_real_data(
    context: bpy.types.Context, obj: bpy.types.Object, history: History, step: Step, progress: Progress
) -> Task[Report]:
    """Carry out such a step, and note it in place of the earlier one. The scenery has to follow."""
    report = yield from run_real_data(context, obj, step, progress, show=True)
    if report.summary:
        history.steps = insert_step([each for each in history.steps if each.tool != step.tool], step)
        store_history(context.scene, obj, history)
    return report


def run_real_data(
    context: bpy.types.Context, obj: bpy.types.Object, step: Step, progress: Progress, show: bool
) -> Task[Report]:
    """Carry out such a step at its own frame. Without `show`, only the looks that have a picture get the new one."""
    paths, frame = open_sources(relink(step)), context.scene.frame_current
    try:
        go_to_frame(context.scene, step.frame)
        if step.tool == "drape":
            from ..drape_image import drape_image

            return (yield from drape_image(context, obj, paths, get_options(step), progress, show))
        from ..maps import add_cover, add_surroundings

        return (yield from (add_cover if step.tool == "cover" else add_surroundings)(context, obj, paths, progress))
    finally:
        go_to_frame(context.scene, frame)


def renew_real_data(
    context: bpy.types.Context, obj: bpy.types.Object, steps: list[Step], progress: Progress
) -> Task[list[str]]:
    """Carry out such steps again for a new mesh, and return notes. What they find nothing for is taken off."""
    notes = []
    # The drape comes last, as it alone changes more than the terrain's own properties.
    for step in sorted(steps, key=lambda each: each.tool == "drape"):
        try:
            report = yield from run_real_data(context, obj, step, progress, show=False)
        except InputError as error:
            if not step.sources:  # the server has failed
                raise
            report = Report([], [str(error)])
        if not report.summary:
            remove_real_data(obj, step.tool)
            notes += report.notes
    return notes


def remove_real_data(obj: bpy.types.Object, tool: str) -> None:
    """Take back what such a step did. The scenery has to follow."""
    store_layers(obj, LAYERS[tool], [])
    if tool == "drape":
        remove_drape(obj)


def show_credits(scene: bpy.types.Scene, obj: bpy.types.Object) -> None:
    """Add a caption, or renew it, so that it has the credits that the data's terms ask for."""
    set_caption(scene, obj, get_title(scene) or "")
    place_overlays(scene)
