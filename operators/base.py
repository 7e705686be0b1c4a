"""What all operators share: properties from declared options, and what they work on."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import bpy

from ..core.endings import ENDINGS
from ..core.errors import InputError
from ..core.options import declared
from .job import Job

Class = TypeVar("Class", bound=type)
# Blender 4.5 warns of "//" paths in a property that does not declare them, and 4.3 does not know the flag.
RELATIVE_PATH = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


def with_properties(**properties: Any) -> Callable[[Class], Class]:
    """Blender reads properties from annotations, where a type checker would take them for types."""

    def decorate(cls: Class) -> Class:
        cls.__annotations__ = {**inspect.get_annotations(cls), **properties}
        return cls

    return decorate


def properties_of(options: type) -> dict[str, Any]:
    kinds = {
        bool: bpy.props.BoolProperty,
        int: bpy.props.IntProperty,
        float: bpy.props.FloatProperty,
        str: bpy.props.StringProperty,
    }
    properties = {}
    for each, about in declared(options):
        terms: dict[str, Any] = {
            "name": about.label,
            "description": about.help,
            "default": each.default,
            "options": set(),
        }
        limits = {key: limit for key, limit in (("min", about.least), ("max", about.most)) if limit is not None}
        if about.metres:
            terms["unit"] = "LENGTH"
        if about.path:
            terms.update(subtype="FILE_PATH", options=RELATIVE_PATH)
        if about.choices:
            properties[each.name] = bpy.props.EnumProperty(items=about.choices, **terms)
        else:
            properties[each.name] = kinds[type(each.default)](**terms, **limits)
    return properties


def passing(properties: dict[str, Any]) -> dict[str, Any]:
    """Not remembered from the last call, so that `is_property_set` means set by this caller."""
    return {
        name: each.function(**{**each.keywords, "options": each.keywords["options"] | {"SKIP_SAVE"}})
        for name, each in properties.items()
    }


def saving_properties(*endings: str) -> dict[str, Any]:
    return {
        "filepath": bpy.props.StringProperty(subtype="FILE_PATH"),
        "check_existing": bpy.props.BoolProperty(default=True, options={"HIDDEN"}),
        "filter_glob": bpy.props.StringProperty(default=";".join(f"*{e}" for e in endings), options={"HIDDEN"}),
    }


def file_properties() -> dict[str, Any]:
    """What the file browser and drag and drop fill in."""
    hidden = {"HIDDEN", "SKIP_SAVE"}
    return {
        "filepath": bpy.props.StringProperty(subtype="FILE_PATH", options=hidden),
        "directory": bpy.props.StringProperty(subtype="DIR_PATH", options=hidden),
        "files": bpy.props.CollectionProperty(type=bpy.types.OperatorFileListElement, options=hidden),
        "filter_glob": bpy.props.StringProperty(default=";".join(f"*{e}" for e in ENDINGS), options={"HIDDEN"}),
    }


def absolute(path: str) -> Path:
    return Path(bpy.path.abspath(path))


def chosen_files(operator: bpy.types.Operator) -> list[Path]:
    folder = absolute(operator.directory) if operator.directory else absolute(operator.filepath).parent
    named = [folder / file.name for file in operator.files if file.name]
    return named or ([absolute(operator.filepath)] if operator.filepath else [])


def terrain_at_hand(context: bpy.types.Context) -> bpy.types.Object | None:
    """The active mesh; or, while the artist is busy with something else, the scene's one terrain."""
    active, meshes = context.active_object, [each for each in context.scene.objects if each.type == "MESH"]
    ours = [
        each
        for each in meshes
        if each.get("terralapse_role") == "terrain" or {"terralapse_fit", "terralapse_town"} & set(each.data.keys())
    ]
    shown = [each for each in ours if not each.hide_render]
    if active in ours or len(shown) != 1:
        other = (
            active is not None and active not in ours and ("terralapse_offset" in active or "terralapse_role" in active)
        )
        return active if active in meshes and not other else None
    return shown[0]


class OnTerrain(Job):
    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return cls.unless(terrain_at_hand(context) is None, "Select the terrain") and super().poll(context)


class Saving:
    """A mix-in for operators that write one file, and have `saving_properties`."""

    bl_options = {"REGISTER"}
    endings: tuple[str, ...]
    suggestion: str
    properties: Any

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.properties.filepath = self.properties.filepath or self.suggestion
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, context: bpy.types.Context) -> bool:
        """Shows the whole name in the file browser, which can then warn of a file that it would replace."""
        typed = self.properties.filepath
        if typed and not typed.endswith(("/", "\\")) and not typed.lower().endswith(self.endings):
            self.properties.filepath += self.endings[0]
        return typed != self.properties.filepath

    def target(self) -> Path:
        if not self.properties.filepath:
            raise InputError(f"No file was named. Give a name that ends in {self.endings[0]}.")
        path = absolute(self.properties.filepath)
        return path if path.suffix.lower() in self.endings else path.with_name(path.name + self.endings[0])


class FromSidebar(Job):
    """A click takes the options from the sidebar. A script gets the defaults."""

    sidebar_options: type
    sidebar_group = ""
    properties: Any

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.take_sidebar(context)
        return self.execute(context)

    def take_sidebar(self, context: bpy.types.Context) -> None:
        settings = context.scene.terralapse
        for each, _ in declared(self.sidebar_options):
            if not self.properties.is_property_set(each.name):
                setattr(self, each.name, getattr(getattr(settings, self.sidebar_group, settings), each.name))


class Reshaping(Job):
    """For operators that change the active mesh. From Edit Mode they work on the selection, and end in Object Mode."""

    selection = False

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        active = context.active_object
        return cls.unless(active is None or active.type != "MESH", "Select a terrain mesh") and cls.unless(
            context.mode not in ("OBJECT", "EDIT_MESH"), "Switch to Object Mode or Edit Mode first"
        )

    def execute(self, context: bpy.types.Context) -> set[str]:
        self.selection = context.mode == "EDIT_MESH"
        if self.selection:
            bpy.ops.object.mode_set(mode="OBJECT")
        return super().execute(context)

    def cancelled(self) -> None:
        if self.selection:
            bpy.ops.object.mode_set(mode="EDIT")
