"""The Add Flyover operator."""

import bpy

from ..api.flyover_options import FlyoverOptions, LitFlyoverOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from .base import SidebarOperator, TerrainOperator, get_context_terrain
from .layouts import draw_flyover
from .properties import add_properties, make_properties, skip_saving


@add_properties(**skip_saving(make_properties(FlyoverOptions)))
class TERRALAPSE_OT_flyover(SidebarOperator, TerrainOperator, bpy.types.Operator):
    """Add a camera that flies over the terrain for the length of the scene, and make it the active one"""

    bl_idname = "terralapse.flyover"
    bl_label = "Add Flyover"
    sidebar_options, sidebar_group = FlyoverOptions, "flyover"

    def draw(self, context: bpy.types.Context) -> None:
        draw_flyover(self.layout, self.properties)

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.steps.dressing import use_flyover

        options = LitFlyoverOptions(**vars(read_options(FlyoverOptions, self)))
        return use_flyover(context, get_context_terrain(context), options, progress)
