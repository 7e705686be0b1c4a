"""Add Label, which names one spot."""

from functools import partial

import bpy

from ..api.tools.labels.options import LabelOptions
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from .base import TerrainOperator, get_context_terrain
from .picking import find_spot, is_navigation
from .properties import add_properties, make_properties, skip_saving

_ONCE = {"SKIP_SAVE"}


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

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.editing import edit_terrain
        from ..api.tools.labels.work import add_label

        label = partial(add_label, name=self.text, place=self.place[:], size=self.label_size)
        return edit_terrain(context, get_context_terrain(context), label, progress)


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
