"""Editing the sidebar's list of epochs."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import bpy

from ..core.base.dates import parse_date
from ..core.base.dates_in_names import find_dates_in_names
from ..core.base.errors import InputError
from .base import get_chosen_files
from .properties import add_properties, make_file_properties


def get_selected_terrains(context: bpy.types.Context) -> list[bpy.types.Object]:
    """Return the selected meshes that can be epochs, by name, since Blender keeps no order of selection."""
    meshes = [obj for obj in context.selected_objects if obj.type == "MESH"]
    return sorted(
        (each for each in meshes if each.get("terralapse_role", "terrain") == "terrain"), key=lambda each: each.name
    )


def list_typed_dates(epochs: Sequence[Any]) -> list[str]:
    """Return each epoch's date where the artist has typed it, and a blank where it is the one in its name."""
    named = find_dates_in_names([epoch.name for epoch in epochs]).dates
    return [
        "" if found and found.label == epoch.date else epoch.date for epoch, found in zip(epochs, named, strict=True)
    ]


def _date_and_sort(settings: bpy.types.PropertyGroup, typed: list[str]) -> None:
    """Read all names again, since a new one can show how the others are meant. `typed` is from before it was added."""
    epochs = settings.epochs
    for epoch, own, found in zip_longest(epochs, typed, find_dates_in_names([each.name for each in epochs]).dates):
        epoch.date = own or (found.label if found else "")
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
        typed = list_typed_dates(settings.epochs)
        for path in get_chosen_files(self):
            epoch = settings.epochs.add()
            epoch.name, epoch.path = path.stem, str(path)
        _date_and_sort(settings, typed)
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
        typed = list_typed_dates(settings.epochs)
        for obj in get_selected_terrains(context):
            if all(epoch.terrain != obj for epoch in settings.epochs):
                epoch = settings.epochs.add()
                epoch.name, epoch.terrain = obj.name, obj
        _date_and_sort(settings, typed)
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
