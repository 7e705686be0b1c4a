"""The moves of a film's shots: where the camera is at even times, and what it looks at."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Points3
from ..raster.grid import Bounds
from ..raster.smoothing import smoothstep
from .flight_paths import ROUTE_POINTS, resample_track
from .framing import View

TIMES = np.linspace(0, 1, ROUTE_POINTS)
REVEAL_DISTANCE, REVEAL_TURN = 0.3, np.radians(28)  # where it begins: of the last distance, and before the last side
ALMOST_DOWN = np.radians(87.5)  # straight down, a camera has no heading
MAP_HOLD, MAP_ROOM = 0.15, 1.5  # of the shot, and times the size of the subject
SOUTH, MOST_MAP_TURN, CUT_ANGLE = np.radians([-90, 40, 38])
FOLLOW_PITCH, FOLLOW_ANGLE = np.radians(27), np.radians(35)  # down, and to the side of the route's course
FOLLOW_DISTANCE = 0.55  # of the distance from which the whole route is seen
FOLLOW_WIDENS = 0.72  # from this share of the shot on
DRIFT_DISTANCES, DRIFT_TURN = (1.12, 0.95), np.radians(14)


@dataclass(frozen=True)
class Move:
    """Both are (3, times), in metres."""

    eyes: Points3
    aims: Points3


def widen_view(view: View) -> View:
    """Return a view from further off and from another side, so that a cut to this one is no jump.

    It looks roughly north, so that a map can tilt into it without a spin.
    """
    heading, pitch, distance = _measure(view)
    turns = np.linspace(-MOST_MAP_TURN, MOST_MAP_TURN, 19)
    apart = np.abs(np.angle(np.exp(1j * (SOUTH + turns - heading))))
    best = SOUTH + turns[np.argmin(np.abs(apart - CUT_ANGLE))]
    return View(np.asarray(_circle(view.focus, best, max(pitch, FOLLOW_PITCH), 1.3 * distance).eyes), view.focus)


def make_locked_off(view: View) -> Move:
    """Return a camera that stands still."""
    return _circle(view.focus[:, None] + 0 * TIMES, *(each + 0 * TIMES for each in _measure(view)))


def make_reveal(view: View) -> Move:
    """Return a move from close and low to the `view`."""
    (heading, pitch, distance), rest = _measure(view), 1 - _ease(TIMES)
    aims = view.focus[:, None] + 0 * TIMES
    return _circle(aims, heading - REVEAL_TURN * rest, pitch * (1 - 0.3 * rest), distance * REVEAL_DISTANCE**rest)


def make_drift(view: View) -> Move:
    """Return a slow move that closes in, and turns back towards the `view`, which shows most."""
    heading, pitch, distance = _measure(view)
    aims = view.focus[:, None] + 0 * TIMES
    return _circle(
        aims,
        heading - DRIFT_TURN * (1.7 - TIMES),
        pitch + 0.1 + 0 * TIMES,
        distance * np.geomspace(*DRIFT_DISTANCES, len(TIMES)),
    )


def make_map_tilt(view: View, bounds: Bounds, subject: Bounds, half_angles: tuple[float, float], whole: bool) -> Move:
    """Return a move from a map of `bounds`, north up, to the `view`.

    Unless `whole`, the map fills the picture, as far as that leaves all the `subject` in it.
    """
    heading, pitch, distance = _measure(view)
    heights, needed = (np.subtract(each[2:], each[:2]) / 2 / np.tan(half_angles) for each in (bounds, subject))
    height = 1.12 * heights.max() if whole else np.clip(MAP_ROOM * needed.max(), 0.92 * heights.min(), heights.max())
    done, turned = smoothstep(TIMES, MAP_HOLD, 1), smoothstep(TIMES, 2 * MAP_HOLD, 1)
    # As near to the subject as the map's own edges allow.
    centre, room = np.add(bounds[:2], bounds[2:]) / 2, np.maximum(heights - height, 0) * np.tan(half_angles)
    middle = np.append(np.clip(np.add(subject[:2], subject[2:]) / 2, centre - room, centre + room), view.focus[2])
    return _circle(
        middle[:, None] + (view.focus - middle)[:, None] * done,
        SOUTH + np.angle(np.exp(1j * (heading - SOUTH))) * turned,
        ALMOST_DOWN + (pitch - ALMOST_DOWN) * done,
        height * (distance / height) ** done,
    )


def make_follow(view: View, track: Points3, least: float) -> Move:
    """Return a move that travels with a `track`, no nearer than `least` metres, and ends on the `view` of all of it.

    It comes from behind, and keeps one course, since a camera that took every bend would make one dizzy.
    """
    heading, pitch, distance = _measure(view)
    smooth = ndimage.gaussian_filter1d(resample_track(track, ROUTE_POINTS), 0.05 * ROUTE_POINTS, mode="nearest")
    course = complex(*(smooth[:2, ROUTE_POINTS // 2 :].mean(axis=1) - smooth[:2, 0]))
    turn = np.angle(-course / np.exp(1j * heading)) if course else 0.0
    turn -= np.clip(turn, -FOLLOW_ANGLE, FOLLOW_ANGLE)
    near, wide = min(max(FOLLOW_DISTANCE * distance, least), distance), smoothstep(TIMES, FOLLOW_WIDENS, 1)
    return _circle(
        smooth + (view.focus[:, None] - smooth) * wide,
        heading + np.clip(turn, -1.2, 1.2) * (1 - _ease(TIMES)),
        max(pitch, FOLLOW_PITCH) + 0 * TIMES,
        near * (distance / near) ** wide,
    )


def keep_in_picture(move: Move, points: Points3, half_angles: tuple[float, float], fill: float, since: float) -> Move:
    """Return the move, pulled back so far that `points` take no more than `fill` of the picture's width and height.

    That holds from the start if `since` is 0. Otherwise it begins at that share of the time, and holds at the end.
    """
    back = (move.eyes - move.aims) / np.linalg.norm(move.eyes - move.aims, axis=0)
    right = np.cross([0, 0, 1], back, axis=0)
    right /= np.linalg.norm(right, axis=0)
    ways = points[:, None, :: points.shape[1] // 500 + 1] - move.eyes[..., None]
    x, y, z = ((axis[..., None] * ways).sum(axis=0) for axis in (right, np.cross(back, right, axis=0), back))
    across, up = fill * np.tan(half_angles)
    lacking = np.maximum((np.maximum(np.abs(x) / across, np.abs(y) / up) + z).max(axis=1), 0)
    if since:
        lacking = lacking[-1] * smoothstep(TIMES, since, 1)
    else:
        lacking = ndimage.gaussian_filter1d(ndimage.maximum_filter1d(lacking, len(TIMES) // 5), len(TIMES) / 16)
    return Move(move.eyes + lacking * back, move.aims)


def _ease(times: Array) -> Array:
    """Return a rise from 0 to 1 that is under way at its start, as after a cut, and comes to rest."""
    return 0.5 * smoothstep(times, 0, 1) + 0.5 * times * (2 - times)


def _measure(view: View) -> tuple[float, float, float]:
    """Return the heading and the pitch from the focus to the eye, in radians, and the metres between them."""
    east, north, up = view.eye - view.focus
    return np.arctan2(north, east), np.arctan2(up, np.hypot(east, north)), float(np.linalg.norm([east, north, up]))


def _circle(aims: Array, heading: Array | float, pitch: Array | float, distance: Array | float) -> Move:
    back = np.array([np.cos(heading) * np.cos(pitch), np.sin(heading) * np.cos(pitch), np.sin(pitch)])
    return Move(aims + distance * back, aims)
