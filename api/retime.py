"""Retime: new timing for a morph, and for all that we keyed beside it, without matching again."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..core.base.dates import check_date_count, parse_date
from ..core.base.errors import InputError
from ..core.base.progress import Progress, ignore_progress
from ..core.base.report import Report
from ..core.base.tasks import run_to_end
from ..scene.data.fcurves import find_fcurve, list_fcurves, move_keyframes
from ..scene.data.objects import LABEL, ROUTE, check_format, check_local, find_parts
from ..scene.data.timeline import map_frames
from ..scene.looks.drape import animate_drape
from ..scene.looks.materials import LOOK_MATERIALS, find_look_node
from ..scene.looks.natural import COVER_SHARE
from ..scene.shot.caption import get_title, set_caption
from ..scene.shot.flyover import move_flight
from ..scene.shot.overlays import place_overlays
from ..scene.terrain.fit_metadata import FIT_KEY
from ..scene.terrain.hand_edits import change_as_ours, list_own_curves, seal
from ..scene.terrain.history import History, Step, store_history
from ..scene.terrain.morph import keyframe_morph
from ..scene.terrain.morph_metadata import (
    Epoch,
    find_morph_keys,
    read_epochs,
    read_flow_keys,
    sample_stations,
    set_dates,
)
from ..scene.terrain.town import TOWN_KEY, find_town_parts
from .arrays.add_detail import DETAIL_KEY
from .arrays.fill_holes import PATCH_KEY
from .morph import schedule_morph, split_dates
from .morph_options import RetimeOptions
from .steps.catalogue import TIMING, TOOLS, list_ground_steps, move_step
from .steps.following import find_unnoted_flight, follow_ground, follow_with_flyover, measure_change_again
from .steps.ground import change_ground, check_change, plan_change
from .steps.staleness import find_flight

# The shape keys that our tools let grow. A baked fit's stay, as its targets' own keyframes do.
_GROWING = re.compile(rf"({PATCH_KEY}|{DETAIL_KEY}|{TOWN_KEY}|{FIT_KEY}( \d+)?)(\.\d+)?")


def retime(context: bpy.types.Context, terrain: bpy.types.Object, named: dict[str, Any], progress: Progress) -> Report:
    """Keyframe a morph anew by the `named` options. The others stay, and so does the date where one is blank."""
    scene = context.scene
    check_format(scene)
    check_local(terrain)
    old = read_epochs(terrain)
    keys = [key for key, _ in find_morph_keys(terrain)]  # fails, if it must, before anything is changed
    with change_as_ours(scene, terrain) as history:
        source = history.steps[0]
        known = {name: value for name, value in source.options.items() if name in TIMING}
        known = known or {"start_frame": scene.frame_start, "end_frame": scene.frame_end}
        options = RetimeOptions(**known | named)
        typed = split_dates(options.dates) or [""] * len(old)
        check_date_count(len(old), typed)
        dates = [parse_date(d, e.name).label if d.strip() else e.date for e, d in zip(old, typed, strict=True)]
        frames = schedule_morph([Epoch(e.name, date) for e, date in zip(old, dates, strict=True)], options)
        move = map_frames((known["start_frame"], known["end_frame"]), (options.start_frame, options.end_frame))
        fitted = [each for each in list_ground_steps(history.steps) if each.tool in ("fit", "osm")]
        before, flowed = [_read_blend(keys, each) for each in fitted], read_flow_keys(terrain)
        set_dates(terrain, dates)
        keyframe_morph(scene, terrain, frames, options.hold, options.easing)
        _move_what_we_keyed(scene, terrain, history, move)
        timing = {name: getattr(options, name) for name in TIMING}
        if source.tool == "morph" and dates != [epoch.date for epoch in old]:
            timing["dates"] = ",".join(dates)
        later = [move_step(each, move) for each in history.steps[1:]]
        history.steps = [replace(source, options=source.options | timing), *later]
    keys = [key for key, _ in find_morph_keys(terrain)]
    # The morph's own curves are ours again, whatever the artist had done to them.
    seal(terrain, history, list_own_curves(terrain.data, history) - {key.name for key in keys}, history.checksum == "")
    store_history(scene, terrain, history)
    report = Report([f"The epochs are at frames {', '.join(map(str, frames))}."], [], {"epoch_frames": frames})
    moved = [each for each in list_ground_steps(history.steps) if each.tool in ("fit", "osm")]
    flows = bool(flowed or read_flow_keys(terrain))
    stale = [step for step, blend in zip(moved, before, strict=True) if flows or _has_slipped(keys, step, blend)]
    report += _fit_again(context, terrain, history, stale)
    if (title := get_title(scene)) is not None:
        set_caption(scene, terrain, title)
    animate_drape(terrain, *sample_stations(terrain))
    if flows or stale:  # what rides on the ground follows its shape keys
        return report + follow_ground(context, terrain, history, progress)
    measure_change_again(context, terrain, history, False)  # its offset is keyframed
    place_overlays(scene)
    return report + follow_with_flyover(context, terrain, history, progress)


def _read_blend(keys: list[bpy.types.ShapeKey], step: Step) -> list[float]:
    """Return the values of the morph's shape keys at the frame for which a fit or a town was solved."""
    frame = step.options["end_frame"] if step.options.get("grow") or step.options.get("in_turn") else step.frame
    return [curve.evaluate(frame) for key in keys if (curve := find_fcurve(key, "value"))]


def _has_slipped(keys: list[bpy.types.ShapeKey], step: Step, before: list[float]) -> bool:
    """Return whether the morph now shows other ground when a fit is to be met. A town rides, whatever the timing."""
    if step.tool == "osm" or step.options.get("throughout"):
        return False
    now = _read_blend(keys, step)
    return bool(step.options.get("bake")) or len(now) != len(before) or not np.allclose(now, before, atol=1e-5)


def _fit_again(context: bpy.types.Context, terrain: bpy.types.Object, history: History, stale: list[Step]) -> Report:
    if not stale:
        return Report()
    change = plan_change(terrain, history, history.steps, stale)
    try:
        if change.loses_edits:
            raise InputError("Redo its step, which will ask about your hand edits.")
        check_change(context.scene, terrain, change)
        return run_to_end(change_ground(context, terrain, history, change, ignore_progress))
    except InputError as error:
        return Report([], [f"{TOOLS[stale[0].tool].label} is out of date, as it was made for the old timing. {error}"])


def _move_what_we_keyed(
    scene: bpy.types.Scene, terrain: bpy.types.Object, history: History, move: Callable[[float], float]
) -> None:
    """Move the keyframes of all growth and of the flyover, and lengthen the scene to hold the growth."""
    morph_keys = [key for key, _ in find_morph_keys(terrain)]
    growing = [
        key for key in terrain.data.shape_keys.key_blocks if _GROWING.fullmatch(key.name) and key not in morph_keys
    ]
    curves = [curve for key in growing if (curve := find_fcurve(key, "value"))]
    grown = list(curves)
    for part in find_town_parts(terrain):
        curves += list_fcurves(getattr(part.data, "shape_keys", None))
        curves += filter(None, [find_fcurve(part, "hide_render")])
    node = find_look_node(terrain.get(LOOK_MATERIALS, {}).get("natural"))
    if node and COVER_SHARE in node.inputs:
        curves += filter(None, [find_fcurve(node.inputs[COVER_SHARE], "default_value")])
    for part in (
        *find_parts(terrain, ROUTE),
        *find_parts(terrain, LABEL),
        *(plate for each in find_parts(terrain, LABEL) for plate in each.children),
    ):
        curves += list_fcurves(part)
    for curve in curves:
        move_keyframes(curve, move)
    scene.frame_end = max([scene.frame_end, *(round(curve.range()[1]) for curve in grown)])
    if camera := find_flight(scene, terrain, history) or find_unnoted_flight(scene, terrain, history):
        move_flight(camera, move)
    scene.frame_set(scene.frame_current)
