"""The operators of the list of steps: Redo, Update, Relink and Export Job."""

from dataclasses import replace

import bpy

from ..api.steps.redo_options import RedoOptions, parse_changes
from ..core.base.errors import InputError
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from ..scene.terrain.history import read_history, store_history
from .base import RevisingOperator, SavingOperator, TerrainOperator, get_context_terrain
from .properties import add_properties, make_properties, make_save_properties, skip_saving

_TOOLTIPS = {
    "disable": "Turn this step off, and redo those after it",
    "enable": "Turn this step on again",
    "remove": "Remove this step, and redo those after it",
    "start": "Redo this step and those after it, as after moving its targets, pins or outline",
}


@add_properties(
    set=bpy.props.StringProperty(
        name="Changes", description="Such as fill.seed=2, with semicolons between several", options={"SKIP_SAVE"}
    ),
    **skip_saving(make_properties(RedoOptions)),
)
class TERRALAPSE_OT_redo(RevisingOperator, TerrainOperator, bpy.types.Operator):
    """Carry out the changes to the steps. Only the first that changed and those after it are redone"""

    bl_idname = "terralapse.redo"
    bl_label = "Redo Steps"
    bl_options = {"UNDO"}

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        return next((text for name, text in _TOOLTIPS.items() if getattr(properties, name)), "")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self._event = event
        try:
            return self.execute(context)
        finally:
            del self._event

    def refuse(self, context: bpy.types.Context, error: InputError) -> set[str]:
        """Ask, in place of refusing, where a click would lose hand edits."""
        from ..api.steps.planning import LostEditsError

        if not isinstance(error, LostEditsError) or "_event" not in self.__dict__:
            return super().refuse(context, error)
        self.properties.discard_edits = True
        message = "You have edited this terrain by hand, and redoing these steps will lose that."
        return context.window_manager.invoke_confirm(
            self, self._event, message=message, confirm_text="Discard Edits", icon="WARNING"
        )

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.editing import redo

        changes = parse_changes(self.properties.set.split(";"))
        return redo(context, get_context_terrain(context), changes, read_options(RedoOptions, self), progress)


@add_properties(directory=bpy.props.StringProperty(subtype="DIR_PATH", options={"HIDDEN", "SKIP_SAVE"}))
class TERRALAPSE_OT_relink(RevisingOperator, TerrainOperator, bpy.types.Operator):
    """Choose the folder in which the missing files are now. Its subfolders are searched too"""

    bl_idname = "terralapse.relink"
    bl_label = "Relink"
    bl_options = {"UNDO"}

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.editing import redo

        return redo(context, get_context_terrain(context), {}, RedoOptions(relink=self.directory), progress)


class TERRALAPSE_OT_update(TerrainOperator, bpy.types.Operator):
    """Make the edge, the cameras, the legend and the trees suit the ground as it is now"""

    bl_idname = "terralapse.update"
    bl_label = "Update"

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.editing import update

        return update(context, get_context_terrain(context), progress)


@add_properties(index=bpy.props.IntProperty(), revert=bpy.props.BoolProperty(options={"SKIP_SAVE"}))
class TERRALAPSE_OT_open_step(bpy.types.Operator):
    bl_idname = "terralapse.open_step"
    bl_label = "Step's Options"
    bl_options = {"INTERNAL"}

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        return (
            "Forget the changes that are not yet applied" if properties.revert else "Show or hide this step's options"
        )

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return (terrain := get_context_terrain(context)) is not None and not terrain.library

    def execute(self, context: bpy.types.Context) -> set[str]:
        history = read_history(terrain := get_context_terrain(context))
        if self.revert:
            history.steps = [replace(each, pending={}) for each in history.steps]
        else:
            history.opened = -1 if history.opened == self.index else self.index
        store_history(context.scene, terrain, history)
        if context.area:
            context.area.tag_redraw()
        return {"FINISHED"}


@add_properties(**make_save_properties(".toml"))
class TERRALAPSE_OT_export_job(SavingOperator, TerrainOperator, bpy.types.Operator):
    """Save the steps as a job file, which makes this terrain again without a window, as on a render farm"""

    bl_idname = "terralapse.export_job"
    bl_label = "Export Job"
    extensions = (".toml",)
    suggestion = "job.toml"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.exports.job import export_job

        return export_job(context.scene, get_context_terrain(context), self.get_target())
