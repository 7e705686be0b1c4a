"""What the panels share."""

import bpy

from ..operators.layouts import draw_fold, draw_properties


class SidebarPanel:
    """A mix-in that puts a panel into the Terralapse tab of the 3D view's sidebar."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Terralapse"


def draw_growth_and_more(layout: bpy.types.UILayout, settings: bpy.types.PropertyGroup, title: str, *rare: str) -> None:
    """Draw a tool's options of growth, and its `rare` ones in a fold."""
    timed = any(getattr(settings, name, False) for name in ("grow", "in_turn", "bake"))
    draw_properties(layout, settings, "grow", *(("start_frame", "end_frame", "easing") if timed else ()))
    draw_fold(layout, title, "More Options", settings, *rare)


def draw_button(layout: bpy.types.UILayout, operator: str, text: str, icon: str) -> None:
    """Draw a panel's main button."""
    row = layout.row()
    row.scale_y = 1.3
    row.operator(operator, text=text, icon=icon)
