"""The Set Quality operator."""

import bpy

from ..api.common.quality_options import QualityOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from .properties import add_properties, make_properties, skip_saving
from .task_operator import TaskOperator


@add_properties(**skip_saving(make_properties(QualityOptions)))
class TERRALAPSE_OT_set_quality(TaskOperator, bpy.types.Operator):
    """Set the render engine, the picture's size and the samples in one go"""

    bl_idname = "terralapse.set_quality"
    bl_label = "Set Quality"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.scenes import set_quality

        return set_quality(**vars(read_options(QualityOptions, self)))
