"""The Crop and Add Outline operators."""

import bpy

from ..api.crop_options import CropOptions, OutlineOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from ..scene.data.objects import find_by_role
from .base import SidebarOperator, TerrainOperator, get_context_terrain
from .layouts import draw_crop
from .properties import add_properties, make_properties, skip_saving


@add_properties(**skip_saving(make_properties(CropOptions)))
class TERRALAPSE_OT_crop(SidebarOperator, TerrainOperator, bpy.types.Operator):
    """Keep only the ground inside the boundary, with a clean edge. An earlier crop is replaced"""

    bl_idname = "terralapse.crop"
    bl_label = "Crop"
    sidebar_options, sidebar_group = CropOptions, "crop"

    def draw(self, context: bpy.types.Context) -> None:
        draw_crop(self.layout, self.properties)

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.adding import use_tool

        options, terrain = read_options(CropOptions, self), get_context_terrain(context)
        if terrain is not None and terrain.name == options.boundary:  # a flat mesh that was just shaped is still active
            shown = [each for each in find_by_role(context.scene, "terrain") if not each.hide_render]
            terrain = shown[0] if len(shown) == 1 else terrain
        # The sidebar hides the circle's numbers while there is a boundary.
        options = CropOptions(options.boundary) if options.boundary and self.options.is_invoke else options
        return use_tool(context, terrain, "crop", options, progress)


@add_properties(**make_properties(OutlineOptions))
class TERRALAPSE_OT_add_outline(TerrainOperator, bpy.types.Operator):
    bl_idname = "terralapse.add_outline"
    bl_label = "Add Outline"

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        return properties.bl_rna.properties["shape"].enum_items[properties.shape].description

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.crop import add_outline

        report = add_outline(context, get_context_terrain(context), read_options(OutlineOptions, self))
        context.scene.terralapse.crop.boundary = report.outline
        return report
