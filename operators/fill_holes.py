"""The Fill Holes operator."""

import bpy

from ..api.fill_holes_options import FillOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from .base import MeshEditOperator, SidebarOperator
from .layouts import draw_fill
from .properties import add_properties, make_properties, skip_saving


@add_properties(**skip_saving(make_properties(FillOptions)))
class TERRALAPSE_OT_fill_holes(SidebarOperator, MeshEditOperator, bpy.types.Operator):
    """Close the terrain's holes with ground as rough as that around them. In Edit Mode, replace the selected faces"""

    bl_idname = "terralapse.fill_holes"
    bl_label = "Fill Holes"
    sidebar_options, sidebar_group = FillOptions, "fill_holes"

    def draw(self, context: bpy.types.Context) -> None:
        draw_fill(self.layout, self.properties)

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.adding import use_tool

        return use_tool(
            context, context.active_object, "fill", read_options(FillOptions, self), progress, selection=self.selection
        )
