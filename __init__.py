"""Terralapse: animate real terrain in Blender.

Importing this package loads neither bpy nor any other library. docs/reference.md says what is public.
"""

from importlib import import_module
from typing import Any

_commands: list[Any] = []


_OPERATORS = (
    "settings import_terrain export_terrain drape_image epoch_list morph retime arrows export_dtpm fill_holes "
    "add_detail fit targets osm apply_look flyover set_quality"
)
_PANELS = "terrain morph fill_holes add_detail fit osm look flyover render"


def _list_classes() -> list[type]:
    """Return the classes that Blender has to know, in the order in which they depend on each other."""
    import bpy

    names = [f".operators.{name}" for name in _OPERATORS.split()] + [f".panels.{name}" for name in _PANELS.split()]
    return [
        cls
        for module in (import_module(name, __name__) for name in names)
        for cls in vars(module).values()
        if isinstance(cls, type) and issubclass(cls, bpy.types.bpy_struct) and cls.__module__ == module.__name__
    ]


def _run_command(arguments: list[str]) -> int:
    from .batch.main import main

    return main(arguments)


def register() -> None:
    """Add the operators and the sidebar to Blender."""
    import bpy

    from .operators.settings import TerralapseSettings
    from .panels.menus import draw_export_entry, draw_import_entry

    for cls in _list_classes():
        bpy.utils.register_class(cls)
    bpy.types.Scene.terralapse = bpy.props.PointerProperty(type=TerralapseSettings)
    bpy.types.TOPBAR_MT_file_import.append(draw_import_entry)
    bpy.types.TOPBAR_MT_file_export.append(draw_export_entry)
    _commands.append(bpy.utils.register_cli_command("terralapse", _run_command))


def unregister() -> None:
    """Take back everything that `register` added."""
    import bpy

    from .panels.menus import draw_export_entry, draw_import_entry

    bpy.utils.unregister_cli_command(_commands.pop())
    bpy.types.TOPBAR_MT_file_import.remove(draw_import_entry)
    bpy.types.TOPBAR_MT_file_export.remove(draw_export_entry)
    del bpy.types.Scene.terralapse
    for cls in reversed(_list_classes()):
        bpy.utils.unregister_class(cls)
