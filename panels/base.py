"""What the panels share."""

import textwrap

import bpy

LETTER = 6.0  # pixels across an average one


class SidebarPanel:
    """A mix-in that puts a panel into the Terralapse tab of the 3D view's sidebar."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Terralapse"


def draw_text(layout: bpy.types.UILayout, context: bpy.types.Context, text: str, icon: str = "NONE") -> None:
    """Draw a sentence in as many lines as the sidebar's width asks for."""
    width = context.region.width / context.preferences.system.ui_scale if context.region else 280
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(int((width - 60 - 20 * (icon != "NONE")) / LETTER), 16))):
        column.label(text=line, icon=icon if not number or icon == "NONE" else "BLANK1", translate=False)


def draw_button(layout: bpy.types.UILayout, operator: str, text: str, icon: str) -> None:
    """Draw a panel's main button."""
    row = layout.row()
    row.scale_y = 1.3
    row.operator(operator, text=text, icon=icon)
