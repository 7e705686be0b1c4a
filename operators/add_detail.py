"""The Add Detail operator."""

import bpy

from ..api.add_detail_options import DetailOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from .base import MeshEditOperator, SidebarOperator
from .properties import add_properties, make_properties, skip_saving


@add_properties(**skip_saving(make_properties(DetailOptions)))
class TERRALAPSE_OT_add_detail(SidebarOperator, MeshEditOperator, bpy.types.Operator):
    """Make the terrain finer, with fractal detail between its heights. In Edit Mode, only the selected faces"""

    bl_idname = "terralapse.add_detail"
    bl_label = "Add Detail"
    sidebar_options, sidebar_group = DetailOptions, "add_detail"

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.add_detail import add_detail

        options = read_options(DetailOptions, self)
        return add_detail(context, context.active_object, self.selection, options, progress)
