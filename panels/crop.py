"""The Crop panel."""

import bpy

from ..operators.layouts import draw_crop
from .base import ShapingPanel, draw_button


class TERRALAPSE_PT_crop(ShapingPanel, bpy.types.Panel):
    bl_label = "Crop"
    bl_order = 2

    def draw(self, context: bpy.types.Context) -> None:
        row = self.layout.row(align=True)
        for shape in ("box", "circle", "polygon"):
            row.operator("terralapse.add_outline", text=shape.title()).shape = shape
        draw_crop(self.layout, context.scene.terralapse.crop)
        draw_button(self.layout, "terralapse.crop", "Crop", "MOD_BOOLEAN")
