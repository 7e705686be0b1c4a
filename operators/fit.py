"""The Fit and Remove Fit operators."""

import bpy

from ..api.fit_options import FitOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from .base import RemovingOperator, SidebarOperator, TerrainOperator, get_context_terrain
from .layouts import draw_fit
from .properties import add_properties, make_properties, skip_saving


@add_properties(**skip_saving(make_properties(FitOptions)))
class TERRALAPSE_OT_fit(SidebarOperator, TerrainOperator, bpy.types.Operator):
    """Raise and lower the ground until it meets the targets. An earlier fit is replaced"""

    bl_idname = "terralapse.fit"
    bl_label = "Fit"
    sidebar_options, sidebar_group = FitOptions, "fit"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.take_sidebar(context)
        return self.ask_about_edits(context, event, "fit") or self.execute(context)

    def draw(self, context: bpy.types.Context) -> None:
        draw_fit(self.layout, self.properties)

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.adding import use_tool

        return use_tool(
            context, get_context_terrain(context, self.collection), "fit", read_options(FitOptions, self), progress
        )


class TERRALAPSE_OT_remove_fit(RemovingOperator, bpy.types.Operator):
    """Take the fit off the terrain, with its shape keys and the vertices that it added"""

    bl_idname = "terralapse.remove_fit"
    bl_label = "Remove Fit"
    removed = "fit"

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.adding import remove_tool

        return remove_tool(context, get_context_terrain(context), "fit", progress)
