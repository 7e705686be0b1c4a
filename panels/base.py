"""What the panels share."""

import bpy

from ..operators.layouts import draw_properties


class SidebarPanel:
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Terralapse"


def draw_growth_and_more(layout: bpy.types.UILayout, settings: bpy.types.PropertyGroup, title: str, *rare: str) -> None:
    timed = any(getattr(settings, name, False) for name in ("grow", "in_turn", "bake"))
    draw_properties(layout, settings, "grow", *(("start_frame", "end_frame", "easing") if timed else ()))
    header, body = layout.panel(f"terralapse_{title}", default_closed=True)
    header.label(text="More Options")
    if body is not None:
        draw_properties(body, settings, *rare)


def draw_button(layout: bpy.types.UILayout, operator: str, text: str, icon: str) -> None:
    row = layout.row()
    row.scale_y = 1.3
    row.operator(operator, text=text, icon=icon)
