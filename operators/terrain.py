"""What can be done with any terrain mesh: export it, and drape a picture on it."""

import bpy

from ..core.options import read_options
from ..core.progress import Progress
from ..core.report import Report
from .base import Saving, absolute, properties_of, saving_properties, with_properties
from .job import Job
from .options import DrapeOptions


class _OnMesh(Job):
    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        active = context.active_object
        return cls.unless(active is None or active.type != "MESH", "Select a terrain mesh") and super().poll(context)


@with_properties(**saving_properties(".tif", ".tiff", ".png"))
class TERRALAPSE_OT_export_terrain(Saving, _OnMesh, bpy.types.Operator):
    """Save the terrain at the current frame as a GeoTIFF (.tif) or a 16-bit heightmap (.png)"""

    bl_idname = "terralapse.export_terrain"
    bl_label = "Export Terrain"
    endings = (".tif", ".tiff", ".png")
    suggestion = "terrain.tif"

    def draw(self, context: bpy.types.Context) -> None:
        for line in ("The name's ending decides:", ".tif is a GeoTIFF", ".png is a 16-bit heightmap"):
            self.layout.label(text=line)

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from .jobs.exporting import export_terrain

        return export_terrain(context, context.active_object, self.target())


@with_properties(
    filepath=bpy.props.StringProperty(subtype="FILE_PATH", options={"HIDDEN", "SKIP_SAVE"}),
    filter_glob=bpy.props.StringProperty(default="*.tif;*.tiff;*.png;*.jpg;*.jpeg;*.jp2;*.webp", options={"HIDDEN"}),
    **properties_of(DrapeOptions),
)
class TERRALAPSE_OT_drape_image(_OnMesh, bpy.types.Operator):
    """Lay an aerial photograph or a map on the terrain, where its georeference says"""

    bl_idname = "terralapse.drape_image"
    bl_label = "Drape Image"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from .jobs.draping import drape

        return drape(
            context, context.active_object, absolute(self.filepath), read_options(DrapeOptions, self), progress
        )


CLASSES = (TERRALAPSE_OT_export_terrain, TERRALAPSE_OT_drape_image)
