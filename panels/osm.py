"""The OpenStreetMap panel."""

import bpy

from ..operators.layouts import draw_osm
from .base import ShapingPanel


class TERRALAPSE_PT_osm(ShapingPanel, bpy.types.Panel):
    bl_label = "OpenStreetMap"
    bl_order = 4

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.osm
        row = layout.row(align=True)
        row.scale_y = 1.3
        row.operator("terralapse.add_osm", text="Add from File", icon="HOME")
        row.operator("terralapse.remove_osm", text="", icon="X")
        draw_osm(layout, settings)
