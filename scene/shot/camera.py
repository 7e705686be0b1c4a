"""This module points the camera and the viewports at a terrain."""

import math

import bpy
import numpy as np
from mathutils import Vector

from ...core.base.errors import InputError
from ...core.camera.framing import View
from ..data.objects import add_object, aim
from ..looks.solid_view import list_viewports

LENS, MODEL_LENS = 30.0, 55.0  # millimetres, on a sensor 36 mm wide
FROM_THE_SOUTH = (0.4, -0.9, 0.5)
FARTHEST = 20  # sizes of the terrain: beyond its surroundings


def frame_viewports(terrain: bpy.types.Object, view: View | None) -> None:
    """Show the whole terrain in every viewport, from the direction of a view."""
    size = max(terrain.dimensions)
    for space in list_viewports():
        fit_clipping(space, FARTHEST * size)
        region = space.region_3d
        region.view_location = terrain.matrix_world @ Vector(np.mean(terrain.bound_box, axis=0))
        region.view_distance = 1.3 * size
        east, north, up = view.eye - view.focus if view else FROM_THE_SOUTH
        region.view_rotation = Vector((east, north, max(up, 0.5 * math.hypot(east, north)))).to_track_quat("Z", "Y")
        if region.view_perspective == "CAMERA":
            region.view_perspective = "PERSP"


def exaggerate(terrain: bpy.types.Object, factor: float) -> None:
    """Set the terrain's vertical exaggeration, and lift the viewports with its ground."""
    scale = abs(terrain.scale.x) * factor
    for space in list_viewports():
        space.region_3d.view_location.z += (scale - terrain.scale.z) * float(np.mean(terrain.bound_box, axis=0)[2])
    terrain.scale.z = scale


def use_camera(scene: bpy.types.Scene, name: str) -> None:
    """Make the named camera the active one throughout."""
    cameras = {obj.name: obj for obj in scene.objects if obj.type == "CAMERA"}
    if name not in cameras:
        raise InputError(f'The scene has no camera "{name}". It has {", ".join(cameras) or "none"}.')
    scene.camera = cameras[name]
    for marker in scene.timeline_markers:
        marker.camera = None


def get_half_angles(scene: bpy.types.Scene, lens: float) -> tuple[float, float]:
    """Return half the horizontal and half the vertical field of view, in radians, for a `lens` in millimetres."""
    width, height = scene.render.resolution_x, scene.render.resolution_y
    horizontal, vertical = (math.atan(18 / lens * side / max(width, height)) for side in (width, height))
    return horizontal, vertical


def add_camera(scene: bpy.types.Scene) -> bpy.types.Object:
    """Add and return our camera that stands still."""
    return add_object(scene, "Terralapse Camera", bpy.data.cameras.new("Terralapse Camera"), "camera")


def place_camera(camera: bpy.types.Object, view: View, lens: float) -> None:
    """Give a camera a view, and a `lens` in millimetres."""
    eye, focus = Vector(view.eye), Vector(view.focus)
    # Far from the origin, float32 cannot tell a one-metre camera's corners apart. Scale changes no picture.
    scale = max(eye.length / 1e5, 1) ** 2
    camera.scale, camera.data.lens, camera.data.display_size = (scale,) * 3, lens, (eye - focus).length / 20 / scale
    aim(camera, eye, focus)


def fit_clipping(viewer: bpy.types.Camera | bpy.types.SpaceView3D, distance: float) -> None:
    """Extend the far clipping plane to at least `distance` metres, and move the near one out to match."""
    viewer.clip_end = max(viewer.clip_end, distance)
    # A depth buffer runs out of precision beyond this ratio.
    viewer.clip_start = max(viewer.clip_start, viewer.clip_end / 100_000)
