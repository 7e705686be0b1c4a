"""The Camera panel."""

import bpy

from ..operators.layouts import draw_flyover
from .base import GroundPanel, draw_button


class TERRALAPSE_PT_flyover(GroundPanel, bpy.types.Panel):
    bl_label = "Camera"
    bl_order = 7

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.flyover
        draw_button(layout, "terralapse.flyover", "Cut a Short Film", "SEQUENCE").style = "film"
        draw_button(layout, "terralapse.flyover", "Add Flyover", "VIEW_CAMERA")
        draw_flyover(layout, settings)
