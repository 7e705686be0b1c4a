"""The Look panel."""

from typing import Any

import bpy

from ..api.tools.look.state import find_look_inputs, read_look_state
from ..core.cover.options import BIOME_CHOICES
from ..operators.base import get_context_terrain
from ..operators.layouts import draw_properties, open_fold
from .base import GroundPanel, draw_switch

EXAMPLE_TIME = "2024-06-21 07:30"
FIRST_FLOOD = 0.25  # of the relief, for water on ground that lies above the sea


def _draw_look_button(
    layout: bpy.types.UILayout, text: str, icon: str = "NONE", down: bool = False, **options: Any
) -> None:
    button = layout.operator("terralapse.apply_look", text=text, icon=icon, depress=down)
    for name, value in options.items():
        setattr(button, name, value)


def _get_look(terrain: bpy.types.Object | None) -> str:
    looks = terrain.get("terralapse_looks", {}) if terrain else {}
    return next((name for name, material in looks.items() if terrain and material == terrain.active_material), "")


class TERRALAPSE_PT_look(GroundPanel, bpy.types.Panel):
    bl_label = "Look"
    bl_order = 4

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings, terrain = self.layout, context.scene.terralapse.look, get_context_terrain(context)
        grid = layout.grid_flow(row_major=True, columns=2, align=True)
        for look in ("natural", "relief", "clay", "change"):
            _draw_look_button(grid, look.title(), down=look == _get_look(terrain), look=look)
        if terrain and any(slot.link == "OBJECT" for slot in terrain.material_slots):
            _draw_look_button(layout, "Your Own Materials", look="own")
        shading = context.space_data.shading
        if shading.type in ("SOLID", "WIREFRAME") or (shading.type == "MATERIAL" and not shading.use_scene_lights):
            layout.operator("terralapse.show_light", icon="LIGHT_SUN")
        layout.label(text="Edge")
        row = layout.row(align=True)
        for edge in ("haze", "plinth", "none"):
            _draw_look_button(
                row, edge.title(), down=bool(terrain and terrain.get("terralapse_edge") == edge), edge=edge
            )
        if terrain:
            _draw_switches(layout, terrain)
        _draw_cover(layout, terrain)
        _draw_colours(layout, terrain)
        _draw_light(layout, settings, context.scene)


def _draw_switches(layout: bpy.types.UILayout, terrain: bpy.types.Object) -> None:
    """Draw what can be turned on and off, each with the field that changes it while it is on."""
    live, state = bpy.context.window_manager.terralapse, read_look_state(terrain)
    low, high = terrain.bound_box[0][2], terrain.bound_box[1][2]
    # Each has to show when it is turned on.
    first = {
        "water": {"water_level": float(f"{low + FIRST_FLOOD * (high - low):.4g}") if low > 1 else 0.0},
        "caption": {} if "terralapse_morph" in terrain.data else {"title": terrain.name},
    }
    for switch, field in (("contours", "contour_interval"), ("water", "water_level"), ("caption", "title")):
        is_on, row = state[field] is not None, layout.row(align=True)
        draw_switch(row, switch, is_on, **first.get(switch, {}))
        if is_on:
            row.prop(live, field, text="", placeholder="Title")
    layout.prop(live, "exaggeration")


def _draw_colours(layout: bpy.types.UILayout, terrain: bpy.types.Object | None) -> None:
    inputs = find_look_inputs(terrain)
    colours = [each for each in inputs if each.type == "RGBA" and not each.is_linked and each.name != "Picture"]
    if colours and (body := open_fold(layout, "colours", "Colours")) is not None:
        column = body.column()
        column.use_property_split, column.use_property_decorate = True, False
        for socket in colours:
            column.prop(socket, "default_value", text=socket.name)


def _draw_cover(layout: bpy.types.UILayout, terrain: bpy.types.Object | None) -> None:
    header, body = layout.panel("terralapse_cover")
    header.label(text="Ground Cover")
    if body is None:
        return
    biome = terrain.get("terralapse_site", {}).get("biome") if terrain else None
    label = next((label for name, label, _ in BIOME_CHOICES if name == biome), "Automatic")
    body.operator_menu_enum("terralapse.apply_look", "biome", text=f"Biome: {label}")
    stored = terrain.get("terralapse_cover_options", {}) if terrain else {}
    for switch in ("glaciers", "trees"):
        row = body.row(align=True)
        row.label(text=switch.title())
        for state in ("auto", "on", "off"):
            down = stored.get(switch, "keep").replace("keep", "auto") == state
            _draw_look_button(row, state.title(), "NONE", down, **{switch: state})
    if terrain:
        draw_properties(body, bpy.context.window_manager.terralapse, "snow_line", "tree_line", "forest_budget")


def _draw_light(layout: bpy.types.UILayout, settings: Any, scene: bpy.types.Scene) -> None:
    header, body = layout.panel("terralapse_light")
    header.label(text="Light")
    if body is None:
        return
    sun = next((obj for obj in scene.objects if obj.get("terralapse_role") == "sun" and "direction" in obj), None)
    grid = body.grid_flow(row_major=True, columns=3, align=True)
    for mood in ("auto", "morning", "noon", "golden", "overcast", "studio"):
        _draw_look_button(grid, mood.title(), down=bool(sun and sun["terralapse_mood"] == mood), mood=mood)
    if sun:
        column = body.column(align=True)
        for name in ("day", "hour") if "hour" in sun else ("direction", "height"):
            column.prop(sun, f'["{name}"]', text=f"Sun {name.title()}")
    row = body.row(align=True)
    _draw_look_button(row, "Real Sun", sun_time=settings.sun_time or EXAMPLE_TIME)
    row.prop(settings, "sun_time", text="", placeholder=EXAMPLE_TIME)
