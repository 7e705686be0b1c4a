"""Planning a flyover's shots, and making their cameras."""

import math
from dataclasses import dataclass, replace

import bpy
import numpy as np

from ....core.base.arrays import Points3
from ....core.base.errors import InputError
from ....core.base.report import Report, format_length
from ....core.camera.flight import Flight, FlightPlan, solve_flight
from ....core.camera.flight_paths import PASS_DISTANCE, make_low_pass, make_orbit, resample_track, sample_by_length
from ....core.camera.framing import MODEL_FILL, View
from ....core.camera.obstacles import ObstacleMap
from ....core.camera.shots import (
    FOLLOW_DISTANCE,
    FOLLOW_WIDENS,
    Move,
    keep_in_picture,
    make_drift,
    make_follow,
    make_locked_off,
    make_map_tilt,
    make_reveal,
    widen_view,
)
from ....core.raster.grid import measure_bounds
from ....scene.data.objects import check_ground
from ....scene.data.timeline import get_fps
from ....scene.looks.sky import add_sky
from ....scene.shot.camera import FARTHEST, get_half_angles
from ....scene.shot.flyover import add_flights
from ....scene.shot.setup import light_view
from ....scene.shot.staging import Staging, stage_terrain
from ....scene.terrain.morph_metadata import is_morph
from ....scene.terrain.route import find_route, read_route_points, track_marker
from ...common.change import Change
from .film import SHOT_NAMES, Shot, plan_shots
from .guides import find_object, read_path, surround, track_object
from .options import FlyoverOptions

WIDE_LENS = 24.0
DEGREES_A_SECOND = {"orbit": 11, "pass": 15}
MIN_SWEEPS = {"orbit": 50, "pass": 75}  # degrees
LEAST_FILM_FRAMES = 8
ROUTE_FILL = 0.8  # of the picture, which leaves room for the caption and for labels
NEAREST_CELLS = 50  # from which a route is followed; closer, the mesh shows
MIN_IN_SIGHT = 0.98  # of the flight; with less, the artist is told


@dataclass(frozen=True)
class _Setting:
    """This is what all the shots of a flyover are planned from."""

    scene: bpy.types.Scene
    terrain: bpy.types.Object
    options: FlyoverOptions
    ground: ObstacleMap
    staging: Staging
    path: Points3 | None  # to fly along
    track: Points3 | None  # of the object that is watched, at every frame
    has_change: bool


def add_flyover(change: Change, options: FlyoverOptions, shot: bool) -> Report:
    """Add a camera that flies for the scene's frames, and make it active. With `shot`, add a missing sun and sky."""
    context, scene, terrain, notes = change.context, change.scene, change.terrain, list[str]()
    check_ground(terrain)
    first, style = scene.frame_start, choose_style(terrain, options)
    last = scene.frame_end
    if style == "film" and last - first < LEAST_FILM_FRAMES:
        raise InputError(f"A film of three shots needs more than {LEAST_FILM_FRAMES} frames. Lengthen the scene.")
    path = read_path(context, terrain, options.curve, change.progress) if style == "curve" else None
    chosen = find_object(scene, options.subject, "to look at") if options.subject not in ("", terrain.name) else None
    ground = change.read_obstacles()
    track = track_object(context, chosen, first, last) if chosen else None
    middle = None if track is None else track[:, track.shape[1] // 2, None]
    shape = change.shape
    staging = stage_terrain(context, shape, surround(middle, chosen, ground)) if chosen else change.staging
    staging = replace(staging, model=None) if style in ("pass", "curve", "follow") else staging
    setting = _Setting(scene, terrain, options, ground, staging, path, track, shape.last is not None)
    lens = options.lens or (WIDE_LENS if style in ("pass", "curve") else staging.lens)
    view = staging.choose_view(scene, options.lens or staging.lens, all_round=style in ("orbit", "pass", "curve"))
    if options.distance:
        nearest = math.dist(view.eye, view.focus) * {"pass": PASS_DISTANCE, "follow": FOLLOW_DISTANCE}.get(style, 1)
        view = View(view.focus + (view.eye - view.focus) * options.distance / nearest, view.focus)
    shots = plan_shots(scene, terrain, first, last) if style == "film" else [Shot(style, first, last)]
    flights = [_fly_shot(setting, each, view, lens, notes) for each in shots]

    main = flights[len(flights) // 2]
    farthest = max(np.linalg.norm(each.eyes.T - view.focus, axis=1).max() for each in flights)
    cuts = dict(zip(SHOT_NAMES, (each.first for each in shots), strict=True)) if style == "film" else {}
    cameras = add_flights(scene, flights, cuts, lens, farthest + FARTHEST * _measure_span(ground))
    if shot:
        add_sky(scene)
        lit = View(*(each[:, each.shape[1] * 2 // 3] for each in (main.eyes, main.aims)))
        light_view(scene, terrain, view if style == "map" else lit, staging.stage, lens)
    if any(marker.camera not in (None, *cameras) for marker in scene.timeline_markers):
        notes.append(f"Timeline markers switch between cameras. Bind one to {cameras[0].name} to see it.")
    if cuts:
        line = f"The film has {last - first + 1} frames, and cuts at frames {shots[1].first} and {shots[2].first}."
        return Report([line], notes, {"camera": cameras[0].name, "cuts": list(cuts.values())[1:], "last_frame": last})
    return _make_report(cameras[0], main, first, last) + Report([], notes)


def choose_style(terrain: bpy.types.Object, options: FlyoverOptions) -> str:
    """Return the style that the options stand for on this terrain."""
    route = find_route(terrain)
    if options.style == "follow" and route is None:
        raise InputError(f"{terrain.name} has no route to follow. Add one first (--route).")
    follows = route and route.animation_data and not (options.subject or options.sweep or is_morph(terrain))
    return options.style if options.style != "auto" else "curve" if options.curve else "follow" if follows else "orbit"


def _fly_shot(setting: _Setting, shot: Shot, view: View, lens: float, notes: list[str]) -> Flight:
    options, ground, fps, frames = setting.options, setting.ground, get_fps(setting.scene), shot.last - shot.first + 1
    clearance = options.clearance or float(f"{max(math.dist(view.eye, view.focus) / 30, 2 * ground.lattice.cell):.1g}")
    if shot.style not in ("orbit", "pass", "curve"):
        move = _keep_subject_whole(setting, shot, _make_move(setting, shot, view, lens), lens)
        aims = resample_track(move.aims, frames)
        return solve_flight(
            FlightPlan(move.eyes, shot.first, shot.last, fps, clearance, 0, aims, is_timed=True), ground
        )
    track = setting.track
    subject = np.tile([[view.focus[0]], [view.focus[1]], [np.nan]], frames) if track is None else track
    has_subject = track is not None or setting.has_change
    ahead = options.aim == "ahead" or (options.aim == "auto" and shot.style == "curve" and not has_subject)
    route, bank = _make_route(setting, shot, view), math.radians(options.bank)
    plan = FlightPlan(route, shot.first, shot.last, fps, clearance, bank, None if ahead else subject)
    flight = solve_flight(plan, ground)
    if ahead or not flight.pans_too_fast((frames - 1) / fps):
        return flight
    outcome = "looks ahead instead." if options.aim == "auto" else "turns fast there."
    notes.append(f"The path runs almost over the subject, so the camera {outcome}")
    return solve_flight(replace(plan, subject=None), ground) if options.aim == "auto" else flight


def _make_route(setting: _Setting, shot: Shot, view: View) -> Points3:
    """Return the line that an orbit, a low pass or a flight along a curve takes at an even speed."""
    options, ground, track = setting.options, setting.ground, setting.track
    if setting.path is not None:
        x, y, _ = sample_by_length(setting.path, np.linspace(0, 1, 200))
        if not np.isfinite(replace(ground, beyond=None).at(x, y, np.array(shot.first), _measure_span(ground))).any():
            raise InputError(f"{options.curve} lies far from the terrain. Choose a path over it.")
        return setting.path
    seconds = (shot.last - shot.first) / get_fps(setting.scene)
    sweep = options.sweep or np.clip(DEGREES_A_SECOND[shot.style] * seconds, MIN_SWEEPS[shot.style], 360)
    route = (make_orbit if shot.style == "orbit" else make_low_pass)(view, math.radians(sweep))
    if shot.style == "pass" and options.clearance:  # as low as that allows
        route[2] = np.nan
    if track is not None:  # the camera travels with it
        route += resample_track(track - track[:, track.shape[1] // 2, None], route.shape[1])
    return route


def _make_move(setting: _Setting, shot: Shot, view: View, lens: float) -> Move:
    if shot.style in ("map", "establish"):
        end = widen_view(view) if shot.style == "establish" else view
        bounds, half_angles = setting.staging.stage.survey.measure_known_bounds(), get_half_angles(setting.scene, lens)
        return make_map_tilt(
            end,
            bounds,
            measure_bounds(setting.staging.subject.points),
            half_angles,
            setting.staging.stage.beyond is None,
        )
    if shot.style == "follow" and (route := find_route(setting.terrain)):
        track = track_marker(route, np.arange(shot.first, shot.last + 1))
        return make_follow(view, track, 0 if setting.options.distance else NEAREST_CELLS * setting.ground.lattice.cell)
    return {"reveal": make_reveal, "locked": make_locked_off, "drift": make_drift}[shot.style](view)


def _keep_subject_whole(setting: _Setting, shot: Shot, move: Move, lens: float) -> Move:
    """Return the move with all of a plinth in the picture, or at its end all of a route, unless a Distance is set."""
    half_angles, route = get_half_angles(setting.scene, lens), find_route(setting.terrain)
    if setting.options.distance or setting.options.subject:
        return move
    if setting.staging.model is not None and shot.style in ("map", "establish", "drift"):
        return keep_in_picture(move, setting.staging.model, half_angles, MODEL_FILL, 0)
    if route and (shot.style == "follow" or (shot.style == "drift" and not is_morph(setting.terrain))):
        since = FOLLOW_WIDENS if shot.style == "follow" else 0
        return keep_in_picture(move, read_route_points(route), half_angles, ROUTE_FILL, since)
    return move


def _measure_span(ground: ObstacleMap) -> float:
    return max(ground.lattice.shape) * ground.lattice.cell


def _make_report(camera: bpy.types.Object, flight: Flight, first: int, last: int) -> Report:
    flown, notes = float(np.linalg.norm(np.diff(flight.eyes), axis=0).sum()), []
    clearance = flight.least_clearance if math.isfinite(flight.least_clearance) else None
    above = "beside" if clearance is None else f"at least {format_length(clearance)} above"
    if flight.in_sight < MIN_IN_SIGHT:
        notes.append(
            f"The ground hides the subject for {1 - flight.in_sight:.0%} of the flight. Try a shorter Distance."
        )
    verb = f"flies {format_length(flown)}" if flown > 0.01 else "stands still"
    return Report(
        [f"{camera.name} {verb} in frames {first} to {last}, {above} the ground."],
        notes,
        {"camera": camera.name, "distance_flown": flown, "least_clearance": clearance, "last_frame": last},
    )
