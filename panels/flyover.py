"""The Flyover panel."""

import bpy

from ..operators.layouts import draw_flyover
from .base import SidebarPanel, draw_button


class TERRALAPSE_PT_flyover(SidebarPanel, bpy.types.Panel):
    bl_label = "Flyover"
    bl_order = 7
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.flyover
        draw_button(layout, "terralapse.flyover", "Add Flyover", "VIEW_CAMERA")
        draw_flyover(layout, settings)
