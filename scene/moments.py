"""An object as it is at several frames of the scene."""

from collections.abc import Iterable, Iterator

import bpy
import numpy as np

from ..core.grid import Array
from ..core.surface import Surface
from .animation import fcurves
from .meshes import get_attribute

MOST_SHAPES = 12


def moves(thing: bpy.types.Object) -> bool:
    """Whether it may differ from frame to frame."""
    keys = getattr(thing.data, "shape_keys", None)
    own = thing.animation_data or thing.constraints or thing.modifiers or (keys and keys.animation_data)
    return bool(own) or (thing.parent is not None and moves(thing.parent))


def key_frames(thing: bpy.types.Object, first: int, last: int) -> list[int]:
    """`first`, `last`, and the frames between them that are next to a keyframe of the object or of its shape keys."""
    owners = [each for each in (thing, getattr(thing.data, "shape_keys", None)) if each and each.animation_data]
    curves = [curve for owner in owners if owner.animation_data.action for curve in fcurves(owner)]
    times = [point.co.x for curve in curves for point in curve.keyframe_points]
    return np.unique(np.clip([first, last, *np.floor(times), *np.ceil(times)], first, last)).astype(int).tolist()


def visiting(scene: bpy.types.Scene, frames: Iterable[int]) -> Iterator[int]:
    """Go to each frame in turn, and then back."""
    current, frames = scene.frame_current, list(frames)
    try:
        for frame in frames:
            if len(frames) > 1 or frame != current:
                scene.frame_set(int(frame))
            yield frame
    finally:
        if current != scene.frame_current:
            scene.frame_set(current)


def shapes_over_time(context: bpy.types.Context, thing: bpy.types.Object) -> list[Array]:
    """Its vertices, (3, vertices) in its own space, from the scene's first frame to its last."""
    scene = context.scene
    frames = key_frames(thing, scene.frame_start, scene.frame_end) if moves(thing) else [scene.frame_current]
    frames = [frames[round(index)] for index in np.linspace(0, len(frames) - 1, min(len(frames), MOST_SHAPES))]
    count = len(_evaluated(context, thing).vertices)
    shapes = [get_attribute(_evaluated(context, thing), "position").T for _ in visiting(scene, frames)]
    return [shape for shape in shapes if shape.shape[1] == count] or [local_surface(context, thing).points]


def local_surface(context: bpy.types.Context, thing: bpy.types.Object) -> Surface:
    mesh = _evaluated(context, thing)
    triangles = np.empty(3 * len(mesh.loop_triangles), np.int32)
    mesh.loop_triangles.foreach_get("vertices", triangles)
    return Surface(thing.name, get_attribute(mesh, "position").T.astype(float), triangles.reshape(-1, 3).T)


def _evaluated(context: bpy.types.Context, thing: bpy.types.Object) -> bpy.types.Mesh:
    return thing.evaluated_get(context.evaluated_depsgraph_get()).data
