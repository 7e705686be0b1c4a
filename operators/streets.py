"""OpenStreetMap on the terrain."""

import bpy

from ..core.errors import InputError
from ..core.options import read_options
from ..core.progress import Progress
from ..core.report import Report
from ..core.steps import Steps
from .base import FromSidebar, OnTerrain, absolute, passing, properties_of, terrain_at_hand, with_properties
from .options import StreetOptions


@with_properties(
    filepath=bpy.props.StringProperty(subtype="FILE_PATH", options={"HIDDEN", "SKIP_SAVE"}),
    filter_glob=bpy.props.StringProperty(default="*.osm;*.pbf;*.gz;*.bz2;*.json;*.xml", options={"HIDDEN"}),
    **passing(properties_of(StreetOptions)),
)
class TERRALAPSE_OT_add_osm(FromSidebar, OnTerrain, bpy.types.Operator):
    """Merge the roads, bridges, tunnels, water and buildings of an OpenStreetMap file with the terrain"""

    bl_idname = "terralapse.add_osm"
    bl_label = "Add OpenStreetMap"
    sidebar_options, sidebar_group = StreetOptions, "osm"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.take_sidebar(context)
        if self.filepath:  # dropped into the view
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def work(self, context: bpy.types.Context, progress: Progress) -> Steps[Report]:
        from .jobs.streets import add_streets

        if not self.filepath:
            raise InputError("No file was chosen. Choose an OpenStreetMap file.")
        return add_streets(
            context, terrain_at_hand(context), absolute(self.filepath), read_options(StreetOptions, self), progress
        )


class TERRALAPSE_OT_remove_osm(OnTerrain, bpy.types.Operator):
    """Take the town off the terrain, with its cuttings and embankments"""

    bl_idname = "terralapse.remove_osm"
    bl_label = "Remove OpenStreetMap"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        terrain = terrain_at_hand(context)
        return super().poll(context) and cls.unless(
            not terrain or "terralapse_town" not in terrain.data, "It has no town"
        )

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from .jobs.streets import remove_streets

        return remove_streets(context, terrain_at_hand(context))


class TERRALAPSE_FH_osm(bpy.types.FileHandler):
    bl_idname = "TERRALAPSE_FH_osm"
    bl_label = "OpenStreetMap (Terralapse)"
    bl_import_operator = TERRALAPSE_OT_add_osm.bl_idname
    bl_file_extensions = ".osm;.pbf"

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        return context.area is not None and context.area.type == "VIEW_3D"


CLASSES = (TERRALAPSE_OT_add_osm, TERRALAPSE_OT_remove_osm, TERRALAPSE_FH_osm)
