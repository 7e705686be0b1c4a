"""Terralapse: animate real terrain in Blender.

Importing this package loads neither bpy nor any other library. docs/reference.md says what is public.
"""

from typing import Any

_commands: list[Any] = []


def _classes() -> list[type]:
    from .operators import epoch_list, fit, fractal, import_terrain, morph, settings, shot, streets, terrain
    from .panels import filming, sidebar, tools

    modules = settings, import_terrain, terrain, epoch_list, morph, fractal, fit, streets, shot, sidebar, tools, filming
    return [cls for module in modules for cls in module.CLASSES]


def _run_command(arguments: list[str]) -> int:
    from .batch.command import main

    return main(arguments)


def register() -> None:
    """Add the operators and the sidebar to Blender."""
    import bpy

    from .operators.settings import TerralapseSettings
    from .panels.sidebar import draw_export_entry, draw_import_entry

    for cls in _classes():
        bpy.utils.register_class(cls)
    bpy.types.Scene.terralapse = bpy.props.PointerProperty(type=TerralapseSettings)
    bpy.types.TOPBAR_MT_file_import.append(draw_import_entry)
    bpy.types.TOPBAR_MT_file_export.append(draw_export_entry)
    _commands.append(bpy.utils.register_cli_command("terralapse", _run_command))


def unregister() -> None:
    """Take back everything that `register` added."""
    import bpy

    from .panels.sidebar import draw_export_entry, draw_import_entry

    bpy.utils.unregister_cli_command(_commands.pop())
    bpy.types.TOPBAR_MT_file_import.remove(draw_import_entry)
    bpy.types.TOPBAR_MT_file_export.remove(draw_export_entry)
    del bpy.types.Scene.terralapse
    for cls in reversed(_classes()):
        bpy.utils.unregister_class(cls)
