"""Fit, and getting targets for it."""

import bpy

from ..core.errors import InputError
from ..core.options import read_options
from ..core.progress import Progress
from ..core.report import Report
from ..core.steps import Steps
from .base import FromSidebar, OnTerrain, absolute, passing, properties_of, terrain_at_hand, with_properties
from .job import Job
from .options import CollectionOptions, FitOptions, TargetFileOptions


@with_properties(**passing(properties_of(FitOptions)))
class TERRALAPSE_OT_fit(FromSidebar, OnTerrain, bpy.types.Operator):
    """Raise and lower the ground until it meets the targets. An earlier fit is replaced"""

    bl_idname = "terralapse.fit"
    bl_label = "Fit"
    sidebar_options, sidebar_group = FitOptions, "fit"

    def work(self, context: bpy.types.Context, progress: Progress) -> Steps[Report]:
        from .jobs.fitting import fit_terrain

        return fit_terrain(context, terrain_at_hand(context), read_options(FitOptions, self), progress)


class TERRALAPSE_OT_remove_fit(OnTerrain, bpy.types.Operator):
    """Take the fit off the terrain, with its shape keys and the vertices that it added"""

    bl_idname = "terralapse.remove_fit"
    bl_label = "Remove Fit"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        terrain = terrain_at_hand(context)
        return super().poll(context) and cls.unless(
            not terrain or "terralapse_fit" not in terrain.data, "It has no fit"
        )

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from .jobs.fitting import remove_fit

        return remove_fit(context, terrain_at_hand(context))


@with_properties(**passing(properties_of(CollectionOptions)))
class TERRALAPSE_OT_make_targets(FromSidebar, bpy.types.Operator):
    """Make the selected objects targets: an empty is a point, a curve a line, and a mesh an area"""

    bl_idname = "terralapse.make_targets"
    bl_label = "Make Targets"
    sidebar_options, sidebar_group = CollectionOptions, "fit"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from .jobs.targeting import make_targets

        return make_targets(
            context, list(context.selected_objects), self.properties.collection or CollectionOptions.collection
        )


@with_properties(
    filepath=bpy.props.StringProperty(subtype="FILE_PATH", options={"HIDDEN", "SKIP_SAVE"}),
    filter_glob=bpy.props.StringProperty(
        default="*.shp;*.geojson;*.json;*.gpx;*.csv;*.txt;*.xyz;*.zip", options={"HIDDEN"}
    ),
    **passing({**properties_of(CollectionOptions), **properties_of(TargetFileOptions)}),
)
class TERRALAPSE_OT_load_targets(Job, bpy.types.Operator):
    """Load points, lines and areas with heights from a shapefile, GeoJSON, GPX or CSV, as objects"""

    bl_idname = "terralapse.load_targets"
    bl_label = "Load Targets"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.properties.collection = context.scene.terralapse.fit.collection or CollectionOptions.collection
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from .jobs.targeting import load_targets

        if not self.filepath:
            raise InputError("No file was chosen. Choose a shapefile, GeoJSON, GPX or CSV.")
        options = read_options(TargetFileOptions, self)
        return load_targets(context, absolute(self.filepath), self.properties.collection, options, progress)


CLASSES = (TERRALAPSE_OT_fit, TERRALAPSE_OT_remove_fit, TERRALAPSE_OT_make_targets, TERRALAPSE_OT_load_targets)
