"""The Show Arrows and Hide Arrows operators."""

import bpy

from ..api.tools.morph.options import ArrowOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from .base import MorphOperator, get_active_morph
from .layouts import draw_properties
from .properties import add_properties, make_properties


@add_properties(**make_properties(ArrowOptions))
class TERRALAPSE_OT_show_arrows(MorphOperator, bpy.types.Operator):
    """Draw how the ground moved as arrows"""

    bl_idname = "terralapse.show_arrows"
    bl_label = "Show Arrows"

    def draw(self, context: bpy.types.Context) -> None:
        draw_properties(self.layout, self.properties, "step", "scale")

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.tools.morph.arrows import show_arrows

        return show_arrows(context.scene, get_active_morph(context), read_options(ArrowOptions, self))


class TERRALAPSE_OT_hide_arrows(MorphOperator, bpy.types.Operator):
    """Remove the arrows of the selected morph"""

    bl_idname = "terralapse.hide_arrows"
    bl_label = "Hide Arrows"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.tools.morph.arrows import hide_arrows

        return hide_arrows(get_active_morph(context))
