"""The Export Terrain operator."""

import bpy

from ..core.base.progress import Progress
from ..core.base.report import Report
from .base import ActiveMeshOperator, SavingOperator
from .properties import add_properties, make_save_properties


@add_properties(**make_save_properties(".tif", ".tiff", ".png"))
class TERRALAPSE_OT_export_terrain(SavingOperator, ActiveMeshOperator, bpy.types.Operator):
    """Save the terrain at the current frame as a GeoTIFF (.tif) or a 16-bit heightmap (.png)"""

    bl_idname = "terralapse.export_terrain"
    bl_label = "Export Terrain"
    extensions = (".tif", ".tiff", ".png")
    suggestion = "terrain.tif"

    def draw(self, context: bpy.types.Context) -> None:
        for line in ("The name's ending decides:", ".tif is a GeoTIFF", ".png is a 16-bit heightmap"):
            self.layout.label(text=line)

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.export_terrain import export_terrain

        return export_terrain(context, context.active_object, self.get_target())
