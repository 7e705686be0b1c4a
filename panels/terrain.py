"""The Terrain panel: import, the example and Get a Place."""

import bpy

from ..core.base.report import format_length
from ..operators.base import get_context_terrain
from ..operators.layouts import draw_place, open_fold
from .base import SidebarPanel, draw_button


def _format_place(latitude: float, longitude: float) -> str:
    return f"{abs(latitude):.4f}° {'S' if latitude < 0 else 'N'}, {abs(longitude):.4f}° {'W' if longitude < 0 else 'E'}"


class TERRALAPSE_PT_import(SidebarPanel, bpy.types.Panel):
    bl_label = "Terrain"

    def draw(self, context: bpy.types.Context) -> None:
        draw_button(self.layout, "terralapse.import_terrain", "Import a DEM or Points", "IMPORT")
        terrain = get_context_terrain(context)
        if terrain is not None and (place := terrain.get("terralapse_coordinates")):
            width, depth = (format_length(side) for side in terrain.dimensions[:2])
            column = self.layout.column(align=True)
            column.label(text=_format_place(place["latitude"], place["longitude"]), icon="WORLD", translate=False)
            column.label(text=f"{width} by {depth}", icon="BLANK1", translate=False)
        if not any(obj.get("terralapse_role") == "terrain" for obj in context.scene.objects):
            self.layout.operator("terralapse.example", icon="PLAY")
        if (body := open_fold(self.layout, "place", "Get a Place")) is not None:
            draw_place(body, context.scene.terralapse.place)
            draw_button(body, "terralapse.place", "Get It", "URL")
