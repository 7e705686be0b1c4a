"""Terralapse: animate real terrain in Blender.

>>> import terralapse as tl
>>> motion = tl.match(tl.read("1979.tif"), tl.read("1980.tif"))    # arrays, without Blender
>>> terrain = tl.Terrain.morph(["1979.tif", "1980.tif"]).apply_look(look="clay").flyover()
>>> report = tl.save("eruption.blend")

`__all__` is the public API, and docs/python.md its manual. Each name loads its libraries when it is first used.
"""

import atexit
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.arrays.add_detail import add_detail
    from .api.arrays.dem import Dem, read
    from .api.arrays.fill_holes import fill_holes
    from .api.arrays.match import Motion, match
    from .api.scenes import new_scene, open_scene, save, set_camera, set_quality, stretch_timeline
    from .api.terrain import Terrain
    from .batch.render import render
    from .core.base.errors import InputError
    from .core.base.progress import watch_progress
    from .core.base.report import Report

__all__ = [
    "Dem",
    "InputError",
    "Motion",
    "Report",
    "Terrain",
    "add_detail",
    "fill_holes",
    "match",
    "new_scene",
    "open_scene",
    "read",
    "register",
    "render",
    "save",
    "set_camera",
    "set_quality",
    "stretch_timeline",
    "unregister",
    "watch_progress",
]

_MODULES = {
    "api.arrays.add_detail": "add_detail",
    "api.arrays.dem": "Dem read",
    "api.arrays.fill_holes": "fill_holes",
    "api.arrays.match": "Motion match",
    "api.scenes": "new_scene open_scene save set_camera set_quality stretch_timeline",
    "api.terrain": "Terrain",
    "batch.render": "render",
    "core.base.errors": "InputError",
    "core.base.progress": "watch_progress",
    "core.base.report": "Report",
}
_commands: list[Any] = []

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names.split():
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _list_classes() -> list[type]:
    """Return the classes of all operators and panels that Blender has to know, each after those that it depends on."""
    import pkgutil

    import bpy

    classes: list[type] = []
    for package in (import_module(name, __name__) for name in (".operators", ".panels")):
        for module in [
            import_module(f".{each.name}", package.__name__) for each in pkgutil.iter_modules(package.__path__)
        ]:
            own = [
                each for each in vars(module).values() if isinstance(each, type) and each.__module__ == module.__name__
            ]
            classes += [
                *getattr(module, "GENERATED", ()),
                *(each for each in own if issubclass(each, bpy.types.bpy_struct)),
            ]
    return sorted(classes, key=lambda each: hasattr(each, "bl_parent_id"))


def _run_command(arguments: list[str]) -> int:
    from .batch.main import main

    return main(arguments)


def register() -> None:
    """Add the operators and the sidebar to Blender. The rest of the API does not need this."""
    import bpy

    from .operators.live_fields import TerralapseLive, TerralapseOpenStep
    from .operators.settings import TerralapseSettings
    from .panels.menus import draw_export_entry, draw_import_entry

    for cls in _list_classes():
        bpy.utils.register_class(cls)
    bpy.types.Scene.terralapse = bpy.props.PointerProperty(type=TerralapseSettings)
    bpy.types.Scene.terralapse_step = bpy.props.PointerProperty(type=TerralapseOpenStep)
    bpy.types.WindowManager.terralapse = bpy.props.PointerProperty(type=TerralapseLive)
    bpy.types.TOPBAR_MT_file_import.append(draw_import_entry)
    bpy.types.TOPBAR_MT_file_export.append(draw_export_entry)
    _commands.append(bpy.utils.register_cli_command("terralapse", _run_command))
    if not bpy.app.binary_path:  # the bpy module of 4.5 hangs at exit while a class is registered
        atexit.register(unregister)


def unregister() -> None:
    """Take back everything that `register` added."""
    import bpy

    from .operators.live_fields import apply_waiting
    from .operators.render_video import stop_render
    from .operators.task_operator import stop_worker
    from .panels.menus import draw_export_entry, draw_import_entry

    stop_render()
    stop_worker()
    if bpy.app.timers.is_registered(apply_waiting):
        bpy.app.timers.unregister(apply_waiting)
    atexit.unregister(unregister)
    bpy.utils.unregister_cli_command(_commands.pop())
    bpy.types.TOPBAR_MT_file_import.remove(draw_import_entry)
    bpy.types.TOPBAR_MT_file_export.remove(draw_export_entry)
    del bpy.types.Scene.terralapse, bpy.types.Scene.terralapse_step, bpy.types.WindowManager.terralapse
    for cls in reversed(_list_classes()):
        bpy.utils.unregister_class(cls)
