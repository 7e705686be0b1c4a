"""The Apply Look operator."""

import bpy

from ..api.apply_look_options import LookOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from .base import TerrainOperator, get_context_terrain
from .properties import add_properties, make_properties, skip_saving


@add_properties(**skip_saving(make_properties(LookOptions)))
class TERRALAPSE_OT_apply_look(TerrainOperator, bpy.types.Operator):
    """Change the terrain's look, light, edge, water or caption. Your own materials, lights and world are kept"""

    bl_idname = "terralapse.apply_look"
    bl_label = "Apply Look"

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        """Return the tooltip of the choice that the button stands for."""
        own = [each for each in properties.bl_rna.properties if each.type == "ENUM"]
        chosen = [each.enum_items[getattr(properties, each.identifier)] for each in own]
        return ". ".join(each.description for each in chosen if each.identifier != "keep")

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.apply_look import apply_look

        return apply_look(context, get_context_terrain(context), read_options(LookOptions, self))
