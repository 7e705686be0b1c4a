"""The Add Pin and Remove Pins operators."""

import bpy
from mathutils import Vector

from ..core.base.progress import Progress
from ..core.base.report import Report
from .base import MorphOperator, get_active_morph
from .picking import find_spot, is_navigation
from .properties import add_properties
from .task_operator import TaskOperator

_ONCE = {"SKIP_SAVE"}


@add_properties(
    start=bpy.props.FloatVectorProperty(
        name="From", description="The spot in the earlier epoch", size=2, unit="LENGTH", options=_ONCE
    ),
    end=bpy.props.FloatVectorProperty(
        name="To", description="Where it is in the next", size=2, unit="LENGTH", options=_ONCE
    ),
    interval=bpy.props.IntProperty(
        name="Interval", description="1 is from the first epoch to the second", default=1, min=1, options=_ONCE
    ),
)
class TERRALAPSE_OT_add_pin(MorphOperator, bpy.types.Operator):
    """Pin a spot in one epoch to a spot in the next. Morph then meets it"""

    bl_idname = "terralapse.add_pin"
    bl_label = "Add Pin"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.tools.morph.pins import add_pin

        return add_pin(context, get_active_morph(context), self.start, self.end, self.interval)


class TERRALAPSE_OT_click_pin(bpy.types.Operator):
    """Click a spot in the epoch before the current frame, and then the same spot in the next. Morph again to meet it"""

    bl_idname = "terralapse.click_pin"
    bl_label = "Add Pin"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        cls.poll_message_set("Select a terrain that Morph made")
        return get_active_morph(context) is not None and context.area is not None and context.area.type == "VIEW_3D"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        from ..scene.terrain.morph_metadata import find_epoch_frames, read_epochs

        terrain, self._frame = get_active_morph(context), context.scene.frame_current
        frames, self._clicks = find_epoch_frames(terrain), list[Vector]()
        self._interval = max(sum(frame <= self._frame for frame in frames[:-1]), 1)
        self._epochs = list(zip(frames, read_epochs(terrain), strict=True))[self._interval - 1 :]
        self._ask(context)
        context.window.cursor_modal_set("CROSSHAIR")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if event.type in ("ESC", "RIGHTMOUSE") or get_active_morph(context) is None:
            self.cancel(context)
            return {"CANCELLED"}
        if event.type != "LEFTMOUSE":
            return {"PASS_THROUGH"} if is_navigation(event) else {"RUNNING_MODAL"}
        if event.value == "PRESS" and (spot := find_spot(context, event, get_active_morph(context))) is not None:
            self._clicks.append(spot)
            if len(self._clicks) == 2:
                self.cancel(context)
                start, end = (each.xy for each in self._clicks)
                return bpy.ops.terralapse.add_pin("EXEC_DEFAULT", True, start=start, end=end, interval=self._interval)
            self._ask(context)
        return {"RUNNING_MODAL"}

    def cancel(self, context: bpy.types.Context) -> None:
        context.area.header_text_set(None)
        context.window.cursor_modal_restore()
        context.scene.frame_set(self._frame)

    def _ask(self, context: bpy.types.Context) -> None:
        frame, epoch = self._epochs[len(self._clicks)]
        context.scene.frame_set(frame)
        context.area.header_text_set(f"Click {'the same' if self._clicks else 'a'} spot in {epoch.label}. Esc cancels")


class TERRALAPSE_OT_remove_pins(TaskOperator, bpy.types.Operator):
    """Remove all pins. Morph again to do without them"""

    bl_idname = "terralapse.remove_pins"
    bl_label = "Remove Pins"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.tools.morph.pins import remove_pins

        return remove_pins(context)
