"""The operators that draw on a terrain: Add Route, Add Labels and Add Label, and those that take them off."""

from typing import Any

import bpy

from ..api.labels_options import LabelOptions
from ..api.route_options import RouteOptions
from ..core.base.errors import InputError
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from .base import SidebarOperator, TerrainOperator, get_chosen_files, get_context_terrain
from .layouts import draw_labels, draw_route
from .picking import find_spot, is_navigation
from .properties import add_properties, make_browser_properties, make_properties, skip_saving

_FILES = (".gpx", ".kml", ".kmz", ".geojson", ".json", ".csv", ".tsv", ".txt", ".shp", ".zip")
_ONCE = {"SKIP_SAVE"}


class AnnotationOperator(SidebarOperator, TerrainOperator):
    """A mix-in for operators that read files, which a click asks for."""

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.take_sidebar(context)
        if getattr(self, "curve", ""):
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.steps.annotating import use_annotation

        curve = getattr(self, "curve", "")
        sources = list(filter(None, [context.scene.objects.get(curve)])) if curve else get_chosen_files(self)
        if not sources:
            raise InputError(f'The scene has no curve "{curve}".' if curve else "No file was chosen. Choose one.")
        options: Any = read_options(self.sidebar_options, self)
        return use_annotation(context, get_context_terrain(context), self.sidebar_group, sources, options, progress)


@add_properties(
    curve=bpy.props.StringProperty(name="Curve", description="A curve to draw, in place of files", options=_ONCE),
    **make_browser_properties(*_FILES),
    **skip_saving(make_properties(RouteOptions)),
)
class TERRALAPSE_OT_add_route(AnnotationOperator, bpy.types.Operator):
    """Draw a route along the ground, with a marker at its head. Polygons become areas"""

    bl_idname = "terralapse.add_route"
    bl_label = "Add Route"
    sidebar_options, sidebar_group = RouteOptions, "route"

    def draw(self, context: bpy.types.Context) -> None:
        draw_route(self.layout, self.properties)


@add_properties(
    **make_browser_properties(*_FILES, ".osm", ".gz", ".bz2", ".pbf"), **skip_saving(make_properties(LabelOptions))
)
class TERRALAPSE_OT_add_labels(AnnotationOperator, bpy.types.Operator):
    """Label the named points of a file, or the peaks and places of an OpenStreetMap extract"""

    bl_idname = "terralapse.add_labels"
    bl_label = "Add Labels"
    sidebar_options, sidebar_group = LabelOptions, "labels"

    def draw(self, context: bpy.types.Context) -> None:
        draw_labels(self.layout, self.properties)


@add_properties(
    text=bpy.props.StringProperty(name="Name", description="What the label says", options=_ONCE),
    place=bpy.props.FloatVectorProperty(
        name="Place", description="Its X and Y in the scene", size=2, unit="LENGTH", options=_ONCE
    ),
    label_size=skip_saving(make_properties(LabelOptions))["label_size"],
)
class TERRALAPSE_OT_add_label(TerrainOperator, bpy.types.Operator):
    """Label one spot on the terrain"""

    bl_idname = "terralapse.add_label"
    bl_label = "Add Label"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return context.window_manager.invoke_props_dialog(self, confirm_text="Add")

    def draw(self, context: bpy.types.Context) -> None:
        row = self.layout.row()
        row.activate_init = not self.text
        row.prop(self, "text", text="", placeholder="Name")

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.labels import add_label

        return add_label(context, get_context_terrain(context), self.text, self.place, self.label_size)


class TERRALAPSE_OT_click_label(bpy.types.Operator):
    """Click a spot on the terrain, and type its name"""

    bl_idname = "terralapse.click_label"
    bl_label = "Click and Type"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        cls.poll_message_set("Select the terrain")
        return get_context_terrain(context) is not None and context.area is not None and context.area.type == "VIEW_3D"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        context.area.header_text_set("Click the spot to name. Esc cancels")
        context.window.cursor_modal_set("CROSSHAIR")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        is_click = event.type == "LEFTMOUSE" and event.value == "RELEASE"
        if not is_click or (spot := find_spot(context, event, get_context_terrain(context))) is None:
            return {"PASS_THROUGH"} if is_navigation(event) else {"RUNNING_MODAL"}
        self.cancel(context)
        size = context.scene.terralapse.labels.label_size
        bpy.ops.terralapse.add_label("INVOKE_DEFAULT", True, place=spot.xy, label_size=size)
        return {"FINISHED"}

    def cancel(self, context: bpy.types.Context) -> None:
        context.area.header_text_set(None)
        context.window.cursor_modal_restore()


class AnnotationRemover(TerrainOperator):
    """A mix-in for operators that take a route or the labels off."""

    tool: str

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.steps.annotating import remove_annotation

        return remove_annotation(context, get_context_terrain(context), self.tool, progress)


class TERRALAPSE_OT_remove_route(AnnotationRemover, bpy.types.Operator):
    """Take off the route and the areas"""

    bl_idname = "terralapse.remove_route"
    bl_label = "Remove Route"
    tool = "route"


class TERRALAPSE_OT_remove_labels(AnnotationRemover, bpy.types.Operator):
    """Take off all the labels"""

    bl_idname = "terralapse.remove_labels"
    bl_label = "Remove Labels"
    tool = "labels"
