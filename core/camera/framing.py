"""Framing places a fixed camera that shows where the land changes."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Points3, Raster, RasterStack
from ..raster.grid import Grid
from ..raster.smoothing import blur

ELEVATIONS = np.radians([28, 15])  # over flat ground, and over a mountain, which looks best against the sky
MOUNTAIN_RELIEF = 0.6  # the relief of a mountain, as a share of half the width in view
MIN_CELLS = 100  # across half the picture; from closer, the mesh shows
HEADINGS = 24  # the directions from which a view is tried
INTEREST_POINTS = 600  # the points that stand for the change
MIN_RADIUS_SHARE = 0.25  # of the terrain's own radius: a small change is shown with its surroundings
MARGIN_FACTOR = 1.25  # the factor by which the picture is wider than what it has to hold
CENTRAL_SHARE = 0.12  # of the ground: the part around the middle of the relief that is shown if nothing changes


@dataclass(frozen=True)
class View:
    """A camera stands at `eye` and looks at `focus`. Each is (3,), in metres."""

    eye: Array
    focus: Array


def frame_change(
    first: RasterStack,
    last: RasterStack,
    shown: Raster,
    ceiling: Grid,
    cell: float,
    half_angles: tuple[float, float],
    subject: Points3 | None = None,
) -> View:
    """Return a view of the change, or of the points of a `subject`, from the side that shows most of it.

    `first` and `last` are the vertices, (3, rows, columns), of which `shown` are in the mesh. `ceiling` is ground
    that may hide them, and `cell` the spacing of the mesh. `half_angles` are the camera's, across and up.
    """
    moves, ground = (last - first)[:, shown], last[:, shown]
    # The height that all the ground gained is a datum offset, and nothing to look at.
    rise = np.where(shown, np.abs(last[2] - first[2] - np.median(moves[2])), 0)
    slide = np.where(shown, np.hypot(*(last[:2] - first[:2] - np.median(moves[:2], axis=1)[:, None, None])), 0)
    change = blur(rise + slide / 2, 1.5)[shown].astype(float)
    interest = np.maximum(change - 2 * np.median(change), 0) ** 2
    if not interest.sum() > 1e-6 * ceiling.lattice.cell**2 * len(interest):
        picks = _pick_central_relief(ground, blur(np.nan_to_num(np.hypot(*np.gradient(ceiling.z))), 3)[shown])
    else:
        shares = (np.arange(INTEREST_POINTS) + 0.5) / INTEREST_POINTS
        picks = np.searchsorted(np.cumsum(interest), shares * interest.sum())
    points = np.concatenate([first[:, shown][:, picks], ground[:, picks]], axis=1).astype(float)
    points = points if subject is None else subject
    focus = np.quantile(points, [0.1, 0.9], axis=1).mean(axis=0)
    radius = np.sqrt(2 * (np.var(ground[0]) + np.var(ground[1])))
    min_half_width = float(np.clip(MIN_CELLS * cell, MIN_RADIUS_SHARE * radius, 0.8 * radius))
    min_half_width = min_half_width if subject is None else 0
    half_width = max(min_half_width, 2 * np.sqrt(np.var(points[0]) + np.var(points[1])))
    around = np.hypot(ground[0] - focus[0], ground[1] - focus[1]) < half_width
    relief = np.ptp(np.append(ground[2, around], points[2]))
    elevation = float(np.interp(relief / half_width, [0, MOUNTAIN_RELIEF], ELEVATIONS))
    if np.median(ground[2, around].tolist() or focus[2]) > focus[2]:  # a pit has to be looked into
        elevation = ELEVATIONS[0]

    views = [
        _fit_view(focus, points, min_half_width, heading, elevation, half_angles)
        for heading in np.arange(HEADINGS) * 2 * np.pi / HEADINGS
    ]
    views = [_lift_above_ground(view, ceiling) for view in views]
    scores = np.array([_score_view(view, points[:, points.shape[1] // 2 :], ceiling, half_angles) for view in views])
    # Among equals, look north and a little from the side, as maps lead people to expect.
    heading_preference = 1 + 0.03 * np.cos(np.arange(HEADINGS) * 2 * np.pi / HEADINGS - np.radians(-65))
    return views[int(np.argmax(scores * heading_preference))]


def _pick_central_relief(ground: Points3, steepness: Array) -> Array:
    """Return the indices of points in the middle of the relief, so that land and not sea fills the picture."""
    distance = np.hypot(*(ground[:2] - np.average(ground[:2], 1, steepness + 1e-9, keepdims=True)))
    return np.random.default_rng(0).choice(
        np.flatnonzero(distance <= np.quantile(distance, CENTRAL_SHARE)), INTEREST_POINTS
    )


def _make_camera_axes(back: Array) -> Array:
    """Return the camera's right, up and back, as the rows of a 3 x 3 matrix."""
    right = np.array([-back[1], back[0], 0]) / np.hypot(back[0], back[1])
    return np.array([right, np.cross(back, right), back])


def _fit_view(
    focus: Array,
    points: Points3,
    min_half_width: float,
    heading: float,
    elevation: float,
    half_angles: tuple[float, float],
) -> View:
    """Return the closest view that has nearly all of `points` well inside the picture."""
    back = np.array([np.cos(heading) * np.cos(elevation), np.sin(heading) * np.cos(elevation), np.sin(elevation)])
    across, up, towards = _make_camera_axes(back) @ (points - focus[:, None])
    needed = towards + MARGIN_FACTOR * np.maximum(
        np.abs(across) / np.tan(half_angles[0]), np.abs(up) / np.tan(half_angles[1])
    )
    return View(
        focus + back * max(MARGIN_FACTOR * float(np.quantile(needed, 0.93)), min_half_width / np.tan(half_angles[0])),
        focus,
    )


def _lift_above_ground(view: View, ground: Grid) -> View:
    clearance = 0.1 * np.linalg.norm(view.eye - view.focus)
    floor = float(ground.sample(view.eye[:1], view.eye[1:2])[0]) + clearance
    return View(np.array([view.eye[0], view.eye[1], np.fmax(view.eye[2], floor)]), view.focus)


def _score_view(view: View, points: Points3, ground: Grid, half_angles: tuple[float, float]) -> float:
    """Score how large the visible `points` appear, and how much of the picture is ground that is not in their way."""
    sight = view.eye[:, None] - points
    distance = np.linalg.norm(sight, axis=0)
    x, y, z = points[:, None] + sight[:, None] * np.linspace(0.12, 1, 48)[:, None] ** 2
    visible = ~(ground.sample(x, y) > z).any(axis=0)
    step = ground.lattice.cell
    slopes = [
        (ground.sample(points[0] + east, points[1] + north) - ground.sample(points[0] - east, points[1] - north))
        / (2 * step)
        for east, north in ((step, 0), (0, step))
    ]
    facing = np.maximum(sight[2] - (np.nan_to_num(slopes) * sight[:2]).sum(axis=0), 0) / distance
    focus_distance = np.linalg.norm(view.eye - view.focus)
    across, up = np.meshgrid(*(np.linspace(-1, 1, 12) * np.tan(angle) for angle in half_angles))
    rays = _make_camera_axes((view.eye - view.focus) / focus_distance).T @ np.array(
        [across.ravel(), up.ravel(), -np.ones(across.size)]
    )
    hits = view.eye[:2, None] + rays[:2] * (view.focus[2] - view.eye[2]) / np.minimum(rays[2], -1e-3)
    x, y, z = view.eye[:, None, None] + rays[:, None] * focus_distance * np.linspace(0.05, 0.55, 24)[:, None]
    occluded = (ground.sample(x, y) > z).any(axis=0)
    filled = np.mean(np.isfinite(ground.sample(hits[0], hits[1])) & ~occluded)
    return float(np.mean(visible * (0.5 + facing)) * (0.3 + filled) / np.sqrt(focus_distance))
