"""The Morph panel with its list of epochs, and the What Moved panel."""

from typing import Any

import bpy

from ..core.base.report import shorten_name
from ..operators.base import get_active_morph
from ..operators.epoch_list import get_selected_terrains
from ..operators.layouts import MORPH_RARITIES, TIMING, draw_file_options, draw_properties
from .base import SidebarPanel


class TERRALAPSE_UL_epochs(bpy.types.UIList):
    def draw_item(
        self,
        context: bpy.types.Context,
        layout: bpy.types.UILayout,
        data: Any,
        item: Any,
        icon: int,
        active_data: Any,
        active_property: str,
    ) -> None:
        row = layout.split(factor=0.5, align=True)
        row.label(
            text=shorten_name(item.name, [each.name for each in data.epochs]),
            icon="IMAGE_DATA" if item.picture else "NONE" if item.path else "MESH_GRID",
            translate=False,
        )
        row.prop(item, "date", text="", placeholder="Date")


class TERRALAPSE_PT_morph(SidebarPanel, bpy.types.Panel):
    bl_label = "Morph Between Surveys"
    bl_order = 2
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse
        row = layout.row(align=True)
        row.operator("terralapse.add_epoch_files", text="Add Files", icon="FILEBROWSER")
        row.operator("terralapse.add_epoch_objects", text="Selected", icon="RESTRICT_SELECT_OFF")
        row = layout.row()
        row.template_list("TERRALAPSE_UL_epochs", "", settings, "epochs", settings, "active_epoch", rows=3)
        buttons = row.column(align=True)
        for edit, icon in (("REMOVE", "REMOVE"), ("UP", "TRIA_UP"), ("DOWN", "TRIA_DOWN"), ("CLEAR", "TRASH")):
            buttons.operator("terralapse.edit_epochs", text="", icon=icon).edit = edit
        if 0 <= settings.active_epoch < len(settings.epochs):
            layout.prop(
                settings.epochs[settings.active_epoch], "picture", text="", placeholder="This epoch's photograph"
            )
        layout.prop(settings, "align")
        count = len(settings.epochs) or len(get_selected_terrains(context))
        if count < 2:
            layout.label(text="Add two surveys or more", icon="INFO")
        button = layout.row()
        # One file may hold several dates.
        button.scale_y, button.enabled = 1.5, count >= 2 or any(epoch.path for epoch in settings.epochs)
        button.operator(
            "terralapse.morph", text="Morph" if settings.epochs or count < 2 else "Morph Selected", icon="PLAY"
        )


class TERRALAPSE_PT_timing(SidebarPanel, bpy.types.Panel):
    bl_label = "Timing"
    bl_options = {"DEFAULT_CLOSED"}
    bl_parent_id = "TERRALAPSE_PT_morph"

    def draw(self, context: bpy.types.Context) -> None:
        draw_properties(self.layout, context.scene.terralapse, *TIMING)
        self.layout.operator("terralapse.retime", icon="TIME")


class TERRALAPSE_PT_guidance(SidebarPanel, bpy.types.Panel):
    bl_label = "Pins and Stable Ground"
    bl_parent_id = "TERRALAPSE_PT_morph"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings, active = self.layout, context.scene.terralapse, context.active_object
        row = layout.row()
        row.enabled = get_active_morph(context) is not None
        row.operator("terralapse.apply_look", text="Show Where Pins Help", icon="HIDE_OFF").look = "confidence"
        row = layout.row(align=True)
        row.operator("terralapse.click_pin", icon="PINNED")
        row.operator("terralapse.remove_pins", text="", icon="X")
        layout.prop(settings, "pins", text="", placeholder="CSV of pins")
        for name, icon in (("stable", "LOCKED"), ("in_place", "SORT_DESC")):
            layout.label(text=settings.bl_rna.properties[name].name, icon=icon)
            if active is not None and active.type == "MESH" and active.vertex_groups:
                layout.prop_search(settings, name, active, "vertex_groups", text="", results_are_suggestions=True)
            else:
                layout.prop(settings, name, text="", placeholder="Vertex group or file")


class TERRALAPSE_PT_more(SidebarPanel, bpy.types.Panel):
    bl_label = "More Options"
    bl_parent_id = "TERRALAPSE_PT_morph"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        draw_properties(self.layout, context.scene.terralapse, *MORPH_RARITIES, "fill", "shot")


class TERRALAPSE_PT_files(SidebarPanel, bpy.types.Panel):
    bl_label = "Reading the Files"
    bl_parent_id = "TERRALAPSE_PT_morph"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        settings = context.scene.terralapse
        draw_file_options(self.layout, settings, [each.path for each in settings.epochs])


class TERRALAPSE_PT_result(SidebarPanel, bpy.types.Panel):
    bl_label = "What Moved"
    bl_parent_id = "TERRALAPSE_PT_morph"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return get_active_morph(context) is not None

    def draw(self, context: bpy.types.Context) -> None:
        layout, terrain = self.layout, get_active_morph(context)
        row = layout.row(align=True)
        row.operator("terralapse.show_arrows", icon="FORCE_WIND")
        row.operator("terralapse.hide_arrows", text="", icon="X")
        layout.operator("terralapse.export_dtpm", icon="EXPORT")
        column = layout.column(align=True)
        column.scale_y = 0.8
        for line in terrain.get("terralapse_summary", "").splitlines() if terrain else []:
            # The sidebar is too narrow for a whole line.
            for part in line.split(", ") if line.startswith(" ") else [line]:
                column.label(text=f"    {part.strip()}" if line.startswith(" ") else part, translate=False)
