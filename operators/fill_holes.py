"""The Fill Holes operator."""

import bpy

from ..api.fill_holes_options import FillOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from .base import MeshEditOperator, SidebarOperator
from .properties import add_properties, make_properties, skip_saving


@add_properties(**skip_saving(make_properties(FillOptions)))
class TERRALAPSE_OT_fill_holes(SidebarOperator, MeshEditOperator, bpy.types.Operator):
    """Close the terrain's holes with ground as rough as that around them. In Edit Mode, replace the selected faces"""

    bl_idname = "terralapse.fill_holes"
    bl_label = "Fill Holes"
    sidebar_options, sidebar_group = FillOptions, "fill_holes"

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.fill_holes import fill_holes

        return fill_holes(context, context.active_object, self.selection, read_options(FillOptions, self), progress)
