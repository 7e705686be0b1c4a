"""The Export Motion operator."""

import bpy

from ..core.base.progress import Progress
from ..core.base.report import Report
from .base import MorphOperator, SavingOperator, get_active_morph
from .properties import add_properties, make_save_properties


@add_properties(**make_save_properties(".tif", ".tiff"))
class TERRALAPSE_OT_export_dtpm(SavingOperator, MorphOperator, bpy.types.Operator):
    """Save how the ground moved for GIS programs, as a GeoTIFF of shifts and turns for each interval between epochs"""

    bl_idname = "terralapse.export_dtpm"
    bl_label = "Export Motion"
    extensions = (".tif", ".tiff")
    suggestion = "motion.tif"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.exports.dtpm import export_dtpm

        return export_dtpm(get_active_morph(context), self.get_target())
