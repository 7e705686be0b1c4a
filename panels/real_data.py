"""The Photograph and Maps panel."""

import bpy

from ..core.base.options import ONLINE
from .base import GroundPanel

_ROWS = (("Photograph", "drape_image"), ("Land Cover", "add_cover"), ("Surroundings", "add_surroundings"))


class TERRALAPSE_PT_real_data(GroundPanel, bpy.types.Panel):
    bl_label = "Photograph and Maps"
    bl_order = 5

    def draw(self, context: bpy.types.Context) -> None:
        for label, operator in _ROWS:
            column = self.layout.column(align=True)
            column.label(text=label)
            row = column.row(align=True)
            row.operator(f"terralapse.{operator}", text="From Files", icon="FILEBROWSER")
            row.operator(f"terralapse.{operator}", text="Fetch", icon="URL").filepath = ONLINE
