"""The sidebar's fields that store nothing themselves: they show the scene's own state, and change it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import bpy

from ..api.common.step_lists import get_options
from ..api.tools.catalogue import TOOLS
from ..api.tools.look.options import LookOptions
from ..api.tools.look.state import CONTOUR_INTERVAL, find_look_inputs, read_look_state
from ..core.base.options import list_options
from ..scene.data.objects import WATER_LEVEL, find_parts
from ..scene.terrain.history import read_history, store_history
from .base import get_context_terrain
from .properties import AS_TEXT, add_properties, make_proxies, make_text_field

SETTLING = 0.5  # seconds that a field must rest before the slow work on it begins
_LOOK = {each.name: info for each, info in list_options(LookOptions)}
_waiting: dict[str, Any] = {}  # the look's options that have been typed, and are not yet applied


def _read_step_option(tool: str, name: str) -> Any:
    terrain = get_context_terrain(bpy.context)
    history = read_history(terrain) if terrain else None
    step = history.steps[history.opened] if history and 0 <= history.opened < len(history.steps) else None
    if step is None or step.tool != tool:
        return getattr(TOOLS[tool].options, name)
    return step.pending.get(name, getattr(get_options(step), name))


def _write_step_option(tool: str, name: str, value: Any) -> None:
    """Note a change of the open step, for Apply Changes to carry out."""
    terrain = get_context_terrain(bpy.context)
    history = read_history(terrain) if terrain else None
    if history and 0 <= history.opened < len(history.steps) and (step := history.steps[history.opened]).tool == tool:
        value = float(f"{value:.7g}") if isinstance(value, float) else value
        pending = {
            key: each for key, each in (step.pending | {name: value}).items() if each != getattr(get_options(step), key)
        }
        history.steps[history.opened] = replace(step, pending=pending)
        store_history(bpy.context.scene, terrain, history)


def _make_step_group(tool: str) -> type:
    proxies = make_proxies(TOOLS[tool].options, partial(_read_step_option, tool), partial(_write_step_option, tool))
    return add_properties(**proxies)(type(f"TerralapseStep{tool.title()}", (bpy.types.PropertyGroup,), {}))


STEP_GROUPS = {tool: _make_step_group(tool) for tool in TOOLS if not TOOLS[tool].is_live}
GENERATED = list(STEP_GROUPS.values())


def _read_look_option(name: str) -> Any:
    terrain = get_context_terrain(bpy.context)
    if name in _waiting and bpy.app.timers.is_registered(apply_waiting):
        return _waiting[name]
    return (terrain and read_look_state(terrain)[name]) or getattr(LookOptions, name)


def _write_look_option(name: str, value: Any) -> None:
    """Show what is quick to show at once, and leave the rest until the field has come to rest."""
    if (terrain := get_context_terrain(bpy.context)) is None:
        return
    if name == "exaggeration":
        from ..scene.shot.camera import exaggerate

        exaggerate(terrain, value)
    elif name == "water_level":
        for water in find_parts(terrain, WATER_LEVEL):
            water.location.z = value
    elif name == "contour_interval" and (contours := find_look_inputs(terrain).get(CONTOUR_INTERVAL)):
        contours.default_value = value
    if bpy.app.timers.is_registered(apply_waiting):
        bpy.app.timers.unregister(apply_waiting)
    else:
        _waiting.clear()  # opening a file drops the timer
    _waiting[name] = value
    if bpy.app.background:
        apply_waiting()
    else:
        bpy.app.timers.register(apply_waiting, first_interval=SETTLING)


def apply_waiting() -> float | None:
    """Apply what was typed, as one step that can be undone. Return the seconds after which to try again."""
    windows = [] if bpy.app.background else bpy.context.window_manager.windows
    if any(each.bl_idname.startswith("TERRALAPSE") for window in windows for each in window.modal_operators):
        return SETTLING
    typed = dict(_waiting)
    _waiting.clear()
    cleared = [name for name in ("snow_line", "tree_line", "forest_budget") if typed.get(name) == 0]
    switches = {switch: "on" for switch, name in (("water", "water_level"), ("caption", "title")) if name in typed}
    with (
        bpy.context.temp_override(**{"window": windows[0]} if windows else {}),
        suppress(RuntimeError),
    ):  # it was reported
        if cleared:
            bpy.ops.terralapse.redo("EXEC_DEFAULT", True, set=";".join(f"look.{name}=0" for name in cleared))
        if set(typed) - set(cleared):
            bpy.ops.terralapse.apply_look("EXEC_DEFAULT", True, **typed, **switches)
    for area in [area for window in windows for area in window.screen.areas]:
        area.tag_redraw()
    return None


def _make_look_field(kind: Callable[..., Any], name: str, about: str, **terms: Any) -> Any:
    return kind(
        name=_LOOK[name].label,
        description=about,
        get=lambda _: _read_look_option(name),
        set=lambda _, value: _write_look_option(name, value),
        **terms,
    )


def _make_line_field(name: str, kind: type) -> Any:
    info = replace(_LOOK[name], help=_LOOK[name].help.split(". 0 ")[0] + ". 0 is chosen for you")
    return make_text_field(
        info,
        lambda _: _read_look_option(name),
        lambda _, value: _write_look_option(name, kind(max(value, info.least if info.least is not None else value))),
    )


_FLOAT = bpy.props.FloatProperty


@add_properties(
    exaggeration=_make_look_field(_FLOAT, "exaggeration", "Times the true heights", min=0.01, soft_max=10, max=1000),
    water_level=_make_look_field(_FLOAT, "water_level", "The height of the water", unit="LENGTH", step=100),
    contour_interval=_make_look_field(
        _FLOAT, "contour_interval", "The height between contour lines", unit="LENGTH", min=0.001, step=100
    ),
    title=_make_look_field(bpy.props.StringProperty, "title", "A line for the caption"),
    **{
        name + AS_TEXT: _make_line_field(name, kind)
        for name, kind in (("snow_line", float), ("tree_line", float), ("forest_budget", int))
    },
)
class TerralapseLive(bpy.types.PropertyGroup):
    pass


@add_properties(**{tool: bpy.props.PointerProperty(type=group) for tool, group in STEP_GROUPS.items()})
class TerralapseOpenStep(bpy.types.PropertyGroup):
    """This lies on the scene, so that each change in it can be undone."""
