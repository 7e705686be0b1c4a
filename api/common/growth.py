"""Shape keys that grow over time."""

import bpy

from ...core.base.arrays import Array
from ...core.base.keyframes import Keyframe, make_key_curves
from ...scene.data.fcurves import animate_shape_key
from ...scene.data.shape_keys import add_lift_key
from .growth_options import GrowthOptions


def make_growth_curve(growth: GrowthOptions) -> list[Keyframe]:
    """Return the keyframes of a value that rises from 0 to 1."""
    return make_key_curves([0, 1], [growth.start_frame, growth.end_frame], 0, growth.easing)[1]


def add_growing_key(
    scene: bpy.types.Scene, obj: bpy.types.Object, name: str, lift: Array, growth: GrowthOptions
) -> None:
    """Add a shape key that raises the last vertices by `lift`, (vertices,) in metres, keyframed if it is to grow."""
    key = add_lift_key(obj, name, lift)
    if growth.grow:
        animate_shape_key(key, make_growth_curve(growth))
        scene.frame_end = max(scene.frame_end, growth.end_frame)
        scene.frame_set(scene.frame_current)
