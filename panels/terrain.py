"""The Terrain panel: import, drape and export."""

import bpy

from .base import SidebarPanel


class TERRALAPSE_PT_import(SidebarPanel, bpy.types.Panel):
    bl_label = "Terrain"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator("terralapse.import_terrain", icon="IMPORT")
        row = self.layout.row(align=True)
        row.operator("terralapse.drape_image", text="Drape", icon="IMAGE_DATA")
        row.operator("terralapse.export_terrain", text="Export", icon="EXPORT")
        if not any(obj.get("terralapse_role") == "terrain" for obj in context.scene.objects):
            self.layout.operator("terralapse.example", icon="PLAY")
