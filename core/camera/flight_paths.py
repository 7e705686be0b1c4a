"""Where a camera goes in plan. Each route is a line of points, (3, points), with NaN for a height that is free."""

import numpy as np

from ..base.arrays import Array
from .framing import View

POINTS = 720
PASS_DISTANCE = 0.55  # of the distance from which the whole subject is seen
PASS_BEND = 0.35  # of an orbit's


def make_orbit(view: View, sweep: float) -> Array:
    """Through the view's eye, near its end. `sweep` is in radians, and anticlockwise."""
    back = view.eye - view.focus
    angles = np.arctan2(back[1], back[0]) + sweep * np.linspace(-0.85, 0.15, POINTS)
    plan = view.focus[:2, None] + np.hypot(back[0], back[1]) * np.array([np.cos(angles), np.sin(angles)])
    return np.vstack([plan, np.full(POINTS, view.eye[2])])


def make_low_pass(view: View, sweep: float) -> Array:
    """A gentle arc that comes nearest on the view's side."""
    back = (view.eye - view.focus)[:2] * PASS_DISTANCE
    angles = np.clip(sweep, -1.9, 1.9) * np.linspace(-0.8, 0.2, POINTS)
    reach = 1 / (PASS_BEND + (1 - PASS_BEND) * np.cos(angles))
    turned = (back[0] + 1j * back[1]) * reach * np.exp(1j * angles)
    return np.array([view.focus[0] + turned.real, view.focus[1] + turned.imag, np.full(POINTS, np.nan)])


def resample_track(track: Array, count: int) -> Array:
    return np.array([np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(terms)), terms) for terms in track])


def sample_by_length(route: Array, shares: Array) -> Array:
    """The places at these shares of the route's length."""
    steps = np.sqrt(np.nansum(np.diff(route, axis=1) ** 2, axis=0))
    along = np.append(0, np.cumsum(steps))
    return np.array([np.interp(shares * along[-1], along, terms) for terms in route])
