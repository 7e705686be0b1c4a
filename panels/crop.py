"""The Crop panel."""

import bpy

from ..operators.layouts import draw_crop
from .base import SidebarPanel, draw_button


class TERRALAPSE_PT_crop(SidebarPanel, bpy.types.Panel):
    bl_label = "Crop"
    bl_order = 5
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        row = self.layout.row(align=True)
        for shape in ("box", "circle", "polygon"):
            row.operator("terralapse.add_outline", text=shape.title()).shape = shape
        draw_crop(self.layout, context.scene.terralapse.crop)
        draw_button(self.layout, "terralapse.crop", "Crop", "MOD_BOOLEAN")
