"""Blender properties, made from declared options."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import bpy

from ..core.base.options import list_options
from ..core.io.extensions import EXTENSIONS

Class = TypeVar("Class", bound=type)
# Blender 4.5 warns of "//" paths in a property that does not declare them, and 4.3 does not know the flag.
RELATIVE_PATH = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


def add_properties(**properties: Any) -> Callable[[Class], Class]:
    """Return a class decorator. Blender reads properties from annotations, which mypy would take for types."""

    def decorate(cls: Class) -> Class:
        cls.__annotations__ = {**inspect.get_annotations(cls), **properties}
        return cls

    return decorate


def make_properties(options: type) -> dict[str, Any]:
    """Return a Blender property for each option that a dataclass declares."""
    kinds = {
        bool: bpy.props.BoolProperty,
        int: bpy.props.IntProperty,
        float: bpy.props.FloatProperty,
        str: bpy.props.StringProperty,
    }
    properties = {}
    for each, info in list_options(options):
        terms: dict[str, Any] = {
            "name": info.label,
            "description": info.help,
            "default": each.default,
            "options": set(),
        }
        limits = {key: limit for key, limit in (("min", info.least), ("max", info.most)) if limit is not None}
        if info.metres:
            terms["unit"] = "LENGTH"
        if info.path:
            terms.update(subtype="FILE_PATH", options=RELATIVE_PATH)
        if info.choices:
            properties[each.name] = bpy.props.EnumProperty(items=info.choices, **terms)
        else:
            properties[each.name] = kinds[type(each.default)](**terms, **limits)
    return properties


def skip_saving(properties: dict[str, Any]) -> dict[str, Any]:
    """Return properties that forget the last call, so that `is_property_set` means set by this caller."""
    return {
        name: each.function(**{**each.keywords, "options": each.keywords["options"] | {"SKIP_SAVE"}})
        for name, each in properties.items()
    }


def make_save_properties(*extensions: str) -> dict[str, Any]:
    """Return the properties that a browser for saving fills in."""
    return {
        "filepath": bpy.props.StringProperty(subtype="FILE_PATH"),
        "check_existing": bpy.props.BoolProperty(default=True, options={"HIDDEN"}),
        "filter_glob": bpy.props.StringProperty(default=";".join(f"*{e}" for e in extensions), options={"HIDDEN"}),
    }


def make_file_properties() -> dict[str, Any]:
    """Return the properties that the file browser, and drag and drop, fill in."""
    hidden = {"HIDDEN", "SKIP_SAVE"}
    return {
        "filepath": bpy.props.StringProperty(subtype="FILE_PATH", options=hidden),
        "directory": bpy.props.StringProperty(subtype="DIR_PATH", options=hidden),
        "files": bpy.props.CollectionProperty(type=bpy.types.OperatorFileListElement, options=hidden),
        "filter_glob": bpy.props.StringProperty(default=";".join(f"*{e}" for e in EXTENSIONS), options={"HIDDEN"}),
    }
