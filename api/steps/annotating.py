"""The steps that draw on a terrain: its route and its labels."""

from collections.abc import Sequence
from typing import Any

import bpy

from ...core.base.progress import Progress
from ...core.base.report import Report, format_count
from ...scene.data.credits import list_credits
from ...scene.data.terrain_shape import TerrainShape
from ...scene.shot.caption import renew_caption
from ...scene.shot.label_timing import fit_to_cameras
from ...scene.shot.overlays import place_overlays
from ...scene.shot.setup import frame_terrain, has_automatic_camera
from ...scene.terrain.history import History, Step, read_history, store_history
from ...scene.terrain.morph_metadata import is_morph
from ..labels import add_labels, remove_labels
from ..route import add_route, remove_route
from .adding import follow_flight
from .catalogue import get_options, insert_step
from .following import follow_with_flyover
from .sources import make_step, open_sources, relink
from .staleness import find_flight


def use_annotation(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    tool: str,
    sources: Sequence[Any],
    options: Any,
    progress: Progress,
) -> Report:
    """Give a terrain a route or labels, in place of its earlier ones, and note that as a step."""
    step = make_step(context.scene, tool, options, sources)
    return change_annotation(context, obj, read_history(obj), tool, step, progress)


def change_annotation(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    history: History,
    tool: str,
    step: Step | None,
    progress: Progress,
) -> Report:
    """Carry out such a step, or take its work off if it is None or off. The caption and the camera follow."""
    scene, report, credits = context.scene, Report(), list_credits(context.scene)
    if step and step.enabled:
        add = add_route if tool == "route" else add_labels
        report = add(context, obj, open_sources(relink(step)), get_options(step), progress)
    elif tool == "route":
        remove_route(obj)
    else:
        remove_labels(obj, from_files=True)
    others = [each for each in history.steps if each.tool != tool]
    history.steps = insert_step(others, step) if step else others
    store_history(scene, obj, history)
    renew_caption(scene, obj, list_credits(scene) != credits)
    place_overlays(scene)
    if tool == "route" and find_flight(scene, obj, history):
        return report + follow_with_flyover(context, obj, history, progress) + follow_flight(context, obj, progress)
    if tool == "route" and has_automatic_camera(scene) and not is_morph(obj):
        frame_terrain(context, TerrainShape.read(context, obj), True, viewports=False)
    fit_to_cameras(context, obj)
    return report


def remove_annotation(context: bpy.types.Context, obj: bpy.types.Object, tool: str, progress: Progress) -> Report:
    """Take off the route with its areas, or all the labels."""
    line = "Removed the route." if tool == "route" else f"Removed {format_count(remove_labels(obj), 'label')}."
    return Report([line]) + change_annotation(context, obj, read_history(obj), tool, None, progress)
