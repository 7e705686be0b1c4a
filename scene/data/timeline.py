"""This module handles the scene's frame range and frame rate."""

import math
from collections.abc import Callable

import bpy

from .checkpoint import list_real
from .fcurves import list_fcurves, move_keyframes

STILL_FRAMES = 240  # that a scene of one frame gets for a flight or a route


def choose_last_frame(scene: bpy.types.Scene) -> int:
    """Return the last frame of something that moves for the length of the scene."""
    return scene.frame_end if scene.frame_end > scene.frame_start else scene.frame_start + STILL_FRAMES - 1


def map_frames(old: tuple[int, int], new: tuple[int, int]) -> Callable[[float], float]:
    """Return the even map of time that takes one range of frames to another. A range of one frame is only shifted."""
    scale = (new[1] - new[0]) / (old[1] - old[0]) if old[1] > old[0] and new[1] > new[0] else 1
    return lambda frame: new[0] + (frame - old[0]) * scale


def move_animation(scene: bpy.types.Scene, move: Callable[[float], float], frames: tuple[int, int]) -> None:
    """Put all keyframes and markers at the frames that `move` gives, and make the scene run over `frames`."""
    unlinked = [each for each in list_real(bpy.data.objects) if not each.users_collection]  # of steps that are off
    owners = [*scene.objects, *unlinked, *(obj.data for obj in scene.objects), *list_real(bpy.data.node_groups)]
    owners += [getattr(obj.data, "shape_keys", None) for obj in bpy.data.objects]
    owners += [each.node_tree for each in list_real([*bpy.data.materials, *bpy.data.worlds])]
    for curve in {curve.as_pointer(): curve for owner in owners for curve in list_fcurves(owner)}.values():
        move_keyframes(curve, move)
    for marker in scene.timeline_markers:
        marker.frame = round(move(marker.frame))
    scene.frame_start, scene.frame_end = frames
    scene.frame_set(frames[0])


def get_fps(scene: bpy.types.Scene) -> float:
    """Return the frames a second."""
    return scene.render.fps / scene.render.fps_base


def set_fps(scene: bpy.types.Scene, fps: float) -> None:
    """Set any number of frames a second, which Blender keeps as a whole number over a base."""
    scene.render.fps = math.ceil(fps)
    scene.render.fps_base = scene.render.fps / fps
