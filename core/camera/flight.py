"""From a route to a flight: smooth, clear of the ground at every moment, and with its subject in sight."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.interpolate import BSpline

from ..base.arrays import Array
from ..base.keyframes import Keyframe
from .flight_paths import sample_by_length
from .obstacles import ObstacleMap
from .splines import SplineBasis

SECONDS_A_KEY = 0.5
KEYS = 6, 160  # the least and the most
CALM = 0.55  # seconds; a climb begins about three of these before its ridge
STEEPEST_SIGHT = np.radians(55)
LEAST_SIGHT = 0.07  # the slope by which the view clears the ground, which shows nothing when it is grazed
FASTEST_PAN = np.radians(70)  # a second
FULL_BANK = np.radians(14)  # the turn in a second that gives most of the bank
AHEAD = 5  # in heights above the ground


@dataclass(frozen=True)
class FlightPlan:
    route: Array
    first: int
    last: int
    fps: float
    clearance: float
    bank: float  # radians
    subject: Array | None  # (3, frames), with a NaN height for a place on the ground. None looks ahead


@dataclass(frozen=True)
class Flight:
    eye: list[list[Keyframe]]  # for x, y and z
    aim: list[list[Keyframe]]
    roll: list[Keyframe]
    eyes: Array  # (3, times)
    aims: Array
    least_clearance: float
    in_sight: float  # the share of the time

    def pans_wildly(self, seconds: float) -> bool:
        """As when the camera flies right over what it looks at."""
        sight = self.aims - self.eyes
        turns = np.abs(np.diff(np.unwrap(np.arctan2(sight[1], sight[0]))))
        return bool(turns.max() > max(FASTEST_PAN * seconds / len(turns), 3 * turns.mean()))


def solve_flight(plan: FlightPlan, ground: ObstacleMap) -> Flight:
    span = plan.last - plan.first
    count = int(np.clip(span / plan.fps / SECONDS_A_KEY, *KEYS))
    # Between frames too, or a fast camera would cut a ridge that lies between two.
    times = np.linspace(plan.first, plan.last, span * max(round(600 / span), 1) + 1)
    splines = SplineBasis(times, np.unique(np.linspace(plan.first, plan.last, count + 1).round()))
    calm = min(CALM * plan.fps, span / 8)

    wanted = sample_by_length(plan.route, (times - plan.first) / span)
    east, north = (splines.fit(terms, calm / 3, order=3) for terms in wanted[:2])
    x, y = east(times), north(times)
    under = ground.around(plan.clearance).at(x, y, times, plan.clearance)
    floor = under + plan.clearance
    seen, framed = (None, None) if plan.subject is None else _track_subject(plan, ground, times)
    sight = (
        floor
        if seen is None
        else _find_line_of_sight_height(x, y, seen, ground, times) + LEAST_SIGHT * np.hypot(x - seen[0], y - seen[1])
    )
    needed = np.maximum(floor, sight)
    # Holding each height for a while rounds the crest, where the least lift alone would bounce over it.
    held = ndimage.maximum_filter1d(needed, int(3 * calm * len(times) / span) | 1)
    level = np.where(
        np.isnan(wanted[2]),
        _interpolate_gaps(held, float(ground.tops.max()) + plan.clearance),
        np.fmax(wanted[2], held),
    )
    up = splines.fit(level, calm, needed)
    eyes = np.array([x, y, up(times)])

    if framed is None:
        aim = [splines.fit(terms, calm) for terms in _aim_ahead(eyes, east, north, under, times, plan.clearance)]
    else:
        aim = [splines.fit(terms, calm / 3) for terms in framed]
    hidden = (
        np.zeros(1)
        if seen is None
        else _find_line_of_sight_height(x, y, seen, ground, times, np.pi / 2) > eyes[2] + 1e-3
    )
    return Flight(
        [splines.keyframes(each) for each in (east, north, up)],
        [splines.keyframes(each) for each in aim],
        splines.keyframes(splines.fit(_compute_roll(east, north, times, plan), calm / 2)),
        eyes,
        np.array([each(times) for each in aim]),
        float((eyes[2] - under).min()),
        1 - float(hidden.mean()),
    )


def _interpolate_gaps(values: Array, otherwise: float) -> Array:
    """With straight lines across where there is no ground."""
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else np.full(len(values), otherwise)


def _track_subject(plan: FlightPlan, ground: ObstacleMap, times: Array) -> tuple[Array, Array]:
    """The point that has to be in sight, and the one in the middle of the picture."""
    x, y, own = (np.interp(times, np.arange(plan.first, plan.last + 1), terms) for terms in np.array(plan.subject))
    z = _interpolate_gaps(np.fmax(own, ground.at(x, y, times)), float(np.nanmedian(ground.grid(0).z)))
    if np.isfinite(own).all():
        return np.array([x, y, z]), np.array([x, y, own])
    # A crater's floor need not show. Moving ground is followed halfway, so that the picture has room for it all.
    return np.array([x, y, (z + z.max()) / 2]), np.array([x, y, (z + z.min()) / 2])


def _find_line_of_sight_height(
    x: Array, y: Array, seen: Array, ground: ObstacleMap, times: Array, steepest: float = STEEPEST_SIGHT
) -> Array:
    """The least height from which the subject shows over the ground between."""
    distance = np.hypot(x - seen[0], y - seen[1])
    shares = np.linspace(0, 1, int(np.clip(distance.max() / ground.lattice.cell, 8, 600)))[1:, None]
    between = ground.at(seen[0] + shares * (x - seen[0]), seen[1] + shares * (y - seen[1]), times)
    # The subject's own slopes and walls do not hide it.
    between[(shares < 0.08) | (shares * distance < 3 * ground.lattice.cell)] = -np.inf
    return seen[2] + np.minimum(((between - seen[2]) / shares).max(axis=0), distance * np.tan(steepest))


def _aim_ahead(eyes: Array, east: BSpline, north: BSpline, under: Array, times: Array, clearance: float) -> Array:
    heading = np.unwrap(np.arctan2(north(times, 1), east(times, 1)))
    step = np.hypot(east(times, 1), north(times, 1)).mean()
    height = max(float(np.mean(_interpolate_gaps(eyes[2] - under, clearance))), clearance)
    # Far enough that the smoothed point stays in front of a fast camera in a bend.
    reach = max(AHEAD * height, 24 * step)
    return eyes + reach * np.array([np.cos(heading), np.sin(heading), np.full(len(times), -1.4 / AHEAD)])


def _compute_roll(east: BSpline, north: BSpline, times: Array, plan: FlightPlan) -> Array:
    """Into the turn. Real forces are no guide, since a flyover is many times faster than an aircraft."""
    speed = east(times, 1) ** 2 + north(times, 1) ** 2
    turn = (east(times, 1) * north(times, 2) - north(times, 1) * east(times, 2)) / np.maximum(speed, 1e-12)
    return plan.bank * np.tanh(turn * plan.fps / FULL_BANK)
