"""The OpenStreetMap panel."""

import bpy

from .base import SidebarPanel, draw_growth_and_more


class TERRALAPSE_PT_osm(SidebarPanel, bpy.types.Panel):
    bl_label = "OpenStreetMap"
    bl_order = 5
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.osm
        row = layout.row(align=True)
        row.scale_y = 1.3
        row.operator("terralapse.add_osm", text="Add from File", icon="HOME")
        row.operator("terralapse.remove_osm", text="", icon="X")
        draw_growth_and_more(
            layout, settings, "osm", "bbox", "buildings", "tree_limit", "bank_slope", "direct", "connectors"
        )
