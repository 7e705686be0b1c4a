"""The Photograph and Maps panel."""

import bpy

from ..core.base.options import ONLINE
from .base import SidebarPanel

_ROWS = (("Photograph", "drape_image"), ("Land Cover", "add_cover"), ("Surroundings", "add_surroundings"))


class TERRALAPSE_PT_real_data(SidebarPanel, bpy.types.Panel):
    bl_label = "Photograph and Maps"
    bl_order = 6
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        for label, operator in _ROWS:
            column = self.layout.column(align=True)
            column.label(text=label)
            row = column.row(align=True)
            row.operator(f"terralapse.{operator}", text="From Files", icon="FILEBROWSER")
            row.operator(f"terralapse.{operator}", text="Fetch", icon="URL").filepath = ONLINE
