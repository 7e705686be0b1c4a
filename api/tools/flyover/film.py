"""Cut a Film: the timeline gets a lead-in and a hold, and each part its own shot."""

from dataclasses import dataclass

import bpy
import numpy as np

from ....scene.data.fcurves import find_fcurve, list_fcurves
from ....scene.data.timeline import get_fps
from ....scene.terrain.route import DRAWN, find_route
from ...common.change import Change

LEAD_IN, HOLD = 0.45, 0.33  # of the action's length
LEAST_SECONDS, MOST_SECONDS = 2.0, 6.0  # of either
ENOUGH = 0.08  # of the scene: a lead-in or a hold that is there already
SHOT_NAMES = "Establish", "Action", "Result"  # of the markers


@dataclass(frozen=True)
class Shot:
    """A shot is flown in one style, from frame `first` to frame `last`."""

    style: str
    first: int
    last: int


def find_action(scene: bpy.types.Scene, terrain: bpy.types.Object) -> tuple[int, int] | None:
    """Return the frames between which the ground changes or the route is drawn, or None if nothing happens."""
    route = find_route(terrain)
    curves = [*list_fcurves(terrain.data.shape_keys), *filter(None, [route and find_fcurve(route, f'["{DRAWN}"]')])]
    frames = np.clip([frame for curve in curves for frame in curve.range()], scene.frame_start, scene.frame_end)
    return (round(frames.min()), round(frames.max())) if len(frames) and np.ptp(frames) >= 2 else None


def make_time_for_film(change: Change) -> None:
    """Lengthen the scene by a lead-in and a hold around the action, unless it has them. The action keeps its pace."""
    if (action := find_action(scene := change.scene, change.terrain)) is None:
        return
    (first, last), fps, enough = action, get_fps(scene), ENOUGH * (scene.frame_end - scene.frame_start)
    if min(first - scene.frame_start, scene.frame_end - last) >= min(enough, fps):
        return
    lead_in, hold = (
        round(np.clip(share * (last - first), LEAST_SECONDS * fps, MOST_SECONDS * fps)) for share in (LEAD_IN, HOLD)
    )
    shift = max(1 + lead_in - first, 0)
    change.move_timeline(lambda frame: frame + shift, (1, max(last + hold, scene.frame_end) + shift))


def plan_shots(scene: bpy.types.Scene, terrain: bpy.types.Object, first: int, last: int) -> list[Shot]:
    """Return a map that tilts into 3D, a shot of the action, and one of its result."""
    action = find_action(scene, terrain)
    start, end = action or (round(first + share * (last - first)) for share in (0.35, 0.72))
    start, end = max(start, first + 2), min(end, last - 2)
    route = find_route(terrain)
    is_travelled = route and find_fcurve(route, f'["{DRAWN}"]') and "terralapse_morph" not in terrain.data
    middle = "follow" if is_travelled else "locked" if action else "reveal"
    return [Shot("establish", first, start - 1), Shot(middle, start, end), Shot("drift", end + 1, last)]
