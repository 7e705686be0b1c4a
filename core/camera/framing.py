"""Framing places a fixed camera: one that shows where the land changes, or one that shows a whole model."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ..base.arrays import Array, Points3, Raster
from ..raster.curvature import measure_concavity
from ..raster.grid import Grid
from ..raster.smoothing import blur, fill_nodata
from .subject import Subject

HEADINGS = np.arange(16) * 2 * np.pi / 16  # from the focus to the eye, anticlockwise from east
PITCHES = np.radians([6, 10.5, 13.5, 24, 33])  # the first three keep the horizon in a wide picture
DISTANCES = (0.62, 0.78, 1.02, 1.36)  # times the subject's own; the first is for flights alone
MODEL_PITCH, MODEL_FILL = np.radians(38), 0.93  # the share of the picture's width or height that a model may take
ENOUGH_SURVEY, ENOUGH_CHANGE = 0.6, 0.24  # shares of the picture beyond which more is no better
GOOD_FACING = 0.34  # the sine of the angle at which ground is seen
MAX_TILT = 0.45  # of half the picture's height
RAYS, STEPS = 13, 44


@dataclass(frozen=True)
class View:
    """A camera stands at `eye` and looks at `focus`. Each is (3,), in metres."""

    eye: Array
    focus: Array


@dataclass(frozen=True)
class StagedGround:
    """This is the ground in front of a camera. Heights are as they are seen, with any exaggeration."""

    survey: Grid
    beyond: Grid | None  # made-up ground, on a coarser and wider lattice

    @cached_property
    def roughness(self) -> Raster:
        """How much form the ground shows at each node, with 1 for the survey's mean."""
        bumps = blur(np.abs(measure_concavity(fill_nodata(self.survey.z), 2.0)), 3.0)
        return np.where(self.survey.known, np.minimum(bumps / max(bumps[self.survey.known].mean(), 1e-9), 2), np.nan)

    def look_up(self, x: Array, y: Array, raster: Raster | None = None) -> Array:
        """Return the survey's heights, or another raster on its lattice, at the nearest nodes. Outside it is NaN."""
        return _look_up(self.survey if raster is None else Grid(raster, self.survey.lattice), x, y)

    def measure_heights(self, x: Array, y: Array) -> Array:
        """Return the heights of surveyed or made-up ground, with NaN where there is neither."""
        z = self.look_up(x, y)
        return z if self.beyond is None else np.where(np.isnan(z), _look_up(self.beyond, x, y), z)


def _look_up(grid: Grid, x: Array, y: Array) -> Array:
    at = [np.rint(each).astype(np.intp) for each in grid.lattice.locate(x, y)]
    row, column = (np.clip(each, 0, side - 1) for each, side in zip(at, grid.z.shape, strict=True))
    return np.where((row == at[0]) & (column == at[1]), grid.z[row, column], np.nan)


def frame_subject(
    subject: Subject, stage: StagedGround, half_angles: tuple[float, float], all_round: bool = False
) -> View:
    """Return the view in which the subject is largest, with the most surveyed ground around it and a horizon behind.

    `half_angles` are the camera's, across and up. With `all_round`, it is to be as good from the other sides.
    """
    reach = subject.half_width / np.tan(min(half_angles[0], 1.5 * half_angles[1]))

    def place(heading: float, pitch: float, factor: float) -> View:
        return _lift(View(subject.focus + reach * factor * _point_back(heading, pitch), subject.focus), stage)

    def score(headings: Array, pitch: float, factor: float) -> Array:
        return np.array(
            [_score(place(each, pitch, factor), subject, stage, half_angles, all_round) for each in headings]
        )

    # First the sides, and then pitch and distance on the best of them. Among equals, look north, as on a map.
    sides = (score(HEADINGS, PITCHES[2], 1.1) + score(HEADINGS, PITCHES[-1], 1.1)) * (1 + 0.03 * np.cos(HEADINGS + 1.1))
    if all_round:  # a flight comes from the sides before its best one
        sides = np.mean([np.roll(sides, shift) for shift in range(5)], axis=0)
    best = HEADINGS[np.argsort(-sides)[:3]]
    headings, choices = (
        best[0] - np.array([0, 0.8, 1.6]) if all_round else best,
        list(product(PITCHES, DISTANCES if all_round else DISTANCES[1:])),
    )
    scores = np.array([score(headings, *each) for each in choices])
    choice, side = np.unravel_index(
        np.argmax(scores.prod(axis=1, keepdims=True) if all_round else scores), (len(choices), 1 if all_round else 3)
    )
    view = place(headings[side], *choices[choice])
    return view if all_round else _clear_summit(view, stage, half_angles)


def _clear_summit(view: View, stage: StagedGround, half_angles: tuple[float, float]) -> View:
    """Return the view tilted up until the picture's top cuts no summit, if a little is enough."""
    half_height = np.linalg.norm(view.eye - view.focus) * np.tan(half_angles[1])
    for tilt in np.linspace(0, MAX_TILT, 7):
        tilted = View(view.eye, view.focus + np.array([0, 0, tilt * half_height]))
        if np.isinf(cast_rays(tilted, stage, (half_angles[0], 0.93 * half_angles[1]))[1][-RAYS:]).all():
            return tilted
    return view


def frame_model(points: Points3, ground: Grid, half_angles: tuple[float, float], all_round: bool = False) -> View:
    """Return the view in which a model's ground is largest, with all of its `points` in the picture."""
    limits, best = MODEL_FILL * np.tan(half_angles), []
    x, y = ground.lattice.nodes()[:, ground.known]
    east, north, _ = np.linalg.lstsq(
        np.c_[x - x.mean(), y - y.mean(), np.ones(len(x))], ground.z[ground.known], rcond=None
    )[0]
    facing = np.array([-east, -north, 1])
    middle = (points.min(axis=1) + points.max(axis=1)) / 2
    for heading in np.radians(np.array([-90, 0, 90, 180])[:, None] + [-12, 12]).ravel():
        axes = _make_camera_axes(_point_back(heading, MODEL_PITCH))
        *sideways, towards = axes @ (points - middle[:, None])
        # Each pair of the picture's edges touches the model where the camera is at one place and distance.
        highs, lows = (
            np.array([(sign * at + limit * towards).max() for at, limit in zip(sideways, limits, strict=True)])
            for sign in (1, -1)
        )
        distance = float(((highs + lows) / (2 * limits)).max())
        focus = middle + (highs - lows) / 2 @ axes[:2] * (not all_round)
        seen = max(float(facing @ axes[2]), 0.01) / distance**2  # the ground's area in the picture
        best.append((-seen * (1 + 0.1 * np.cos(heading - np.radians(-74))), distance, focus, axes[2]))
    _, distance, focus, back = min(best, key=lambda each: each[0])
    return View(focus + back * (1.08 * max(each[1] for each in best) if all_round else distance), focus)


def _point_back(heading: float, pitch: float) -> Array:
    return np.array([np.cos(heading) * np.cos(pitch), np.sin(heading) * np.cos(pitch), np.sin(pitch)])


def _make_camera_axes(back: Array) -> Array:
    """Return the camera's right, up and back, as the rows of a 3 x 3 matrix."""
    right = np.array([-back[1], back[0], 0]) / np.hypot(back[0], back[1])
    return np.array([right, np.cross(back, right), back])


def _lift(view: View, stage: StagedGround) -> View:
    distance = float(np.linalg.norm(view.eye - view.focus))
    east, north = np.mgrid[-1:2, -1:2].reshape(2, -1) * 0.06 * distance
    floor = np.fmax.reduce(stage.measure_heights(view.eye[0] + east, view.eye[1] + north)) + 0.1 * distance
    return View(np.array([view.eye[0], view.eye[1], np.fmax(view.eye[2], floor)]), view.focus)


def cast_rays(view: View, stage: StagedGround, half_angles: tuple[float, float]) -> tuple[Points3, Array]:
    """Return where a grid of rays through the picture meets the ground, NaN for none, and how far away that is."""
    distance = float(np.linalg.norm(view.eye - view.focus))
    across, up = np.meshgrid(*(((np.arange(RAYS) + 0.5) / RAYS * 2 - 1) * np.tan(angle) for angle in half_angles))
    rays = _make_camera_axes((view.eye - view.focus) / distance).T @ np.array(
        [across.ravel(), up.ravel(), -np.ones(across.size)]
    )
    steps = distance * np.geomspace(0.12, 4, STEPS)
    x, y, z = view.eye[:, None, None] + rays[:, None] * steps[:, None]
    under = stage.measure_heights(x, y) > z
    away = np.where(under.any(axis=0), steps[under.argmax(axis=0)] * 0.97, np.inf)
    return view.eye[:, None] + rays * np.where(np.isfinite(away), away, np.nan), away


def _score(view: View, subject: Subject, stage: StagedGround, half_angles: tuple[float, float], moving: bool) -> float:
    hits, away = cast_rays(view, stage, half_angles)
    x, y = hits[:2, np.isfinite(away)]
    surveyed = np.isfinite(stage.look_up(x, y)).sum() / away.size
    interest = np.nansum(stage.look_up(x, y, subject.weights)) / away.size

    sight = view.eye[:, None] - subject.points
    distance = float(np.linalg.norm(view.eye - view.focus))
    across, up, back = _make_camera_axes((view.eye - view.focus) / distance) @ sight
    framed = (np.abs(across) < 0.9 * back * np.tan(half_angles[0])) & (
        np.abs(up) < 0.85 * back * np.tan(half_angles[1])
    )
    between = subject.points[:, None] + sight[:, None] * np.linspace(0.2, 1, 20)[:, None] ** 2
    visible = ~(stage.measure_heights(between[0], between[1]) > between[2]).any(axis=0)

    # Change on ground that is seen at a grazing angle cannot be read.
    facing = np.mean((subject.normals * sight).sum(axis=0) / np.linalg.norm(sight, axis=0)) if subject.is_change else 1
    pitch = np.arcsin((view.eye[2] - view.focus[2]) / distance)
    has_horizon = pitch < half_angles[1] - np.radians(2) and stage.beyond is not None
    sky = has_horizon * np.isinf(away[-RAYS:]).mean() ** 2
    # Mountains look high only where they stand above the horizon.
    skyline = min(np.mean(hits[2] > view.eye[2]) / 0.04, 1)
    # A camera that moves shows the rest in turn, so it may go closer.
    blocked = np.mean(away < 0.35 * distance)
    form = np.nansum(stage.look_up(x, y, stage.roughness)) / max(surveyed * away.size, 1)
    return float(
        (0.02 + min(surveyed / ENOUGH_SURVEY, 1) ** 1.3 + 0.1 * surveyed)
        * (0.05 + min(interest / ENOUGH_CHANGE, 1) ** (1.3 if moving else 0.8) + (0 if moving else 0.15) * interest)
        * (0.05 + np.mean(framed)) ** (1.5 if subject.is_change and not moving else 0.8)
        * (0.3 + np.mean(visible))
        * (1 + sky * (1.1 + 1.2 * skyline))
        * np.clip(facing / GOOD_FACING, 0.1, 1)
        * (1 - blocked)
        * (0.25 + min(form, 1))
    )


def choose_sun_direction(view: View, stage: StagedGround, half_angles: tuple[float, float], height: float) -> float:
    """Return the side light that shows most form and leaves least in the dark, in degrees clockwise from north.

    `height` is the sun's, in degrees.
    """
    hits, away = cast_rays(view, stage, half_angles)
    lattice, seen = stage.survey.lattice, np.isfinite(away)
    jitter = np.random.default_rng(0).normal(0, 0.03, (2, 8, seen.sum())) * away[seen]
    x, y = (hits[:2, None, seen] + jitter).reshape(2, -1)
    north, east = (
        stage.look_up(x, y, each) for each in np.gradient(fill_nodata(stage.survey.z), lattice.dy, lattice.dx)
    )
    normals = np.array([-east, -north, np.ones_like(east)])[:, np.isfinite(east)]
    normals /= np.linalg.norm(normals, axis=0)
    back = view.eye - view.focus
    turns = np.radians([-78, -95, -112, 78, 95, 112])  # from behind the camera, with the left first
    headings = np.arctan2(back[1], back[0]) + turns
    light = np.maximum([_point_back(each, np.radians(height)) @ normals for each in headings], 0)
    scores = (
        (light.std(axis=1) + 0.3 * light.mean(axis=1)) * (1 - 0.8 * (light < 0.08).mean(axis=1))
        if light.size
        else np.ones(len(turns))
    )
    return float(90 - np.degrees(headings[np.argmax(scores * np.where(turns < 0, 1.03, 1))])) % 360
