"""File > Import, and drag and drop."""

import bpy

from ..core.progress import Progress
from ..core.report import Report
from .base import ENDINGS, Job, chosen_files, file_properties, properties_of, with_properties
from .options import TerrainOptions, read_options


@with_properties(**file_properties(), **properties_of(TerrainOptions))
class TERRALAPSE_OT_import_terrain(Job, bpy.types.Operator):
    """Turn an elevation file into a terrain mesh at its true size"""

    bl_idname = "terralapse.import_terrain"
    bl_label = "Import Terrain"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if chosen_files(self):
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from .jobs.importing import import_files

        return import_files(context, chosen_files(self), read_options(TerrainOptions, self), progress)


class TERRALAPSE_FH_terrain(bpy.types.FileHandler):
    bl_idname = "TERRALAPSE_FH_terrain"
    bl_label = "Terrain (Terralapse)"
    bl_import_operator = TERRALAPSE_OT_import_terrain.bl_idname
    bl_file_extensions = ";".join(ENDINGS)

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        return context.area is not None and context.area.type in ("VIEW_3D", "OUTLINER")


CLASSES = (TERRALAPSE_OT_import_terrain, TERRALAPSE_FH_terrain)
