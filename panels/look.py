"""The Look panel."""

from typing import Any

import bpy

from ..operators.base import get_context_terrain
from .base import SidebarPanel


def _draw_look_button(
    layout: bpy.types.UILayout, text: str, icon: str = "NONE", down: bool = False, **options: Any
) -> None:
    button = layout.operator("terralapse.apply_look", text=text, icon=icon, depress=down)
    for name, value in options.items():
        setattr(button, name, value)


def _get_look(terrain: bpy.types.Object | None) -> str:
    looks = terrain.get("terralapse_looks", {}) if terrain else {}
    return next((name for name, material in looks.items() if terrain and material == terrain.active_material), "")


class TERRALAPSE_PT_look(SidebarPanel, bpy.types.Panel):
    bl_label = "Look"
    bl_order = 6
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings, terrain = self.layout, context.scene.terralapse.look, get_context_terrain(context)
        grid = layout.grid_flow(row_major=True, columns=2, align=True)
        for look in ("natural", "relief", "clay", "change"):
            _draw_look_button(grid, look.title(), down=look == _get_look(terrain), look=look)
        if terrain and any(slot.link == "OBJECT" for slot in terrain.material_slots):
            _draw_look_button(layout, "Your Own Materials", look="own")
        if context.space_data.shading.type in ("SOLID", "WIREFRAME"):
            layout.prop_enum(context.space_data.shading, "type", "MATERIAL", text="Show in the Viewport")
        layout.label(text="Edge")
        row = layout.row(align=True)
        for edge in ("haze", "plinth", "none"):
            _draw_look_button(
                row, edge.title(), down=bool(terrain and terrain.get("terralapse_edge") == edge), edge=edge
            )
        for switch, value in (("contours", "contour_interval"), ("water", "water_level"), ("caption", "title")):
            row = layout.row(align=True)
            _draw_look_button(row, switch.title(), **{switch: "on", value: getattr(settings, value)})
            row.prop(settings, value, text="", placeholder="Title")
            _draw_look_button(row, "", "X", False, **{switch: "off"})
        if terrain:
            layout.prop(terrain, "scale", index=2, text="Exaggeration")
