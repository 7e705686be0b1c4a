"""The panels of the tools that change the active terrain."""

import bpy

from ..operators.layouts import draw_properties
from .tab import Tab


def _draw_tool(layout: bpy.types.UILayout, settings: bpy.types.PropertyGroup, title: str, *rare: str) -> None:
    draw_properties(layout, settings, "grow", *(("start_frame", "end_frame", "easing") if settings.grow else ()))
    header, body = layout.panel(f"terralapse_{title}", default_closed=True)
    header.label(text="More Options")
    if body is not None:
        draw_properties(body, settings, *rare)


def _draw_button(layout: bpy.types.UILayout, operator: str, text: str, icon: str) -> None:
    row = layout.row()
    row.scale_y = 1.3
    row.operator(operator, text=text, icon=icon)


class TERRALAPSE_PT_fill(Tab, bpy.types.Panel):
    bl_label = "Fill Holes"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.fill_holes
        text = "Replace Selected Faces" if context.mode == "EDIT_MESH" else "Fill Holes"
        _draw_button(layout, "terralapse.fill_holes", text, "MOD_MESHDEFORM")
        draw_properties(layout, settings, "roughness", "seed", "largest", "outline")
        rare = "smooth", "noise", "hurst", "amplitude", "stretch", "direction", "survey", "comparison"
        _draw_tool(layout, settings, "fill", *rare)


class TERRALAPSE_PT_detail(Tab, bpy.types.Panel):
    bl_label = "Add Detail"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.add_detail
        text = "Add Detail to Selected Faces" if context.mode == "EDIT_MESH" else "Add Detail"
        _draw_button(layout, "terralapse.add_detail", text, "MOD_NOISE")
        draw_properties(layout, settings, "factor", "roughness", "seed")
        _draw_tool(layout, settings, "detail", "construction", "hurst", "vertex_budget")


CLASSES = (TERRALAPSE_PT_fill, TERRALAPSE_PT_detail)
