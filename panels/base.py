"""What the panels share."""

import textwrap
from typing import Any

import bpy

from ..operators.base import get_context_terrain
from ..scene.data.startup import is_factory_object

LETTER = 6.0  # pixels across an average one


class SidebarPanel:
    """A mix-in that puts a panel into the Terralapse tab of the 3D view's sidebar."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Terralapse"


class GroundPanel(SidebarPanel):
    """A mix-in for panels that start closed, and show only once there is ground to work on."""

    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        ours = any(each.get("terralapse_role") == "terrain" for each in context.scene.objects)
        return ours or ((terrain := get_context_terrain(context)) is not None and not is_factory_object(terrain))


class ShapingPanel(GroundPanel):
    """A mix-in for the panels within Shape the Ground."""

    bl_parent_id = "TERRALAPSE_PT_shaping"


def draw_switch(layout: bpy.types.UILayout, name: str, is_on: bool, **first: Any) -> None:
    """Draw a box that turns a part of the look on, with the options `first`, or off."""
    icon = "CHECKBOX_HLT" if is_on else "CHECKBOX_DEHLT"
    button = layout.operator("terralapse.apply_look", text=name.replace("_", " ").title(), icon=icon, depress=is_on)
    for option, value in ({name: "off"} if is_on else {name: "on", **first}).items():
        setattr(button, option, value)


def draw_text(layout: bpy.types.UILayout, context: bpy.types.Context, text: str, icon: str = "NONE") -> None:
    """Draw a sentence in as many lines as the sidebar's width asks for."""
    width = context.region.width / context.preferences.system.ui_scale if context.region else 280
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(int((width - 60 - 20 * (icon != "NONE")) / LETTER), 16))):
        column.label(text=line, icon=icon if not number or icon == "NONE" else "BLANK1", translate=False)


def draw_button(layout: bpy.types.UILayout, operator: str, text: str, icon: str) -> Any:
    """Draw a panel's main button, and return its operator's properties."""
    row = layout.row()
    row.scale_y = 1.3
    return row.operator(operator, text=text, icon=icon)
