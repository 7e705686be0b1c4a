"""Blender properties, made from declared options."""

import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import bpy

from ..core.base.options import OptionInfo, list_options
from ..core.io.extensions import EXTENSIONS

Class = TypeVar("Class", bound=type)
AS_TEXT = "_text"  # follows the name of an option, for the field that shows it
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
        if info.automatic:
            properties[each.name + AS_TEXT] = make_text_field(info, *_forward(each.name))
    return properties


def _forward(name: str) -> tuple[Callable[[Any], float], Callable[[Any, float], None]]:
    return lambda holder: getattr(holder, name), lambda holder, value: setattr(holder, name, value)


def make_text_field(info: OptionInfo, read: Callable[[Any], float], write: Callable[[Any, float], None]) -> Any:
    """Return a property that shows a number as text, and 0, which leaves the choice to us, as an empty field."""

    def get_text(holder: Any) -> str:
        return f"{value:.7g}{' m' if info.metres else ''}" if (value := read(holder)) else ""

    def set_text(holder: Any, text: str) -> None:
        with suppress(ValueError):  # as in Blender's own fields, what is no number changes nothing
            text = re.sub(r"^(-?\d+),(\d{1,2})\b", r"\1.\2", text.strip()).replace(",", "") or "0"
            text = "0" if text.lower().startswith("auto") else text
            has_unit = info.metres and re.fullmatch(r"[-+\d.\s]+(?:[kcm]?m|ft|mi)", text)
            write(holder, bpy.utils.units.to_value("METRIC", "LENGTH", text) if has_unit else float(text))

    about = re.sub(r"\. 0 (\w+)", r". Left empty, it \1", info.help)
    return bpy.props.StringProperty(name=info.label, description=about, get=get_text, set=set_text, options={"HIDDEN"})


def make_proxies(options: type, read: Callable[[str], Any], write: Callable[[str, Any], None]) -> dict[str, Any]:
    """Return properties for a dataclass's options that store nothing, but `read` and `write` by the option's name."""
    properties = make_properties(options)

    def make_accessors(name: str, choices: list[str]) -> dict[str, Any]:
        if choices:
            return {"get": lambda _: choices.index(read(name)), "set": lambda _, at: write(name, choices[at])}
        return {"get": lambda _: read(name), "set": lambda _, value: write(name, value)}

    for each, info in list_options(options):
        plain, choices = properties[each.name], [choice for choice, _, _ in info.choices]
        properties[each.name] = plain.function(**plain.keywords, **make_accessors(each.name, choices))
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


def make_browser_properties(*extensions: str) -> dict[str, Any]:
    """Return the same for a browser that shows only files with these extensions, or else elevation files."""
    glob = bpy.props.StringProperty(default=";".join(f"*{each}" for each in extensions), options={"HIDDEN"})
    return make_file_properties() | ({"filter_glob": glob} if extensions else {})
