"""The panels that turn a terrain into a film."""

from typing import Any

import bpy

from ..operators.base import terrain_at_hand
from ..operators.layouts import draw_properties
from .tab import Tab
from .tools import draw_button


def _look_button(layout: bpy.types.UILayout, text: str, icon: str = "NONE", down: bool = False, **options: Any) -> None:
    button = layout.operator("terralapse.apply_look", text=text, icon=icon, depress=down)
    for name, value in options.items():
        setattr(button, name, value)


def _worn(terrain: bpy.types.Object | None) -> str:
    looks = terrain.get("terralapse_looks", {}) if terrain else {}
    return next((name for name, material in looks.items() if terrain and material == terrain.active_material), "")


class TERRALAPSE_PT_look(Tab, bpy.types.Panel):
    bl_label = "Look"
    bl_order = 6
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings, terrain = self.layout, context.scene.terralapse.look, terrain_at_hand(context)
        grid = layout.grid_flow(row_major=True, columns=2, align=True)
        for look in ("natural", "relief", "clay", "change"):
            _look_button(grid, look.title(), down=look == _worn(terrain), look=look)
        if terrain and any(slot.link == "OBJECT" for slot in terrain.material_slots):
            _look_button(layout, "Your Own Materials", look="own")
        if context.space_data.shading.type in ("SOLID", "WIREFRAME"):
            layout.prop_enum(context.space_data.shading, "type", "MATERIAL", text="Show in the Viewport")
        layout.label(text="Edge")
        row = layout.row(align=True)
        for edge in ("haze", "plinth", "none"):
            _look_button(row, edge.title(), down=bool(terrain and terrain.get("terralapse_edge") == edge), edge=edge)
        for switch, value in (("contours", "contour_interval"), ("water", "water_level"), ("caption", "title")):
            row = layout.row(align=True)
            _look_button(row, switch.title(), **{switch: "on", value: getattr(settings, value)})
            row.prop(settings, value, text="", placeholder="Title")
            _look_button(row, "", "X", False, **{switch: "off"})
        if terrain:
            layout.prop(terrain, "scale", index=2, text="Exaggeration")


class TERRALAPSE_PT_flyover(Tab, bpy.types.Panel):
    bl_label = "Flyover"
    bl_order = 7
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.flyover
        draw_button(layout, "terralapse.flyover", "Add Flyover", "VIEW_CAMERA")
        draw_properties(layout, settings, "style", "clearance", "bank")
        column = layout.column()
        column.use_property_split, column.use_property_decorate = True, False
        column.prop_search(settings, "subject", context.scene, "objects")
        if settings.style in ("auto", "curve"):
            column.prop(settings, "curve", placeholder="GPX file, or curve's name")
        header, body = layout.panel("terralapse_flyover", default_closed=True)
        header.label(text="More Options")
        if body is not None:
            draw_properties(body, settings, "aim", "distance", "sweep", "lens")


class TERRALAPSE_PT_render(Tab, bpy.types.Panel):
    bl_label = "Render"
    bl_order = 8
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        grid = self.layout.grid_flow(row_major=True, columns=2, align=True)
        for quality in ("draft", "preview", "good", "final"):
            grid.operator("terralapse.set_quality", text=quality.title()).quality = quality
        self.layout.prop(context.scene.render, "filepath", text="")
        row = self.layout.row(align=True)
        row.operator("render.render", text="Frame", icon="RENDER_STILL")
        row.operator("render.render", text="Animation", icon="RENDER_ANIMATION").animation = True


CLASSES = (TERRALAPSE_PT_look, TERRALAPSE_PT_flyover, TERRALAPSE_PT_render)
