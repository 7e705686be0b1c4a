"""The Add OpenStreetMap and Remove OpenStreetMap operators."""

import bpy

from ..api.osm_options import OsmOptions
from ..core.base.errors import InputError
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from ..scene.data.paths import resolve_path
from .base import RemovingOperator, SidebarOperator, TerrainOperator, get_context_terrain, has_edited_step
from .layouts import draw_osm
from .properties import add_properties, make_properties, skip_saving


@add_properties(
    filepath=bpy.props.StringProperty(subtype="FILE_PATH", options={"HIDDEN", "SKIP_SAVE"}),
    filter_glob=bpy.props.StringProperty(default="*.osm;*.pbf;*.gz;*.bz2;*.json;*.xml", options={"HIDDEN"}),
    **skip_saving(make_properties(OsmOptions)),
)
class TERRALAPSE_OT_add_osm(SidebarOperator, TerrainOperator, bpy.types.Operator):
    """Merge the roads, bridges, tunnels, water and buildings of an OpenStreetMap file with the terrain"""

    bl_idname = "terralapse.add_osm"
    bl_label = "Add OpenStreetMap"
    sidebar_options, sidebar_group = OsmOptions, "osm"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.take_sidebar(context)
        if self.filepath:  # dropped into the view
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def draw(self, context: bpy.types.Context) -> None:
        if has_edited_step(get_context_terrain(context), "osm"):
            self.layout.label(text="This replaces a town that you have edited", icon="ERROR")
        draw_osm(self.layout, self.properties)

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.adding import use_tool

        if not self.filepath:
            raise InputError("No file was chosen. Choose an OpenStreetMap file.")
        return use_tool(
            context,
            get_context_terrain(context),
            "osm",
            read_options(OsmOptions, self),
            progress,
            resolve_path(self.filepath),
        )


class TERRALAPSE_OT_remove_osm(RemovingOperator, bpy.types.Operator):
    """Take the town off the terrain, with its cuttings and embankments"""

    bl_idname = "terralapse.remove_osm"
    bl_label = "Remove OpenStreetMap"
    removed = "town"

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.adding import remove_tool

        return remove_tool(context, get_context_terrain(context), "osm", progress)


class TERRALAPSE_FH_osm(bpy.types.FileHandler):
    bl_idname = "TERRALAPSE_FH_osm"
    bl_label = "OpenStreetMap (Terralapse)"
    bl_import_operator = TERRALAPSE_OT_add_osm.bl_idname
    bl_file_extensions = ".osm;.pbf"

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        return context.area is not None and context.area.type == "VIEW_3D"
