"""Add Flyover: a camera that flies over a terrain."""

import math
from dataclasses import replace

import bpy
import numpy as np

from ..core.base.arrays import Points3
from ..core.base.errors import InputError
from ..core.base.options import is_file_name
from ..core.base.progress import Progress
from ..core.base.report import Report, format_length
from ..core.camera.flight import Flight, FlightPlan, solve_flight
from ..core.camera.flight_paths import PASS_DISTANCE, make_low_pass, make_orbit, resample_track, sample_by_length
from ..core.camera.framing import View
from ..core.camera.obstacles import ObstacleMap
from ..core.io.features import read_features
from ..core.io.options import FileOptions
from ..core.raster.survey import NO_GEOREFERENCE
from ..scene.data.frame_sampling import is_animated, visit_frames
from ..scene.data.georeference import read_georeference
from ..scene.data.objects import check_format, check_ground
from ..scene.data.paths import resolve_path
from ..scene.data.terrain_shape import TerrainShape
from ..scene.data.timeline import get_fps
from ..scene.looks.sky import add_sky
from ..scene.shot.camera import FARTHEST
from ..scene.shot.flyover import add_flight, read_curve_path, read_obstacles
from ..scene.shot.forest import plant_forest
from ..scene.shot.setup import light_view
from ..scene.shot.staging import stage_terrain
from .common.file_reading import make_request
from .common.terrain_objects import get_exaggeration
from .flyover_options import FlyoverOptions

WIDE_LENS = 24.0
STILL_FRAMES = 240  # for a scene of one frame
DEGREES_A_SECOND = {"orbit": 11, "pass": 15}
MIN_SWEEPS = {"orbit": 50, "pass": 75}  # degrees
MIN_IN_SIGHT = 0.98  # of the flight; with less, the artist is told


def add_flyover(
    context: bpy.types.Context, terrain: bpy.types.Object, options: FlyoverOptions, shot: bool, progress: Progress
) -> Report:
    """Add a camera that flies for the scene's frames, and make it active. With `shot`, add a missing sun and sky."""
    scene, notes = context.scene, []
    check_format(scene)
    check_ground(terrain)
    first, fps = scene.frame_start, get_fps(scene)
    last = scene.frame_end if scene.frame_end > first else first + STILL_FRAMES - 1
    style = options.style if options.style != "auto" else "curve" if options.curve else "orbit"
    given = _read_path(context, terrain, options.curve, progress) if style == "curve" else None
    chosen = _find_object(scene, options.subject, "to look at") if options.subject not in ("", terrain.name) else None
    ground = read_obstacles(context, terrain, first, last, progress)
    track = _track_object(context, chosen, first, last) if chosen else None
    middle = None if track is None else track[:, track.shape[1] // 2, None]
    shape = TerrainShape.read(context, terrain)
    staging = stage_terrain(context, shape, _surround(middle, chosen, ground))
    staging = staging if style == "orbit" else replace(staging, model=None)
    lens = options.lens or (staging.lens if style == "orbit" else WIDE_LENS)
    view = staging.choose_view(scene, options.lens or staging.lens, all_round=True)
    if options.distance:
        nearest = math.dist(view.eye, view.focus) * (PASS_DISTANCE if style == "pass" else 1)
        view = View(view.focus + (view.eye - view.focus) * options.distance / nearest, view.focus)
    if given is None:
        sweep = options.sweep or np.clip(DEGREES_A_SECOND[style] * (last - first) / fps, MIN_SWEEPS[style], 360)
        route = (make_orbit if style == "orbit" else make_low_pass)(view, math.radians(sweep))
        if style == "pass" and options.clearance:  # as low as that allows
            route[2] = np.nan
        if track is not None:  # the camera travels with it
            route += resample_track(track - middle, route.shape[1])
    else:
        route = given
        x, y, _ = sample_by_length(route, np.linspace(0, 1, 200))
        if not np.isfinite(replace(ground, beyond=None).at(x, y, np.array(first), _measure_span(ground))).any():
            raise InputError(f"{options.curve} lies far from the terrain. Choose a path over it.")

    clearance = options.clearance or float(f"{max(math.dist(view.eye, view.focus) / 30, 2 * ground.lattice.cell):.1g}")
    subject = np.tile([[view.focus[0]], [view.focus[1]], [np.nan]], last - first + 1) if track is None else track
    ahead = options.aim == "ahead" or (
        options.aim == "auto" and style == "curve" and not (chosen or shape.last is not None)
    )
    plan = FlightPlan(route, first, last, fps, clearance, math.radians(options.bank), None if ahead else subject)
    flight = solve_flight(plan, ground)
    if not ahead and flight.pans_too_fast((last - first) / fps):
        notes.append(
            "The path runs almost over the subject, so the camera "
            + ("looks ahead instead." if options.aim == "auto" else "turns fast there.")
        )
        flight = solve_flight(replace(plan, subject=None), ground) if options.aim == "auto" else flight

    scene.frame_end = last
    farthest = np.linalg.norm(flight.eyes.T - view.focus, axis=1).max()
    camera = add_flight(scene, flight, lens, farthest + FARTHEST * _measure_span(ground))
    if shot:
        add_sky(scene)
        light_view(
            scene,
            terrain,
            View(*(each[:, each.shape[1] * 2 // 3] for each in (flight.eyes, flight.aims))),
            staging.stage,
            lens,
        )
    plant_forest(context, terrain)
    if any(marker.camera for marker in scene.timeline_markers):
        notes.append(f"Timeline markers switch between cameras. Bind one to {camera.name} to see it.")
    return _make_report(camera, flight, first, last) + Report([], notes)


def get_selected_curve(context: bpy.types.Context) -> str:
    """Return the name of a selected curve, or "" if there is none."""
    return next((each.name for each in context.selected_objects if each.type == "CURVE"), "")


def _measure_span(ground: ObstacleMap) -> float:
    return max(ground.lattice.shape) * ground.lattice.cell


def _find_object(scene: bpy.types.Scene, name: str, use: str) -> bpy.types.Object:
    if name not in scene.objects:
        raise InputError(f'The scene has no object "{name}" {use}. Check its name.')
    return scene.objects[name]


def _read_path(context: bpy.types.Context, terrain: bpy.types.Object, name: str, progress: Progress) -> Points3:
    """Return the points of the curve or the file of this name, in scene metres. A free height is NaN."""
    if not name:
        raise InputError("A flight along a curve needs one. Select a curve, or name it or a GPX file (--curve).")
    if name not in context.scene.objects and is_file_name(name):
        georeference = read_georeference(context.scene) or NO_GEOREFERENCE
        features = read_features(resolve_path(name), georeference, make_request(FileOptions(), progress))[0]
        lines = [np.concatenate(each.runs) for each in features if each.kind == "line"]
        route = max(lines, key=len, default=np.concatenate([run for each in features for run in each.runs])).T
        # A track with gaps in its heights is flown by the ground alone.
        base = terrain.matrix_world.translation.z
        route[2] = (route[2] - base) * get_exaggeration([terrain]) + base if np.isfinite(route[2]).all() else np.nan
    else:
        obj = _find_object(context.scene, name, "to fly along")
        if obj.type != "CURVE":
            raise InputError(f"{name} is not a curve. Convert it to one, or choose another.")
        route = read_curve_path(context, obj)
    if route.shape[1] < 2 or not np.ptp(route[:2], axis=1).max() > 0:
        raise InputError(f"{name} goes nowhere. A path needs two points or more, at different places.")
    return route


def _track_object(context: bpy.types.Context, obj: bpy.types.Object, first: int, last: int) -> Points3:
    """Return the middle of an object at every frame, (3, frames), in scene metres."""
    frames = np.unique(np.linspace(first, last, 100 if is_animated(obj) else 1).round())
    middles = []
    for _ in visit_frames(context.scene, frames):
        seen = obj.evaluated_get(context.evaluated_depsgraph_get())
        middles.append(np.array(seen.matrix_world) @ np.append(np.mean(seen.bound_box, axis=0), 1))
    return np.array([np.interp(np.arange(first, last + 1), frames, terms) for terms in np.transpose(middles)[:3]])


def _surround(middle: Points3 | None, chosen: bpy.types.Object | None, ground: ObstacleMap) -> Points3 | None:
    """Return points around the middle of the object that is watched, or None if there is none."""
    if middle is None or chosen is None:
        return None
    return middle + max(*chosen.dimensions, 8 * ground.lattice.cell) * np.hstack([np.eye(3), -np.eye(3)])


def _make_report(camera: bpy.types.Object, flight: Flight, first: int, last: int) -> Report:
    flown, notes = float(np.linalg.norm(np.diff(flight.eyes), axis=0).sum()), []
    clearance = flight.least_clearance if math.isfinite(flight.least_clearance) else None
    above = "beside" if clearance is None else f"at least {format_length(clearance)} above"
    if flight.in_sight < MIN_IN_SIGHT:
        notes.append(
            f"The ground hides the subject for {1 - flight.in_sight:.0%} of the flight. Try a shorter Distance."
        )
    return Report(
        [f"{camera.name} flies {format_length(flown)} in frames {first} to {last}, {above} the ground."],
        notes,
        {"camera": camera.name, "distance_flown": flown, "least_clearance": clearance, "last_frame": last},
    )
