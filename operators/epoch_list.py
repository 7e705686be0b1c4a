"""Editing the sidebar's list of epochs."""

import bpy

from ..core.base.dates import find_dates_in_names, parse_date
from ..core.base.errors import InputError
from .base import get_chosen_files
from .properties import add_properties, make_file_properties


def get_selected_terrains(context: bpy.types.Context) -> list[bpy.types.Object]:
    """Return the selected meshes that can be epochs, by name, since Blender keeps no order of selection."""
    meshes = [obj for obj in context.selected_objects if obj.type == "MESH"]
    return sorted(
        (each for each in meshes if each.get("terralapse_role", "terrain") == "terrain"), key=lambda each: each.name
    )


def _date_and_sort(settings: bpy.types.PropertyGroup) -> None:
    epochs = settings.epochs
    for epoch, found in zip(epochs, find_dates_in_names([epoch.name for epoch in epochs]), strict=True):
        if found and not epoch.date and all(other.date != found.label for other in epochs):
            epoch.date = found.label
    settings.active_epoch = len(epochs) - 1
    try:
        days = [parse_date(epoch.date, epoch.name).day for epoch in epochs]
    except InputError:
        return  # without a date for each, the order is the artist's
    for place in range(len(days)):
        earliest = days.index(min(days[place:]), place)
        epochs.move(earliest, place)
        days.insert(place, days.pop(earliest))


@add_properties(**make_file_properties())
class TERRALAPSE_OT_add_epoch_files(bpy.types.Operator):
    """Add elevation files of one place at different dates"""

    bl_idname = "terralapse.add_epoch_files"
    bl_label = "Add Epochs"
    bl_options = {"UNDO", "INTERNAL"}

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        settings = context.scene.terralapse
        for path in get_chosen_files(self):
            epoch = settings.epochs.add()
            epoch.name, epoch.path = path.stem, str(path)
        _date_and_sort(settings)
        return {"FINISHED"}


class TERRALAPSE_OT_add_epoch_objects(bpy.types.Operator):
    """Add the selected terrain meshes as epochs"""

    bl_idname = "terralapse.add_epoch_objects"
    bl_label = "Add Selected"
    bl_options = {"UNDO", "INTERNAL"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        cls.poll_message_set("Select terrain meshes first")
        return bool(get_selected_terrains(context))

    def execute(self, context: bpy.types.Context) -> set[str]:
        settings = context.scene.terralapse
        for obj in get_selected_terrains(context):
            if all(epoch.terrain != obj for epoch in settings.epochs):
                epoch = settings.epochs.add()
                epoch.name, epoch.terrain = obj.name, obj
        _date_and_sort(settings)
        return {"FINISHED"}


_EDITS = (
    ("REMOVE", "Remove", "Take this epoch off the list"),
    ("UP", "Earlier", "Move this epoch up. The order counts where epochs have no dates"),
    ("DOWN", "Later", "Move this epoch down. The order counts where epochs have no dates"),
    ("CLEAR", "Clear", "Empty the list"),
)


@add_properties(edit=bpy.props.EnumProperty(items=_EDITS))
class TERRALAPSE_OT_edit_epochs(bpy.types.Operator):
    bl_idname = "terralapse.edit_epochs"
    bl_label = "Edit Epochs"
    bl_options = {"UNDO", "INTERNAL"}

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        return next(text for edit, _, text in _EDITS if edit == properties.edit)

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        cls.poll_message_set("The list is empty")
        return bool(context.scene.terralapse.epochs)

    def execute(self, context: bpy.types.Context) -> set[str]:
        settings = context.scene.terralapse
        index = settings.active_epoch
        if self.edit == "CLEAR":
            settings.epochs.clear()
        elif self.edit == "REMOVE":
            settings.epochs.remove(index)
        else:
            index = max(0, min(index + (-1 if self.edit == "UP" else 1), len(settings.epochs) - 1))
            settings.epochs.move(settings.active_epoch, index)
        settings.active_epoch = max(0, min(index, len(settings.epochs) - 1))
        return {"FINISHED"}
