"""The Crop and Add Outline operators."""

import bpy

from ..api.tools.catalogue import TOOLS
from ..api.tools.crop.options import CropOptions, OutlineOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..scene.data.objects import find_by_role
from .base import TerrainOperator, get_context_terrain
from .properties import add_properties, make_properties
from .tools import ToolOperator, make_tool_properties


@add_properties(**make_tool_properties(TOOLS["crop"]))
class TERRALAPSE_OT_crop(ToolOperator, TerrainOperator, bpy.types.Operator):
    """Keep only the ground inside the boundary, with a clean edge. An earlier crop is replaced"""

    bl_idname = "terralapse.crop"
    bl_label = "Crop"
    tool, sidebar_options, sidebar_group = TOOLS["crop"], CropOptions, "crop"

    def get_terrain(self, context: bpy.types.Context) -> bpy.types.Object | None:
        terrain = get_context_terrain(context)
        shown = [each for each in find_by_role(context.scene, "terrain") if not each.hide_render]
        is_outline = terrain is not None and terrain.name == self.boundary  # a flat mesh that was just shaped
        return shown[0] if is_outline and len(shown) == 1 else terrain

    def get_options(self) -> CropOptions:
        """Return the options, without a circle's numbers while the sidebar hides them."""
        return CropOptions(self.boundary) if self.boundary and self.options.is_invoke else super().get_options()


@add_properties(**make_properties(OutlineOptions))
class TERRALAPSE_OT_add_outline(TerrainOperator, bpy.types.Operator):
    bl_idname = "terralapse.add_outline"
    bl_label = "Add Outline"

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        return properties.bl_rna.properties["shape"].enum_items[properties.shape].description

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.tools.crop.work import add_outline

        report = add_outline(context, get_context_terrain(context), read_options(OutlineOptions, self))
        context.scene.terralapse.crop.boundary = report.outline
        return report
