"""Shape keys and their F-curves, the same in Blender 4 and 5."""

from typing import Any

import bpy

from ..core.grid import Array
from ..core.timeline import Keyframe


def add_shape_key(thing: bpy.types.Object, name: str, positions: Array | None = None) -> bpy.types.ShapeKey:
    """`positions` is float32 (vertices, 3). Without it the key is the mesh as it stands."""
    key = thing.shape_key_add(name=name, from_mix=False)
    key.value = 0
    if positions is not None:
        key.points.foreach_set("co", positions.ravel())
    return key


def fcurves(owner: bpy.types.ID) -> Any:
    """The F-curves that animate `owner`, which has an action."""
    animation = owner.animation_data
    if not hasattr(animation, "action_slot"):
        return animation.action.fcurves
    return animation.action.layers[0].strips[0].channelbag(animation.action_slot).fcurves


def animate_value(key: bpy.types.ShapeKey, keyframes: list[Keyframe]) -> None:
    """Replace the animation of a shape key's value."""
    key.keyframe_insert("value", frame=keyframes[0].frame)  # makes the action, slot and curve that are missing
    curve = fcurves(key.id_data).find(key.path_from_id("value"))
    curve.keyframe_points.clear()
    curve.keyframe_points.add(len(keyframes))
    for point, keyframe in zip(curve.keyframe_points, keyframes, strict=True):
        point.co = keyframe.frame, keyframe.value
        point.interpolation = "BEZIER" if keyframe.right else "LINEAR"
        point.handle_left_type = point.handle_right_type = "FREE"
        point.handle_left = keyframe.left or (keyframe.frame - 1, keyframe.value)
        point.handle_right = keyframe.right or (keyframe.frame + 1, keyframe.value)
    curve.update()
