"""This module reads what the scene's cameras see over its frames."""

from collections.abc import Iterator

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.camera.sight import Sights
from ..data.frame_sampling import is_animated

MOMENTS = 64
LEAST_PIXELS = 1920  # along the picture's longer side, since a draft is rendered larger later
FAR_BACK = 100  # picture widths: an orthographic camera is taken for a long lens so far away


def list_moments(scene: bpy.types.Scene, count: int = MOMENTS) -> Array:
    """Return about `count` frames that span the scene, with those on both sides of each cut."""
    cuts = [each.frame + by for each in scene.timeline_markers if each.camera for by in (-1, 0)]
    spread = np.linspace(scene.frame_start, scene.frame_end, count).round()
    return np.unique(np.clip([*spread, *cuts], scene.frame_start, scene.frame_end))


def read_sights(scene: bpy.types.Scene, frames: Array | None = None, count: int = MOMENTS) -> Sights:
    """Return the views of the active camera, and of those that markers switch to: at `frames`, or at `count`."""
    render = scene.render
    if scene.camera is None or scene.camera.type != "CAMERA":
        raise InputError("The scene has no camera. Add a flyover, or a camera of your own.")
    if frames is None:
        moves = (
            any(each.camera for each in scene.timeline_markers)
            or is_animated(scene.camera)
            or scene.camera.data.animation_data
        )
        frames = list_moments(scene, count) if moves else np.array([scene.frame_current])
    views = []
    for camera in _visit_cameras(scene, frames):
        matrix, corners = np.array(camera.matrix_world.normalized()), np.array(camera.data.view_frame(scene=scene))
        eye, axes = np.array(camera.matrix_world.translation), matrix[:3, :3].T * [[1], [1], [-1]]
        depth = abs(corners[0, 2])
        if camera.data.type == "ORTHO":
            depth = FAR_BACK * camera.data.ortho_scale
            eye -= axes[2] * depth
        views.append((eye, axes, np.abs(corners[:, :2]).max(axis=0) / depth))
    width = render.resolution_x * max(LEAST_PIXELS / max(render.resolution_x, render.resolution_y), 1)
    eyes, all_axes, tangents = map(np.array, zip(*views, strict=True))
    return Sights(eyes, all_axes, tangents, round(width))


def _visit_cameras(scene: bpy.types.Scene, frames: Array) -> Iterator[bpy.types.Object]:
    """Yield the active camera at each frame, evaluated in a scene of its own, where no terrain has to follow."""
    cuts = sorted((each for each in scene.timeline_markers if each.camera), key=lambda each: each.frame)
    cuts = [each for each in cuts if not each.camera.hide_render]
    alone = bpy.data.scenes.new("Terralapse Cameras")
    try:
        alone.render.fps, alone.render.fps_base = scene.render.fps, scene.render.fps_base
        for camera in {scene.camera, *(each.camera for each in cuts)}:
            alone.collection.objects.link(camera)
        for frame in frames:
            alone.frame_set(int(frame))
            begun = [each for each in cuts if each.frame <= frame][-1:] or cuts[:1]
            yield (begun[0].camera if begun else scene.camera).evaluated_get(alone.view_layers[0].depsgraph)
    finally:
        bpy.data.scenes.remove(alone)
