"""Shape keys that grow over time."""

from argparse import Namespace

import bpy

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.base.keyframes import Keyframe, make_key_curves
from ...scene.data.fcurves import animate_shape_key
from ...scene.data.shape_keys import add_lift_key
from ...scene.terrain.history import Step
from .change import Change
from .growth_options import GrowthOptions, check_growth
from .step_lists import get_options
from .work import ToolWork


class GrowingWork(ToolWork):
    """The work of a tool whose shape key can grow."""

    def read_flags(self, flags: Namespace, steps: list[Step], step: Step) -> None:
        """Let `--frames N` make it grow over those frames."""
        if (flags.frames or 1) == 1 or step.options.get("throughout"):
            return
        end = flags.end_frame if flags.end_frame != GrowthOptions.end_frame else flags.frames
        if end > flags.frames:
            raise InputError(f"--end-frame is {end}, beyond the {flags.frames} of --frames. Change one of them.")
        step.options |= {"grow": True, "end_frame": end}

    def check(self, change: Change, step: Step) -> None:
        super().check(change, step)
        check_growth(get_options(step))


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
