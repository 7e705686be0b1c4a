"""A route says where a camera goes in plan. It is a line of points, (3, points), with NaN for a free height."""

import numpy as np

from ..base.arrays import Array, Points3
from .framing import View

ROUTE_POINTS = 720  # along a route
PASS_DISTANCE = 0.55  # of the distance from which the whole subject is seen
PASS_BEND = 0.55  # of an orbit's curvature
PASS_HEIGHT = 0.62  # of the height from which the whole subject is seen


def make_orbit(view: View, sweep: float) -> Points3:
    """Return an arc around the focus that passes the view's eye near its end. `sweep` is in radians, anticlockwise."""
    back = view.eye - view.focus
    angles = np.arctan2(back[1], back[0]) + sweep * np.linspace(-0.85, 0.15, ROUTE_POINTS)
    plan = view.focus[:2, None] + np.hypot(back[0], back[1]) * np.array([np.cos(angles), np.sin(angles)])
    return np.vstack([plan, np.full(ROUTE_POINTS, view.eye[2])])


def make_low_pass(view: View, sweep: float) -> Points3:
    """Return a low, gentle arc that comes nearest on the view's side. `sweep` is in radians."""
    back = (view.eye - view.focus)[:2] * PASS_DISTANCE
    angles = np.clip(sweep, -1.9, 1.9) * np.linspace(-0.8, 0.2, ROUTE_POINTS)
    radius = 1 / (PASS_BEND + (1 - PASS_BEND) * np.cos(angles))
    offsets = (back[0] + 1j * back[1]) * radius * np.exp(1j * angles)
    # It descends as it nears the subject, which would be a sliver from low down and far off.
    heights = view.focus[2] + PASS_HEIGHT * (view.eye[2] - view.focus[2]) * radius**0.7
    return np.array([view.focus[0] + offsets.real, view.focus[1] + offsets.imag, heights])


def resample_track(track: Points3, count: int) -> Points3:
    """Return `track` interpolated at `count` evenly spaced times."""
    return np.array([np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(values)), values) for values in track])


def sample_by_length(route: Points3, shares: Array) -> Points3:
    """Return the places at these shares, from 0 to 1, of the route's length."""
    steps = np.sqrt(np.nansum(np.diff(route, axis=1) ** 2, axis=0))
    along = np.append(0, np.cumsum(steps))
    return np.array([np.interp(shares * along[-1], along, values) for values in route])
