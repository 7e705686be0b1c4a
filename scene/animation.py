"""Shape keys and their F-curves, the same in Blender 4 and 5."""

from typing import Any

import bpy
import numpy as np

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
    layers = animation.action.layers
    bag = layers[0].strips[0].channelbag(animation.action_slot) if layers and animation.action_slot else None
    return bag.fcurves if bag else []


def curve_of(holder: Any, name: str, index: int = 0) -> bpy.types.FCurve | None:
    animation = holder.id_data.animation_data
    curves = fcurves(holder.id_data) if animation and animation.action else None
    return curves.find(holder.path_from_id(name), index=index) if curves else None


def unanimate(holder: Any, name: str) -> None:
    if curve := curve_of(holder, name):
        fcurves(holder.id_data).remove(curve)


def set_keyframes(holder: Any, name: str, frames: Array, values: Array) -> None:
    """Straight lines through the values, with no keyframe where they do not bend."""
    bends = np.abs(np.diff(values, 2, prepend=np.inf, append=np.inf)) > 1e-6 * np.ptp(values)
    animate(holder, name, [Keyframe(*point) for point in zip(frames[bends], values[bends], strict=True)])


def animate_value(key: bpy.types.ShapeKey, keyframes: list[Keyframe]) -> None:
    animate(key, "value", keyframes)


def animate(holder: Any, name: str, keyframes: list[Keyframe], index: int = -1) -> None:
    """Replace the animation of a property, or of one of its terms."""
    holder.keyframe_insert(name, index=index, frame=keyframes[0].frame)  # makes the action, slot and curve
    curve: Any = curve_of(holder, name, max(index, 0))
    curve.keyframe_points.clear()
    curve.keyframe_points.add(len(keyframes))
    for point, keyframe in zip(curve.keyframe_points, keyframes, strict=True):
        point.co = keyframe.frame, keyframe.value
        point.interpolation = "BEZIER" if keyframe.right else "LINEAR"
        point.handle_left_type = point.handle_right_type = "FREE"
        point.handle_left = keyframe.left or (keyframe.frame - 1, keyframe.value)
        point.handle_right = keyframe.right or (keyframe.frame + 1, keyframe.value)
    curve.update()


def stretch_timeline(scene: bpy.types.Scene, frames: int) -> None:
    """Make the scene, with the animation and the markers that it has, run from frame 1 to `frames`."""
    first, span = scene.frame_start, scene.frame_end - scene.frame_start
    scale = (frames - 1) / span if span and frames > 1 else 1
    owners = [*scene.objects, *(thing.data for thing in scene.objects), *bpy.data.shape_keys, *bpy.data.node_groups]
    owners += [each.node_tree for each in (*bpy.data.materials, *bpy.data.worlds)]
    animated = [owner for owner in owners if getattr(owner, "animation_data", None) and owner.animation_data.action]
    for curve in {curve.as_pointer(): curve for owner in animated for curve in fcurves(owner)}.values():
        for point in curve.keyframe_points:
            for place in (point.co, point.handle_left, point.handle_right):
                place.x = 1 + (place.x - first) * scale
        curve.update()
    for marker in scene.timeline_markers:
        marker.frame = round(1 + (marker.frame - first) * scale)
    scene.frame_start, scene.frame_end = 1, frames
    scene.frame_set(1)
