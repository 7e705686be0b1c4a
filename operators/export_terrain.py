"""The Export Terrain and Export glTF operators."""

import bpy

from ..api.exports.gltf_options import GltfOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from .base import ActiveMeshOperator, SavingOperator, TerrainOperator, get_context_terrain
from .layouts import draw_properties
from .properties import add_properties, make_properties, make_save_properties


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
        from ..api.exports.heights import export_terrain

        return export_terrain(context, context.active_object, self.get_target())


@add_properties(**make_save_properties(".glb"), **make_properties(GltfOptions))
class TERRALAPSE_OT_export_gltf(SavingOperator, TerrainOperator, bpy.types.Operator):
    """Save the terrain for the web and other programs, with its morph, its colours and a base"""

    bl_idname = "terralapse.export_gltf"
    bl_label = "Export glTF"
    extensions = (".glb",)
    suggestion = "terrain.glb"

    def draw(self, context: bpy.types.Context) -> None:
        draw_properties(self.layout, self.properties, "gltf_vertices", "gltf_texture")

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.exports.gltf import export_gltf

        return export_gltf(
            context, get_context_terrain(context), self.get_target(), read_options(GltfOptions, self), progress
        )
