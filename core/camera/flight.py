"""A route becomes a flight: smooth, clear of the ground at every moment, and with its subject in sight."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.interpolate import BSpline

from ..base.arrays import Array, Points3
from ..base.keyframes import Keyframe
from .flight_paths import resample_track, sample_by_length
from .obstacles import ObstacleMap
from .splines import SplineBasis

KEYFRAME_SPACING = 0.5  # seconds
KEYFRAME_LIMITS = 6, 160  # the least and the most spans between keyframes
STEEP_SPANS = 30  # straight above its subject, the least ripple in the path turns the whole picture
SMOOTHING_TIME = 0.55  # seconds; a climb begins about three of these before its ridge
MAX_SIGHT_ANGLE = np.radians(55)  # the camera does not climb to look down on its subject more steeply
SIGHT_CLEARANCE = 0.07  # the slope by which the view clears the ground, which shows nothing when it is grazed
MAX_PAN_RATE = np.radians(70)  # per second
FULL_BANK_RATE = np.radians(14)  # per second: the rate of turn that gives most of the bank
LOOK_AHEAD = 5  # in heights above the ground: how far ahead a camera with no subject aims


@dataclass(frozen=True)
class FlightPlan:
    """This is what is asked of a flight along `route`, from frame `first` to frame `last`."""

    route: Points3
    first: int
    last: int
    fps: float
    clearance: float  # metres above the ground
    bank: float  # radians
    subject: Points3 | None  # (3, frames), with a NaN height for a place on the ground. None looks ahead
    is_timed: bool = False  # the route's points are at even times, and are not flown at an even speed


@dataclass(frozen=True)
class Flight:
    """This holds the keyframes of the camera and of its target, and their positions through the flight."""

    eye: list[list[Keyframe]]  # for x, y and z
    aim: list[list[Keyframe]]
    roll: list[Keyframe]
    eyes: Points3  # (3, times)
    aims: Points3
    least_clearance: float  # metres
    in_sight: float  # the share of the time

    def pans_too_fast(self, seconds: float) -> bool:
        """Return whether a flight of `seconds` ever pans too fast, as when it passes right over what it looks at."""
        sight = self.aims - self.eyes
        pans = np.abs(np.diff(np.unwrap(np.arctan2(sight[1], sight[0]))))
        return bool(pans.max() > max(MAX_PAN_RATE * seconds / len(pans), 3 * pans.mean()))


def solve_flight(plan: FlightPlan, ground: ObstacleMap) -> Flight:
    """Return a smooth flight along the plan's route that clears the ground and keeps the subject in sight."""
    span = plan.last - plan.first
    count = int(np.clip(span / plan.fps / KEYFRAME_SPACING, *KEYFRAME_LIMITS))
    if plan.is_timed and plan.subject is not None and _looks_down(plan.route[:, 0], plan.subject[:, 0]):
        count = max(count, min(STEEP_SPANS, span))
    # Between frames too, or a fast camera would cut a ridge that lies between two.
    times = np.linspace(plan.first, plan.last, span * max(round(600 / span), 1) + 1)
    splines = SplineBasis(times, np.unique(np.linspace(plan.first, plan.last, count + 1).round()))
    smoothing = min(SMOOTHING_TIME * plan.fps, span / 8)

    shares = (times - plan.first) / span
    wanted = resample_track(plan.route, len(times)) if plan.is_timed else sample_by_length(plan.route, shares)
    smoothing /= 3 if plan.is_timed else 1  # such a route is smooth already
    east, north = (splines.fit(values, smoothing / 3, order=3) for values in wanted[:2])
    x, y = east(times), north(times)
    ground_z = ground.dilate(plan.clearance).at(x, y, times, plan.clearance)
    floor = ground_z + plan.clearance
    subject, framed = (None, None) if plan.subject is None else _track_subject(plan, ground, times)
    needed, sight_height = floor, None
    if subject is not None:
        distance = np.hypot(x - subject[0], y - subject[1])
        sight_height = find_line_of_sight_height(x, y, subject, ground, times)
        capped = np.minimum(sight_height, subject[2] + distance * np.tan(MAX_SIGHT_ANGLE))
        needed = np.maximum(floor, capped + SIGHT_CLEARANCE * distance)
    # Holding each height for a while rounds the crest, where the least lift alone would bounce over it.
    held = ndimage.maximum_filter1d(needed, int(3 * smoothing * len(times) / span) | 1)
    altitude = np.where(
        np.isnan(wanted[2]),
        _interpolate_gaps(held, float(ground.tops.max()) + plan.clearance),
        np.fmax(wanted[2], held),
    )
    up = splines.fit(altitude, smoothing, needed)
    eyes = np.array([x, y, up(times)])

    if framed is None:
        aim = [
            splines.fit(values, smoothing) for values in _aim_ahead(eyes, east, north, ground_z, times, plan.clearance)
        ]
    else:
        aim = [splines.fit(values, smoothing / 3) for values in framed]
    hidden = np.zeros(1) if sight_height is None else sight_height > eyes[2] + 1e-3
    return Flight(
        [splines.make_keyframes(each) for each in (east, north, up)],
        [splines.make_keyframes(each) for each in aim],
        splines.make_keyframes(splines.fit(_compute_roll(east, north, times, plan), smoothing / 2)),
        eyes,
        np.array([each(times) for each in aim]),
        float((eyes[2] - ground_z).min()),
        1 - float(hidden.mean()),
    )


def _looks_down(eye: Array, aim: Array) -> bool:
    return bool(eye[2] - aim[2] > 5 * np.hypot(*(eye - aim)[:2]))


def _interpolate_gaps(values: Array, fallback: float) -> Array:
    """Return `values` with straight lines across where there is no ground, or `fallback` if there is none at all."""
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else np.full(len(values), fallback)


def _track_subject(plan: FlightPlan, ground: ObstacleMap, times: Array) -> tuple[Points3, Points3]:
    """Return, at each time, the point that has to be in sight and the one in the middle of the picture."""
    x, y, subject_z = (
        np.interp(times, np.arange(plan.first, plan.last + 1), values) for values in np.array(plan.subject)
    )
    z = _interpolate_gaps(np.fmax(subject_z, ground.at(x, y, times)), float(np.nanmedian(ground.grid(0).z)))
    if np.isfinite(subject_z).all():
        return np.array([x, y, z]), np.array([x, y, subject_z])
    # A crater's floor need not show. Moving ground is followed halfway, so that the picture has room for it all.
    return np.array([x, y, (z + z.max()) / 2]), np.array([x, y, (z + z.min()) / 2])


def find_line_of_sight_height(x: Array, y: Array, subject: Points3, ground: ObstacleMap, times: Array) -> Array:
    """Return, at each time, the least height from which the subject shows over the ground between, or -inf."""
    distance = np.hypot(x - subject[0], y - subject[1])
    shares = np.linspace(0, 1, int(np.clip(distance.max() / ground.lattice.cell, 8, 600)))[1:, None]
    between = ground.at(subject[0] + shares * (x - subject[0]), subject[1] + shares * (y - subject[1]), times)
    # The subject's own slopes and walls do not hide it.
    between[(shares < 0.08) | (shares * distance < 3 * ground.lattice.cell)] = -np.inf
    return subject[2] + ((between - subject[2]) / shares).max(axis=0)


def _aim_ahead(
    eyes: Points3, east: BSpline, north: BSpline, ground_z: Array, times: Array, clearance: float
) -> Points3:
    """Return the point to look at, at each time: ahead along the heading, and a little down."""
    heading = np.unwrap(np.arctan2(north(times, 1), east(times, 1)))
    speed = np.hypot(east(times, 1), north(times, 1)).mean()
    height = max(float(np.mean(_interpolate_gaps(eyes[2] - ground_z, clearance))), clearance)
    # Far enough that the smoothed point stays in front of a fast camera in a bend.
    distance = max(LOOK_AHEAD * height, 24 * speed)
    return eyes + distance * np.array([np.cos(heading), np.sin(heading), np.full(len(times), -1.4 / LOOK_AHEAD)])


def _compute_roll(east: BSpline, north: BSpline, times: Array, plan: FlightPlan) -> Array:
    """Return the roll into the turn, in radians. Real forces are no guide, as a flyover far outruns an aircraft."""
    squared_speed = east(times, 1) ** 2 + north(times, 1) ** 2
    turn_rate = (east(times, 1) * north(times, 2) - north(times, 1) * east(times, 2)) / np.maximum(squared_speed, 1e-12)
    return plan.bank * np.tanh(turn_rate * plan.fps / FULL_BANK_RATE)
