"""Shape keys that grow over time."""

import bpy

from ...core.base.arrays import Array
from ...core.base.keyframes import Keyframe, make_key_curves
from ...scene.data.fcurves import animate_value
from ...scene.data.shape_keys import add_lift_key
from .growth_options import GrowthOptions


def make_growth_curve(growth: GrowthOptions) -> list[Keyframe]:
    return make_key_curves([0, 1], [growth.start_frame, growth.end_frame], 0, growth.easing)[1]


def add_growing_key(
    scene: bpy.types.Scene, obj: bpy.types.Object, name: str, lift: Array, growth: GrowthOptions
) -> None:
    """A shape key that lifts the last vertices, keyframed if that is asked for."""
    key = add_lift_key(obj, name, lift)
    if growth.grow:
        animate_value(key, make_growth_curve(growth))
        scene.frame_end = max(scene.frame_end, growth.end_frame)
        scene.frame_set(scene.frame_current)
