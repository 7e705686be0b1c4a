"""A fixed camera that shows where the land changes."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..raster.grid import Grid
from ..raster.smoothing import blur

ELEVATIONS = np.radians([28, 15])  # over flat ground, and over a mountain, which looks best against the sky
MOUNTAIN = 0.6  # relief, as a share of half the width in view
LEAST_CELLS = 100  # across half the picture; from closer, the mesh shows
HEADINGS = 24
WATCHED_POINTS = 600
LEAST_SHARE = 0.25  # of the terrain's own radius: a small change is shown with its surroundings
ROOM = 1.25
HEART = 0.12  # of the ground


@dataclass(frozen=True)
class View:
    eye: Array
    focus: Array


def frame_change(
    first: Array,
    last: Array,
    shown: Array,
    ceiling: Grid,
    cell: float,
    half_angles: tuple[float, float],
    subject: Array | None = None,
) -> View:
    """Look at the change, or at the points of a `subject`, from the side that shows most of it.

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
        shares = (np.arange(WATCHED_POINTS) + 0.5) / WATCHED_POINTS
        picks = np.searchsorted(np.cumsum(interest), shares * interest.sum())
    watched = np.concatenate([first[:, shown][:, picks], ground[:, picks]], axis=1).astype(float)
    watched = watched if subject is None else subject
    focus = np.quantile(watched, [0.1, 0.9], axis=1).mean(axis=0)
    radius = np.sqrt(2 * (np.var(ground[0]) + np.var(ground[1])))
    least = float(np.clip(LEAST_CELLS * cell, LEAST_SHARE * radius, 0.8 * radius))
    least = least if subject is None else 0
    half_width = max(least, 2 * np.sqrt(np.var(watched[0]) + np.var(watched[1])))
    around = np.hypot(ground[0] - focus[0], ground[1] - focus[1]) < half_width
    relief = np.ptp(np.append(ground[2, around], watched[2]))
    elevation = float(np.interp(relief / half_width, [0, MOUNTAIN], ELEVATIONS))
    if np.median(ground[2, around].tolist() or focus[2]) > focus[2]:  # a pit has to be looked into
        elevation = ELEVATIONS[0]

    views = [
        _fit_view(focus, watched, least, heading, elevation, half_angles)
        for heading in np.arange(HEADINGS) * 2 * np.pi / HEADINGS
    ]
    views = [_lift_above_ground(view, ceiling) for view in views]
    scores = np.array([_score_view(view, watched[:, watched.shape[1] // 2 :], ceiling, half_angles) for view in views])
    # Among equals, look north and a little from the side, as maps lead people to expect.
    habit = 1 + 0.03 * np.cos(np.arange(HEADINGS) * 2 * np.pi / HEADINGS - np.radians(-65))
    return views[int(np.argmax(scores * habit))]


def _pick_central_relief(ground: Array, steepness: Array) -> Array:
    """Points to watch where nothing changes: the middle of the relief, so that land and not sea fills the picture."""
    away = np.hypot(*(ground[:2] - np.average(ground[:2], 1, steepness + 1e-9, keepdims=True)))
    return np.random.default_rng(0).choice(np.flatnonzero(away <= np.quantile(away, HEART)), WATCHED_POINTS)


def _make_camera_axes(back: Array) -> Array:
    right = np.array([-back[1], back[0], 0]) / np.hypot(back[0], back[1])
    return np.array([right, np.cross(back, right), back])


def _fit_view(
    focus: Array, watched: Array, least: float, heading: float, elevation: float, half_angles: tuple[float, float]
) -> View:
    """As close as the camera can be with nearly all of `watched` well inside the picture."""
    back = np.array([np.cos(heading) * np.cos(elevation), np.sin(heading) * np.cos(elevation), np.sin(elevation)])
    across, up, towards = _make_camera_axes(back) @ (watched - focus[:, None])
    needed = towards + ROOM * np.maximum(np.abs(across) / np.tan(half_angles[0]), np.abs(up) / np.tan(half_angles[1]))
    return View(focus + back * max(ROOM * float(np.quantile(needed, 0.93)), least / np.tan(half_angles[0])), focus)


def _lift_above_ground(view: View, ground: Grid) -> View:
    clearance = 0.1 * np.linalg.norm(view.eye - view.focus)
    floor = float(ground.sample(view.eye[:1], view.eye[1:2])[0]) + clearance
    return View(np.array([view.eye[0], view.eye[1], np.fmax(view.eye[2], floor)]), view.focus)


def _score_view(view: View, points: Array, ground: Grid, half_angles: tuple[float, float]) -> float:
    """How large the visible `points` appear, and how much of the picture is ground that is not in their way."""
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
    reach = np.linalg.norm(view.eye - view.focus)
    across, up = np.meshgrid(*(np.linspace(-1, 1, 12) * np.tan(angle) for angle in half_angles))
    rays = _make_camera_axes((view.eye - view.focus) / reach).T @ np.array(
        [across.ravel(), up.ravel(), -np.ones(across.size)]
    )
    hits = view.eye[:2, None] + rays[:2] * (view.focus[2] - view.eye[2]) / np.minimum(rays[2], -1e-3)
    x, y, z = view.eye[:, None, None] + rays[:, None] * reach * np.linspace(0.05, 0.55, 24)[:, None]
    in_the_way = (ground.sample(x, y) > z).any(axis=0)
    filled = np.mean(np.isfinite(ground.sample(hits[0], hits[1])) & ~in_the_way)
    return float(np.mean(visible * (0.5 + facing)) * (0.3 + filled) / np.sqrt(reach))
