"""The Fill Holes panel."""

import bpy

from ..operators.layouts import draw_properties
from .base import SidebarPanel, draw_button, draw_growth_and_more


class TERRALAPSE_PT_fill(SidebarPanel, bpy.types.Panel):
    bl_label = "Fill Holes"
    bl_order = 1
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.fill_holes
        text = "Replace Selected Faces" if context.mode == "EDIT_MESH" else "Fill Holes"
        draw_button(layout, "terralapse.fill_holes", text, "MOD_MESHDEFORM")
        draw_properties(layout, settings, "roughness", "seed", "largest", "outline")
        rare = "smooth", "noise", "hurst", "amplitude", "stretch", "direction", "survey", "comparison"
        draw_growth_and_more(layout, settings, "fill", *rare)
