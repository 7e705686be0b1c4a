"""This module reads what the scene's cameras see over its frames."""

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.camera.sight import Sights
from ..data.frame_sampling import is_animated, visit_frames

MOMENTS = 64
LEAST_PIXELS = 1920  # along the picture's longer side, since a draft is rendered larger later
FAR_BACK = 100  # picture widths: an orthographic camera is taken for a long lens so far away


def list_moments(scene: bpy.types.Scene, count: int = MOMENTS) -> Array:
    """Return about `count` frames that span the scene, with those on both sides of each cut."""
    cuts = [each.frame + by for each in scene.timeline_markers if each.camera for by in (-1, 0)]
    spread = np.linspace(scene.frame_start, scene.frame_end, count).round()
    return np.unique(np.clip([*spread, *cuts], scene.frame_start, scene.frame_end))


def read_sights(context: bpy.types.Context, frames: Array | None = None) -> Sights:
    """Return the views of the active camera, and of those that markers switch to: at `frames`, or at enough of them."""
    scene, render = context.scene, context.scene.render
    if scene.camera is None or scene.camera.type != "CAMERA":
        raise InputError("The scene has no camera. Add a flyover, or a camera of your own.")
    if frames is None:
        moves = (
            any(each.camera for each in scene.timeline_markers)
            or is_animated(scene.camera)
            or scene.camera.data.animation_data
        )
        frames = list_moments(scene) if moves else np.array([scene.frame_current])
    views = []
    for _ in visit_frames(scene, frames):
        camera = scene.camera.evaluated_get(context.evaluated_depsgraph_get())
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
