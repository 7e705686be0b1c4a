"""Retime: new timing for a morph, and for all that we keyed beside it, without matching again."""

import re
from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from ....core.base.dates import check_date_count, parse_date
from ....core.base.errors import InputError
from ....core.base.keyframes import schedule_epochs
from ....core.base.options import read_options
from ....core.base.report import Report
from ....scene.data.fcurves import find_fcurve, list_fcurves, move_keyframes
from ....scene.data.objects import MORPH_METADATA, ROLE, ROUTE, check_local, find_parts
from ....scene.data.timeline import map_frames
from ....scene.looks.drape import animate_drape
from ....scene.looks.materials import LOOK_MATERIALS, find_look_node
from ....scene.looks.natural import COVER_SHARE
from ....scene.shot.flyover import move_flight
from ....scene.terrain.fit_metadata import FIT_KEY
from ....scene.terrain.hand_edits import compute_mesh_checksum, is_edited
from ....scene.terrain.history import Step
from ....scene.terrain.morph import animate_morph, keyframe_morph
from ....scene.terrain.morph_metadata import (
    Epoch,
    carry_timing,
    find_epoch_frames,
    find_morph_keys,
    is_morph,
    read_epochs,
    read_flow_keys,
    sample_stations,
    set_dates,
)
from ....scene.terrain.town import TOWN_KEY, find_town_parts
from ...arrays.add_detail import DETAIL_KEY
from ...arrays.fill_holes import PATCH_KEY
from ...common.change import Change
from ...common.sources import is_alike
from ...common.staleness import find_flight
from ...common.step_lists import find_enabled, get_options, list_ground_steps, move_step
from ...common.tool import TOOLS, Stage, Stale
from ...common.work import SourceWork
from ..flyover.work import find_unnoted_flight
from .options import TIMING, RetimeOptions, TimingOptions

# The shape keys that our tools let grow. A baked fit's stay, as its targets' own keyframes do.
_GROWING = re.compile(rf"({PATCH_KEY}|{DETAIL_KEY}|{TOWN_KEY}|{FIT_KEY}( \d+)?)(\.\d+)?")


class RetimingWork(SourceWork):
    """The work of a first step that has, or may have, a morph's timing. Its `given` is the dates of a Retime."""

    def revise(self, change: Change, step: Step, named: dict[str, Any]) -> None:
        """Give the step new options, and move the later steps' frames as its own have moved."""
        if not (change.is_new or is_morph(change.terrain)):
            raise InputError(
                f"How {change.terrain.name} was first made is not known, so its first step has no options."
            )
        old = change.history.steps[0]
        for each in () if "end_frame" in old.options else (old, step):
            each.options |= {"start_frame": change.scene.frame_start, "end_frame": change.scene.frame_end}
        step.options |= named
        for later in change.steps[1:]:
            move_step(later, map_timing(old, step))

    def adjust(self, change: Change, old: Step, new: Step) -> bool:
        """Keyframe the morph anew, if only its timing has changed. A date that is blank stays."""
        scene, terrain, history = change.scene, change.terrain, change.history
        if not is_alike(
            old, new.copy(options=new.options | {name: getattr(get_options(old), name) for name in TIMING})
        ):
            return False
        check_local(terrain)
        epochs, options = read_epochs(terrain), read_options(TimingOptions, get_options(new))
        typed, new.given = split_dates(new.given or "") or [""] * len(epochs), None
        check_date_count(len(epochs), typed)
        dates = [parse_date(d, e.name).label if d.strip() else e.date for e, d in zip(epochs, typed, strict=True)]
        frames = schedule_morph([Epoch(e.name, date) for e, date in zip(epochs, dates, strict=True)], options)
        if "dates" in new.options and dates != [each.date for each in epochs]:
            new.options["dates"] = ",".join(dates)
        fitted = [each for each in list_ground_steps(history.steps) if TOOLS[each.tool].is_reversible]
        before, flowed = [_read_blend(terrain, each) for each in fitted], read_flow_keys(terrain)
        edited = is_edited(terrain, history)

        set_dates(terrain, dates)
        keyframe_morph(scene, terrain, frames, options.hold, options.easing)
        move_with_morph(change, map_timing(old, new))
        animate_drape(terrain, *sample_stations(terrain))
        history.checksum = "" if edited else compute_mesh_checksum(terrain)
        change.own_curves -= {key.name for key, _ in find_morph_keys(terrain)}  # whatever the artist had done to them
        flows = bool(flowed or read_flow_keys(terrain))
        change.stale |= Stale.GROUND if flows else Stale.NOTHING  # what rides on the ground follows its shape keys
        for earlier, blend in zip(fitted, before, strict=True):
            if (step := find_enabled(change.steps, earlier.tool)) and (flows or _has_slipped(terrain, earlier, blend)):
                step.excuse = (
                    ""
                    if step.is_forced
                    else f"{TOOLS[step.tool].label} is out of date, as it was made for the old timing."
                )
                step.is_forced = True
        keyed = find_epoch_frames(terrain)[0]  # a film may yet shift them
        change.closing["epochs"] = lambda: _describe_frames([e + find_epoch_frames(terrain)[0] - keyed for e in frames])
        return True

    def carry_timing(self, change: Change, original: bpy.types.Mesh) -> None:
        terrain = change.terrain
        carry_timing(original, terrain)
        renamed = not set(terrain.data.shape_keys.key_blocks.keys()[1:]) <= set(original.shape_keys.key_blocks.keys())
        if renamed or original[MORPH_METADATA].get("flow_keys") or read_flow_keys(terrain):
            timing = read_options(TimingOptions, get_options(change.steps[0]))
            animate_morph(terrain, schedule_morph(read_epochs(terrain), timing), timing.hold, timing.easing)


def _describe_frames(frames: list[int]) -> Report:
    return Report([f"The epochs are at frames {', '.join(map(str, frames))}."], [], {"epoch_frames": frames})


def ask_for_timing(change: Change, options: RetimeOptions) -> None:
    """Edit a morph's first step, as Retime does."""
    find_morph_keys(change.terrain)  # refuses what is no morph
    step = change.steps[0]
    TOOLS[step.tool].work.revise(change, step, {name: getattr(options, name) for name in TIMING})
    step.given = options.dates


def map_timing(old: Step, new: Step) -> Callable[[float], float]:
    """Return the map of time from one first step's frames to another's."""
    return map_frames(*((each.start_frame, each.end_frame) for each in map(get_options, (old, new))))


def schedule_morph(epochs: list[Epoch], options: TimingOptions) -> list[int]:
    """Return the frame at which each epoch is reached."""
    days: list[float] = list(range(len(epochs)))
    if all(epoch.date for epoch in epochs) and not options.even_spacing:
        days = [parse_date(epoch.date, epoch.name).day for epoch in epochs]
        if days != sorted(set(days)):
            raise InputError("These dates would change the order of the epochs. Morph again to do that.")
    return schedule_epochs(days, options.start_frame, options.end_frame, options.hold)


def split_dates(text: str) -> list[str]:
    """Return the dates in text with commas between them. Blank text gives none."""
    return text.split(",") if text.strip() else []


def _read_blend(terrain: bpy.types.Object, step: Step) -> list[float]:
    """Return the values of the morph's shape keys at the frame for which a fit or a town was solved."""
    frame = step.options["end_frame"] if step.options.get("grow") or step.options.get("in_turn") else step.frame
    return [curve.evaluate(frame) for key, _ in find_morph_keys(terrain) if (curve := find_fcurve(key, "value"))]


def _has_slipped(terrain: bpy.types.Object, step: Step, before: list[float]) -> bool:
    """Return whether the morph now shows other ground when a fit is to be met. A town rides, whatever the timing."""
    if TOOLS[step.tool].stage == Stage.TOWN or step.options.get("throughout"):
        return False
    now = _read_blend(terrain, step)
    return bool(step.options.get("bake")) or len(now) != len(before) or not np.allclose(now, before, atol=1e-5)


def move_with_morph(change: Change, move: Callable[[float], float]) -> None:
    """Move the keyframes of all growth, the route and the flyover, and lengthen the scene to hold the growth."""
    scene, terrain = change.scene, change.terrain
    change.stale |= Stale.TIMING
    for step in change.history.steps[1:]:
        move_step(step, move)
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
    parked = [each for step in change.steps for each in step.state.values() if isinstance(each, bpy.types.Object)]
    for part in [each for each in (*find_parts(terrain, ROUTE), *parked) if each.get(ROLE) == ROUTE]:
        curves += list_fcurves(part)
    for curve in curves:
        move_keyframes(curve, move)
    scene.frame_end = max([scene.frame_end, *(round(curve.range()[1]) for curve in grown)])
    if camera := find_flight(scene, terrain, change.steps) or find_unnoted_flight(change):
        move_flight(camera, move)
    scene.frame_set(scene.frame_current)
