"""This module finds and writes F-curves, in the same way in Blender 4 and 5."""

from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...core.base.keyframes import Keyframe

_KEYFRAME_TERMS = (
    *("interpolation", "easing", "type", "back", "amplitude", "period"),
    *("handle_left_type", "handle_right_type", "handle_left", "handle_right"),
)


def get_fcurves(owner: bpy.types.ID) -> Any:
    """Return the F-curves that animate `owner`, which must have an action."""
    animation = owner.animation_data
    if not hasattr(animation, "action_slot"):
        return animation.action.fcurves
    layers = animation.action.layers
    channelbag = layers[0].strips[0].channelbag(animation.action_slot) if layers and animation.action_slot else None
    return channelbag.fcurves if channelbag else []


def find_fcurve(struct: Any, name: str, index: int = 0) -> bpy.types.FCurve | None:
    """Return the F-curve of the property `name` of `struct`, or None if it is not animated."""
    animation = struct.id_data.animation_data
    curves = get_fcurves(struct.id_data) if animation and animation.action else None
    return curves.find(name if name.startswith("[") else struct.path_from_id(name), index=index) if curves else None


def remove_fcurve(struct: Any, name: str, index: int = 0) -> None:
    """Remove the F-curve of the property `name` of `struct`, if it has one."""
    if curve := find_fcurve(struct, name, index):
        get_fcurves(struct.id_data).remove(curve)


def set_keyframes(struct: Any, name: str, frames: Array, values: Array, index: int = -1) -> None:
    """Animate a property in straight lines through `values` at `frames`, with no keyframe where they do not bend."""
    bends = np.abs(np.diff(values, 2, prepend=np.inf, append=np.inf)) > 1e-6 * np.ptp(values)
    animate(struct, name, [Keyframe(*point) for point in zip(frames[bends], values[bends], strict=True)], index)


def animate_shape_key(key: bpy.types.ShapeKey, keyframes: list[Keyframe]) -> None:
    """Replace the animation of a shape key's value."""
    animate(key, "value", keyframes)


def animate(struct: Any, name: str, keyframes: list[Keyframe], index: int = -1) -> None:
    """Replace the animation of a property, or of its component `index`."""
    struct.keyframe_insert(name, index=index, frame=keyframes[0].frame)  # makes the action, slot and curve
    curve: Any = find_fcurve(struct, name, max(index, 0))
    curve.keyframe_points.clear()
    curve.keyframe_points.add(len(keyframes))
    for point, keyframe in zip(curve.keyframe_points, keyframes, strict=True):
        point.co = keyframe.frame, keyframe.value
        point.interpolation = "BEZIER" if keyframe.right else "LINEAR"
        point.handle_left_type = point.handle_right_type = "FREE"
        point.handle_left = keyframe.left or (keyframe.frame - 1, keyframe.value)
        point.handle_right = keyframe.right or (keyframe.frame + 1, keyframe.value)
    curve.update()


def copy_fcurve(source: Any, struct: Any, name: str) -> None:
    """Animate the property `name` of `struct` as that of `source` is, or not at all if that is not."""
    remove_fcurve(struct, name)
    if (old := find_fcurve(source, name)) is None:
        return
    struct.keyframe_insert(name)
    curve: Any = find_fcurve(struct, name)
    curve.keyframe_points.clear()
    curve.keyframe_points.add(len(old.keyframe_points))
    # All at once, since Blender merges keyframes that share a frame.
    curve.keyframe_points.foreach_set("co", [term for point in old.keyframe_points for term in point.co])
    for known, point in zip(old.keyframe_points, curve.keyframe_points, strict=True):
        for term in _KEYFRAME_TERMS:
            setattr(point, term, getattr(known, term))
    curve.extrapolation, curve.mute = old.extrapolation, old.mute
    for known in old.modifiers:
        modifier = curve.modifiers.new(known.type)
        for term in [each.identifier for each in known.bl_rna.properties if not each.is_readonly]:
            setattr(modifier, term, getattr(known, term))
    curve.update()


def move_keyframes(curve: bpy.types.FCurve, move: Callable[[float], float]) -> None:
    """Put each keyframe and handle at the frame that `move` gives for its own."""
    for point in curve.keyframe_points:
        for position in (point.co, point.handle_left, point.handle_right):
            position.x = move(position.x)
    curve.update()


def list_fcurves(owner: bpy.types.ID | None) -> list[bpy.types.FCurve]:
    """Return the F-curves that animate `owner`, which may have none."""
    animation = getattr(owner, "animation_data", None)
    return list(get_fcurves(owner)) if animation and animation.action else []


def list_action_curves(action: bpy.types.Action) -> list[bpy.types.FCurve]:
    """Return an action's F-curves, whatever they animate."""
    if not hasattr(action, "slots"):
        return list(action.fcurves)
    bags = [bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags]
    return [curve for bag in bags for curve in bag.fcurves]
