"""This module samples an object at several frames of the scene."""

from collections.abc import Iterable, Iterator

import bpy
import numpy as np

from ...core.base.arrays import Points3
from .attributes import get_attribute
from .fcurves import get_fcurves

MAX_SHAPES = 12


def is_animated(obj: bpy.types.Object) -> bool:
    """Return whether the object may differ from frame to frame."""
    keys = getattr(obj.data, "shape_keys", None)
    own = obj.animation_data or obj.constraints or obj.modifiers or (keys and keys.animation_data)
    return bool(own) or (obj.parent is not None and is_animated(obj.parent))


def list_keyed_frames(obj: bpy.types.Object, first: int, last: int) -> list[int]:
    """Return `first`, `last`, and the frames between them next to a keyframe of the object or of its shape keys."""
    owners = [each for each in (obj, getattr(obj.data, "shape_keys", None)) if each and each.animation_data]
    curves = [curve for owner in owners if owner.animation_data.action for curve in get_fcurves(owner)]
    times = [point.co.x for curve in curves for point in curve.keyframe_points]
    return np.unique(np.clip([first, last, *np.floor(times), *np.ceil(times)], first, last)).astype(int).tolist()


def visit_frames(scene: bpy.types.Scene, frames: Iterable[int]) -> Iterator[int]:
    """Go to each frame in turn and yield it, then go back to the frame that was current."""
    current, frames = scene.frame_current, list(frames)
    try:
        for frame in frames:
            if len(frames) > 1 or frame != current:
                scene.frame_set(int(frame))
            yield frame
    finally:
        go_to_frame(scene, current)


def sample_shapes(context: bpy.types.Context, obj: bpy.types.Object) -> list[Points3]:
    """Return the evaluated vertices, in the object's space, at up to `MAX_SHAPES` frames from first to last."""
    scene = context.scene
    frames = list_keyed_frames(obj, scene.frame_start, scene.frame_end) if is_animated(obj) else [scene.frame_current]
    frames = [frames[round(index)] for index in np.linspace(0, len(frames) - 1, min(len(frames), MAX_SHAPES))]
    count = len(_get_evaluated_mesh(context, obj).vertices)
    shapes = [
        np.transpose(get_attribute(_get_evaluated_mesh(context, obj), "position")) for _ in visit_frames(scene, frames)
    ]
    same_count = [shape for shape in shapes if shape.shape[1] == count]
    return same_count or [np.transpose(get_attribute(_get_evaluated_mesh(context, obj), "position"))]


def _get_evaluated_mesh(context: bpy.types.Context, obj: bpy.types.Object) -> bpy.types.Mesh:
    return obj.evaluated_get(context.evaluated_depsgraph_get()).data


def go_to_frame(scene: bpy.types.Scene, frame: int) -> None:
    """Set the current frame, unless the scene is already there."""
    if frame != scene.frame_current:
        scene.frame_set(frame)
