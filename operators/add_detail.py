"""The Add Detail operator."""

import bpy

from ..api.add_detail_options import DetailOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from .base import MeshEditOperator, SidebarOperator
from .layouts import draw_detail
from .properties import add_properties, make_properties, skip_saving


@add_properties(**skip_saving(make_properties(DetailOptions)))
class TERRALAPSE_OT_add_detail(SidebarOperator, MeshEditOperator, bpy.types.Operator):
    """Make the terrain finer, with fractal detail between its heights. In Edit Mode, only the selected faces"""

    bl_idname = "terralapse.add_detail"
    bl_label = "Add Detail"
    sidebar_options, sidebar_group = DetailOptions, "add_detail"

    def draw(self, context: bpy.types.Context) -> None:
        draw_detail(self.layout, self.properties)

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.adding import use_tool

        options = read_options(DetailOptions, self)
        return use_tool(context, context.active_object, "detail", options, progress, selection=self.selection)
