"""The Fill Holes panel."""

import bpy

from ..operators.layouts import draw_fill
from .base import ShapingPanel, draw_button


class TERRALAPSE_PT_fill(ShapingPanel, bpy.types.Panel):
    bl_label = "Fill Holes"
    bl_order = 0

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.fill_holes
        text = "Replace Selected Faces" if context.mode == "EDIT_MESH" else "Fill Holes"
        draw_button(layout, "terralapse.fill_holes", text, "MOD_MESHDEFORM")
        draw_fill(layout, settings)
