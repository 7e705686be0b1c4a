"""The operators that gather targets for Fit."""

import bpy

from ..api.tools.fit.options import CollectionOptions, LoadTargetsOptions
from ..core.base.errors import InputError
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..scene.data.paths import resolve_path
from .base import SidebarOperator, get_context_terrain
from .properties import add_properties, make_properties, skip_saving
from .task_operator import TaskOperator


@add_properties(**skip_saving(make_properties(CollectionOptions)))
class TERRALAPSE_OT_make_targets(SidebarOperator, bpy.types.Operator):
    """Make the selected objects targets: an empty is a point, a curve a line, and a mesh an area"""

    bl_idname = "terralapse.make_targets"
    bl_label = "Make Targets"
    sidebar_options, sidebar_group = CollectionOptions, "fit"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.tools.fit.targets import make_targets

        return make_targets(context, list(context.selected_objects), read_options(CollectionOptions, self))


@add_properties(
    filepath=bpy.props.StringProperty(subtype="FILE_PATH", options={"HIDDEN", "SKIP_SAVE"}),
    filter_glob=bpy.props.StringProperty(
        default="*.shp;*.geojson;*.json;*.gpx;*.csv;*.txt;*.xyz;*.zip", options={"HIDDEN"}
    ),
    **skip_saving(make_properties(LoadTargetsOptions)),
)
class TERRALAPSE_OT_load_targets(TaskOperator, bpy.types.Operator):
    """Load points, lines and areas with heights from a shapefile, GeoJSON, GPX or CSV, as objects"""

    bl_idname = "terralapse.load_targets"
    bl_label = "Load Targets"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.properties.collection = context.scene.terralapse.fit.collection or CollectionOptions.collection
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.tools.fit.targets import load_targets

        if not self.filepath:
            raise InputError("No file was chosen. Choose a shapefile, GeoJSON, GPX or CSV.")
        return load_targets(
            context,
            get_context_terrain(context, self.collection),
            resolve_path(self.filepath),
            read_options(LoadTargetsOptions, self),
            progress,
        )
