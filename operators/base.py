"""Which object an operator works on, and where it takes its files and options from."""

from pathlib import Path
from typing import Any

import bpy

from ..core.base.errors import InputError
from ..core.base.options import list_options
from ..scene.data.objects import find_terrain
from ..scene.data.paths import resolve_path
from .sidebar_sync import show_steps_in_panels
from .task_operator import TaskOperator


def get_chosen_files(operator: bpy.types.Operator) -> list[Path]:
    """Return the files that the browser, a drop or a script has given an operator."""
    folder = resolve_path(operator.directory) if operator.directory else resolve_path(operator.filepath).parent
    named = [folder / file.name for file in operator.files if file.name]
    return named or ([resolve_path(operator.filepath)] if operator.filepath else [])


def get_context_terrain(context: bpy.types.Context, targets: str = "") -> bpy.types.Object | None:
    """Return the terrain to work on. `targets` names the collection of targets, if it is not the sidebar's."""
    return find_terrain(context, targets or context.scene.terralapse.fit.collection)


class TerrainOperator(TaskOperator):
    """A mix-in for operators that work on `get_context_terrain`."""

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return cls.allow_unless(get_context_terrain(context) is None, "Select the terrain") and super().poll(context)


class RevisingOperator(TaskOperator):
    """A mix-in for operators that change steps other than from their tools' panels."""

    def after_finish(self, context: bpy.types.Context) -> None:
        if (terrain := get_context_terrain(context)) is not None:
            show_steps_in_panels(context.scene, terrain)


class SavingOperator:
    """A mix-in for operators that write one file, and have `make_save_properties`."""

    bl_options = {"REGISTER"}
    extensions: tuple[str, ...]
    suggestion: str
    properties: Any

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.properties.filepath = self.properties.filepath or self.suggestion
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, context: bpy.types.Context) -> bool:
        """Show the whole name in the file browser, which can then warn of a file that it would replace."""
        typed = self.properties.filepath
        if typed and not typed.endswith(("/", "\\")) and not typed.lower().endswith(self.extensions):
            self.properties.filepath += self.extensions[0]
        return typed != self.properties.filepath

    def get_target(self) -> Path:
        """Return the file to write, with an extension."""
        if not self.properties.filepath:
            raise InputError(f"No file was named. Give a name that ends in {self.extensions[0]}.")
        path = resolve_path(self.properties.filepath)
        return path if path.suffix.lower() in self.extensions else path.with_name(path.name + self.extensions[0])


class SidebarOperator(TaskOperator):
    """A mix-in by which a click takes the options from the sidebar, while a script gets the defaults."""

    sidebar_options: type | None
    sidebar_group = ""
    properties: Any

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.take_sidebar(context)
        return self.execute(context)

    def take_sidebar(self, context: bpy.types.Context) -> None:
        """Copy the sidebar's values to the properties that the caller has not set."""
        settings = context.scene.terralapse
        for each, _ in list_options(self.sidebar_options) if self.sidebar_options else []:
            if not self.properties.is_property_set(each.name):
                setattr(self, each.name, getattr(getattr(settings, self.sidebar_group, settings), each.name))


class MeshEditOperator(TaskOperator):
    """A mix-in for operators that change the active mesh, or in Edit Mode its selection. They end in Object Mode."""

    selection = False

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        active = context.active_object
        return cls.allow_unless(active is None or active.type != "MESH", "Select a terrain mesh") and cls.allow_unless(
            context.mode not in ("OBJECT", "EDIT_MESH"), "Switch to Object Mode or Edit Mode first"
        )

    def execute(self, context: bpy.types.Context) -> set[str]:
        self.selection = context.mode == "EDIT_MESH"
        if self.selection:
            bpy.ops.object.mode_set(mode="OBJECT")
        return super().execute(context)

    def after_cancel(self) -> None:
        if self.selection:
            bpy.ops.object.mode_set(mode="EDIT")


def get_active_morph(context: bpy.types.Context) -> bpy.types.Object | None:
    """Return the active object if it is a morph, or else the morph that the other tools would work on."""
    active = context.active_object
    for obj in (active, active.parent if active else None, get_context_terrain(context)):
        if obj is not None and obj.type == "MESH" and "terralapse_morph" in obj.data:
            return obj
    return None


class MorphOperator(TaskOperator):
    """A mix-in for operators that work on the active morph."""

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return cls.allow_unless(get_active_morph(context) is None, "Select a terrain that Morph made") and super().poll(
            context
        )


class ActiveMeshOperator(TaskOperator):
    """A mix-in for operators that work on the active mesh."""

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        active = context.active_object
        return cls.allow_unless(active is None or active.type != "MESH", "Select a terrain mesh") and super().poll(
            context
        )
