"""The panels of the tools that change the active terrain."""

import bpy

from ..operators.base import terrain_at_hand
from ..operators.layouts import draw_properties
from .tab import Tab


def _draw_tool(layout: bpy.types.UILayout, settings: bpy.types.PropertyGroup, title: str, *rare: str) -> None:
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


class TERRALAPSE_PT_fill(Tab, bpy.types.Panel):
    bl_label = "Fill Holes"
    bl_order = 1
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.fill_holes
        text = "Replace Selected Faces" if context.mode == "EDIT_MESH" else "Fill Holes"
        draw_button(layout, "terralapse.fill_holes", text, "MOD_MESHDEFORM")
        draw_properties(layout, settings, "roughness", "seed", "largest", "outline")
        rare = "smooth", "noise", "hurst", "amplitude", "stretch", "direction", "survey", "comparison"
        _draw_tool(layout, settings, "fill", *rare)


class TERRALAPSE_PT_detail(Tab, bpy.types.Panel):
    bl_label = "Add Detail"
    bl_order = 3
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.add_detail
        text = "Add Detail to Selected Faces" if context.mode == "EDIT_MESH" else "Add Detail"
        draw_button(layout, "terralapse.add_detail", text, "MOD_NOISE")
        draw_properties(layout, settings, "factor", "roughness", "seed")
        _draw_tool(layout, settings, "detail", "construction", "hurst", "vertex_budget")


class TERRALAPSE_PT_fit(Tab, bpy.types.Panel):
    bl_label = "Fit to Targets"
    bl_order = 4
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings, terrain = self.layout, context.scene.terralapse.fit, terrain_at_hand(context)
        row = layout.row(align=True)
        row.operator("terralapse.make_targets", text="Selected", icon="RESTRICT_SELECT_OFF")
        row.operator("terralapse.load_targets", text="Load File", icon="FILEBROWSER")
        if settings.collection in bpy.data.collections or settings.is_property_set("collection"):
            layout.prop_search(settings, "collection", bpy.data, "collections", text="")
        row = layout.row(align=True)
        row.scale_y = 1.3
        row.operator("terralapse.fit", icon="MOD_SHRINKWRAP")
        row.operator("terralapse.remove_fit", text="", icon="X")
        draw_properties(layout, settings, "slope", "tolerance")
        if terrain is not None and terrain.vertex_groups:
            layout.prop_search(settings, "protect", terrain, "vertex_groups")
        self._draw_target(context.active_object)
        draw_properties(layout, settings, "in_turn", "bake", *(("bake_step",) if settings.bake else ()))
        _draw_tool(layout, settings, "fit", "weighting", "vertex_limit")

    def _draw_target(self, active: bpy.types.Object | None) -> None:
        names = [name for name in ("slope", "offset", "width", "protect") if active and f"terralapse_{name}" in active]
        if active and names:
            box = self.layout.box().column(align=True)
            box.label(text=active.name, icon="OBJECT_DATA", translate=False)
            for name in names:
                box.prop(active, f'["terralapse_{name}"]', text=name.title())


class TERRALAPSE_PT_osm(Tab, bpy.types.Panel):
    bl_label = "OpenStreetMap"
    bl_order = 5
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.osm
        row = layout.row(align=True)
        row.scale_y = 1.3
        row.operator("terralapse.add_osm", text="Add from File", icon="HOME")
        row.operator("terralapse.remove_osm", text="", icon="X")
        _draw_tool(layout, settings, "osm", "bbox", "buildings", "tree_limit", "bank_slope", "direct", "connectors")


CLASSES = (TERRALAPSE_PT_fill, TERRALAPSE_PT_detail, TERRALAPSE_PT_fit, TERRALAPSE_PT_osm)
