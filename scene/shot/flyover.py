"""This module reads a flyover's obstacles and path, and makes its keyframed camera and the empty that it looks at."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import bpy
import numpy as np
from mathutils import Vector

from ...core.base.arrays import Points3
from ...core.base.progress import Progress
from ...core.camera.flight import Flight
from ...core.camera.obstacles import ObstacleMap, choose_obstacle_lattice, stamp_obstacle
from ...core.mesh.tin import Tin
from ...core.raster.grid import measure_bounds
from ..data.attributes import get_attribute
from ..data.fcurves import animate, list_fcurves, move_keyframes
from ..data.frame_sampling import is_animated, list_keyed_frames, visit_frames
from ..data.meshes import read_tin, read_world_positions
from ..data.objects import ROLE, add_object, find_by_role, remove_object
from ..looks.cover_attributes import pause_cover
from .camera import fit_clipping
from .staging import read_made_up_ground

FLIGHT_CHECKSUM, AIM = "terralapse_flown", "aim"
SHOT, MARKER = "terralapse_shot", "terralapse_marker"  # on a camera: its number in a film, and its marker's name
OBSTACLES = ("terrain", "water level", "water", "building", "bridge", "tree")
MIN_SAMPLES = 24  # frames at which ground that moves is measured
MAX_FACES = 100_000  # beyond this, a mesh has a vertex at every node of the obstacle map


def read_obstacles(
    context: bpy.types.Context, terrain: bpy.types.Object, first: int, last: int, progress: Progress
) -> ObstacleMap:
    """Return the heights of the terrain, and of what stands on it, from frame `first` to frame `last`."""
    objects = {
        terrain,
        *(each for each in context.scene.objects if each.get(ROLE) in OBSTACLES and not each.hide_render),
    }
    moving = [obj for obj in objects if is_animated(obj)]
    frames = {first, *(frame for obj in moving for frame in list_keyed_frames(obj, first, last))}
    frames |= set(np.linspace(first, last, MIN_SAMPLES).round().astype(int).tolist() if moving else ())
    points = np.hstack(
        [_read_obstacle(context, each).points for each in objects if each == terrain or each[ROLE] == "terrain"]
    )
    lattice = choose_obstacle_lattice(measure_bounds(points), points.shape[1])
    tops = np.full((len(frames), *lattice.shape), -np.inf, np.float32)
    for obj in objects.difference(moving):
        stamp_obstacle(tops[0], lattice, _read_obstacle(context, obj))
    tops[1:] = tops[0]
    with pause_cover(terrain):
        for index, _ in enumerate(visit_frames(context.scene, sorted(frames))):
            progress(index / len(frames), "Measuring the ground")
            for obj in moving:
                stamp_obstacle(tops[index], lattice, _read_obstacle(context, obj))
    return ObstacleMap(lattice, np.array(sorted(frames)), tops, read_made_up_ground(terrain, lattice.bounds))


def _read_obstacle(context: bpy.types.Context, obj: bpy.types.Object) -> Tin:
    """Return the evaluated object in scene coordinates, without triangles if it has `MAX_FACES` faces or more."""
    evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
    if 0 < len(evaluated.data.polygons) < MAX_FACES:
        return read_tin(obj, context.evaluated_depsgraph_get())
    return Tin(obj.name, read_world_positions(evaluated.data, evaluated), np.empty((3, 0), int))


def read_curve_path(context: bpy.types.Context, obj: bpy.types.Object) -> Points3:
    """Return the points of a curve's longest spline in scene coordinates, without its bevel."""
    bare = obj.copy()
    bare.data = data = obj.data.copy()
    try:
        data.bevel_depth, data.extrude, data.bevel_object, data.dimensions = 0, 0, None, "3D"
        data.resolution_u = max(data.resolution_u, 48)
        mesh = bare.to_mesh()
        if mesh is None or not mesh.edges:
            return np.empty((3, 0))
        points, edges = get_attribute(mesh, "position"), get_attribute(mesh, ".edge_verts")
    finally:
        bpy.data.objects.remove(bare)
        bpy.data.curves.remove(data)
    matrix = np.array(obj.evaluated_get(context.evaluated_depsgraph_get()).matrix_world)
    points = points @ matrix[:3, :3].T + matrix[:3, 3]
    runs = np.split(edges, np.flatnonzero(edges[1:, 0] != edges[:-1, 1]) + 1)
    lines = [points[np.append(run[:, 0], run[-1, 1])] for run in runs]
    return np.transpose(max(lines, key=lambda line: np.linalg.norm(np.diff(line, axis=0), axis=1).sum()))


def add_flights(
    scene: bpy.types.Scene, flights: list[Flight], cuts: dict[str, int], lens: float, clip_end: float
) -> list[bpy.types.Object]:
    """Add and return a camera for each flight. Earlier ones are flown anew, unless the artist changed them.

    `cuts` has the name and the frame of a marker for each, or none for a single one, which is made active. `lens` is
    in millimetres and `clip_end` in metres.
    """
    earlier = sorted(filter(is_as_flown, find_by_role(scene, "camera")), key=lambda each: each.get(SHOT, 0))
    _remove_cuts(scene)
    for spare in earlier[len(flights) :]:
        remove_flight(spare, alone=True)
    names = [f"Terralapse {each}" for each in ("Flyover", *list(cuts)[1:])][len(earlier) :]
    cameras = earlier[: len(flights)] + [
        add_object(scene, each, bpy.data.cameras.new(each), "camera") for each in names
    ]
    least = min(each.least_clearance for each in flights)
    for number, (camera, flight) in enumerate(zip(cameras, flights, strict=True)):
        _set_flight(scene, camera, flight, lens, clip_end)
        camera[SHOT], camera.data.clip_start = number, min(camera.data.clip_start, least / 10)
    for (name, frame), camera in zip(cuts.items(), cameras, strict=False):
        marker = scene.timeline_markers.new(name, frame=frame)
        marker.camera, marker.select, camera[MARKER] = camera, False, name
    scene.camera = cameras[0]
    scene.frame_set(scene.frame_current)
    return cameras


def list_cuts(scene: bpy.types.Scene) -> list[int]:
    """Return the first frame of each shot of our film."""
    return sorted(each.frame for each in _list_markers(scene))


def _list_markers(scene: bpy.types.Scene) -> list[bpy.types.TimelineMarker]:
    return [each for each in scene.timeline_markers if each.camera and each.camera.get(MARKER) == each.name]


def _remove_cuts(scene: bpy.types.Scene) -> None:
    for marker in _list_markers(scene):
        scene.timeline_markers.remove(marker)


def _set_flight(scene: bpy.types.Scene, camera: bpy.types.Object, flight: Flight, lens: float, clip_end: float) -> None:
    for earlier in _find_aims(camera):
        remove_object(earlier)
    camera.constraints.clear()
    aim = add_object(scene, "Terralapse Aim", None, AIM)
    for obj, curves in ((camera, flight.eye), (aim, flight.aim)):
        for axis, keyframes in enumerate(curves):
            animate(obj, "location", keyframes, axis)
    track = camera.constraints.new("TRACK_TO")
    track.target, track.track_axis, track.up_axis = aim, "TRACK_NEGATIVE_Z", "UP_Y"
    # Track To leaves the camera no roll of its own, so the empty lends it one.
    bank = camera.constraints.new("COPY_ROTATION")
    bank.name, bank.target, bank.mix_mode = "Bank", aim, "AFTER"
    if any(keyframe.value for keyframe in flight.roll):
        animate(aim, "rotation_euler", flight.roll, 2)

    eye, focus = (Vector(points[:, points.shape[1] * 2 // 3]) for points in (flight.eyes, flight.aims))
    camera.data.lens = lens
    camera.data.display_size = aim.empty_display_size = (eye - focus).length / 20
    fit_clipping(camera.data, clip_end)
    camera[FLIGHT_CHECKSUM] = _compute_checksum(camera)


def is_as_flown(camera: bpy.types.Object) -> bool:
    """Return whether this is a flyover's camera that the artist has not changed."""
    return FLIGHT_CHECKSUM in camera and camera[FLIGHT_CHECKSUM] == _compute_checksum(camera)


def remove_flight(camera: bpy.types.Object, alone: bool = False) -> None:
    """Remove a flyover's camera and the empty that it looks at; and unless `alone`, the rest of its film."""
    scene, others = camera.users_scene[0], []
    if not alone:
        _remove_cuts(scene)
        others = [
            each for each in find_by_role(scene, "camera") if each.get(SHOT) and is_as_flown(each) and each != camera
        ]
    for obj in [obj for each in (camera, *others) for obj in (*_find_aims(each), each)]:
        remove_object(obj)


def move_flight(camera: bpy.types.Object, move: Callable[[float], float]) -> None:
    """Put a flyover's keyframes at the frames that `move` gives."""
    with keep_as_flown([camera]):
        for curve in [curve for obj in (camera, *_find_aims(camera)) for curve in list_fcurves(obj)]:
            move_keyframes(curve, move)


@contextmanager
def keep_as_flown(cameras: list[bpy.types.Object]) -> Iterator[None]:
    """Count what the block does to the cameras' keyframes as our own work."""
    ours = list(filter(is_as_flown, cameras))
    yield
    for camera in ours:
        camera[FLIGHT_CHECKSUM] = _compute_checksum(camera)


def _find_aims(camera: bpy.types.Object) -> set[bpy.types.Object]:
    """Return the empties of ours that the camera's constraints target."""
    targets = [getattr(each, "target", None) for each in camera.constraints]
    return {each for each in targets if each and each.get(ROLE) == AIM}


def _compute_checksum(camera: bpy.types.Object) -> str:
    """Return a hash of the camera's keyframes, optics and number of constraints, to tell if the artist changed them."""
    curves = [curve for each in (camera, *_find_aims(camera)) for curve in list_fcurves(each)]
    values = [point.co[:] for curve in curves for point in curve.keyframe_points]
    optics = camera.data.lens, camera.data.dof.use_dof, bool(camera.data.animation_data)
    return hashlib.sha256(repr((values, len(camera.constraints), optics)).encode()).hexdigest()[:16]
