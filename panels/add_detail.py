"""The Add Detail panel."""

import bpy

from ..operators.layouts import draw_detail
from .base import ShapingPanel, draw_button


class TERRALAPSE_PT_detail(ShapingPanel, bpy.types.Panel):
    bl_label = "Add Detail"
    bl_order = 1

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.add_detail
        text = "Add Detail to Selected Faces" if context.mode == "EDIT_MESH" else "Add Detail"
        draw_button(layout, "terralapse.add_detail", text, "MOD_NOISE")
        draw_detail(layout, settings)
