"""This module handles the scene's frame range and frame rate."""

import math

import bpy

from .fcurves import get_fcurves


def scale_timeline(scene: bpy.types.Scene, frames: int) -> None:
    """Make the scene, with the animation and the markers that it has, run from frame 1 to `frames`."""
    first, span = scene.frame_start, scene.frame_end - scene.frame_start
    scale = (frames - 1) / span if span and frames > 1 else 1
    owners = [*scene.objects, *(obj.data for obj in scene.objects), *bpy.data.shape_keys, *bpy.data.node_groups]
    owners += [each.node_tree for each in (*bpy.data.materials, *bpy.data.worlds)]
    animated = [owner for owner in owners if getattr(owner, "animation_data", None) and owner.animation_data.action]
    for curve in {curve.as_pointer(): curve for owner in animated for curve in get_fcurves(owner)}.values():
        for point in curve.keyframe_points:
            for position in (point.co, point.handle_left, point.handle_right):
                position.x = 1 + (position.x - first) * scale
        curve.update()
    for marker in scene.timeline_markers:
        marker.frame = round(1 + (marker.frame - first) * scale)
    scene.frame_start, scene.frame_end = 1, frames
    scene.frame_set(1)


def get_fps(scene: bpy.types.Scene) -> float:
    """Return the frames a second."""
    return scene.render.fps / scene.render.fps_base


def set_fps(scene: bpy.types.Scene, fps: float) -> None:
    """Set any number of frames a second, which Blender keeps as a whole number over a base."""
    scene.render.fps = math.ceil(fps)
    scene.render.fps_base = scene.render.fps / fps
