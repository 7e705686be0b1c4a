"""What a redo has to do, from the changes that are asked for."""

from dataclasses import dataclass, replace
from typing import Any

import bpy

from ...core.base.errors import InputError
from ...core.base.options import FILE_OR_OBJECT_KEYS, ONLINE, parse_option
from ...scene.data.objects import check_format, check_local
from ...scene.data.paths import resolve_path
from ...scene.terrain.history import AS_FOUND, History, Step, read_history
from ...scene.terrain.morph_metadata import is_morph
from ..common.arguments import to_list, to_path
from ..redo_options import RedoOptions
from .catalogue import PICTURE, TIMING, TOOLS, find_step, get_options, insert_step
from .creating import retime_later_steps
from .dressing import read_look
from .ground import GroundPlan, plan_change
from .running import note_cut
from .sources import (
    has_changed_files,
    make_paths_absolute,
    relink,
    stamp_sources,
)


@dataclass(frozen=True)
class DressingChange:
    """This is the change of a step that leaves the ground as it is: real data, the look or the flyover."""

    old: Step
    new: Step | None  # None removes it


@dataclass(frozen=True)
class RedoPlan:
    """This is what a redo has to do, worked out without changing anything."""

    history: History
    timing: dict[str, Any]  # of a morph that is otherwise unchanged
    ground: GroundPlan
    dressing: list[DressingChange]


def plan_redo(scene: bpy.types.Scene, obj: bpy.types.Object, changes: dict[str, Any], options: RedoOptions) -> RedoPlan:
    """Return the plan for `changes`, such as {"fill.seed": 2}, with those that wait in the sidebar."""
    check_format(scene)
    check_local(obj)
    history = read_history(obj)
    old = history.steps
    needed = {key.partition(".")[0] for key in changes} & {"look", "flyover"}
    if old[0].tool == "place" and "photograph" in {*old[0].pending, *(key.partition(".")[2] for key in changes)}:
        needed.add("drape")
    for tool in needed - {each.tool for each in old}:
        old = insert_step(old, Step(tool, enabled=False))
    asked = [dict(each.pending) for each in old]
    for key, value in changes.items():
        name, _, option = key.partition(".")
        if not option:
            raise InputError(f'"{key}" names no option of a step. Write it as in fill.seed.')
        asked[find_step(old, name, obj.name)][option.replace("-", "_")] = value
    folder = resolve_path(options.relink) if options.relink else None
    if folder and not folder.is_dir():
        raise InputError(f"{folder} is no folder. Name the one that holds the missing files.")
    new = [relink(_change_step(scene, obj, step, named), folder) for step, named in zip(old, asked, strict=True)]
    off, on, removed, forced = (
        {find_step(old, name, obj.name) for name in names.split(",") if name.strip()}
        for names in (options.disable, options.enable, options.remove, options.start)
    )
    if 0 in off | removed:
        raise InputError(f"The first step makes {obj.name}, so it cannot be turned off or removed. Delete the terrain.")
    if "drape" in needed:  # a place's photograph is a step of its own
        (on if get_options(new[0]).photograph else off).add(find_step(old, "drape", obj.name))
    on |= {at for at, step in enumerate(old) if asked[at] and not any(step is each for each in history.steps)}
    new = [replace(step, enabled=(step.enabled or at in on) and at not in off) for at, step in enumerate(new)]
    forced |= {at for at, step in enumerate(new) if has_changed_files(step)}
    new = [
        note_cut(bpy.context, obj, step) if at in forced or "boundary" in asked[at] else step
        for at, step in enumerate(new)
    ]
    timing = {name: value for name, value in new[0].options.items() if name in asked[0]}
    if is_morph(obj) and set(asked[0]) <= set(TIMING) and 0 not in forced:
        new[0] = replace(new[0], options=old[0].options)
    else:
        moved, timing = retime_later_steps(new, old[0]), {}
        new = [
            replace(step, options=step.options | {name: own.options[name] for name in named if name in own.options})
            for step, own, named in zip(moved, new, asked, strict=True)
        ]
    steps = [step for at, step in enumerate(new) if at not in removed]
    # A file that has only moved changes nothing.
    relinked = replace(history, steps=[relink(each, folder) for each in history.steps])
    dressing = [
        DressingChange(old[at], None if at in removed else new[at])
        for at in range(len(old))
        if TOOLS[old[at].tool].stage >= PICTURE
        and (asked[at] or at in forced | removed or old[at].enabled != new[at].enabled)
    ]
    return RedoPlan(history, timing, plan_change(obj, relinked, steps, [new[at] for at in forced]), dressing)


def _change_step(scene: bpy.types.Scene, obj: bpy.types.Object, step: Step, named: dict[str, Any]) -> Step:
    """Return a step with other options or sources."""
    tool, named = TOOLS[step.tool], dict(named)
    if named and step.tool == AS_FOUND and not is_morph(obj):
        raise InputError(f"How {obj.name} was first made is not known, so its first step has no options.")
    if step.tool == "fit" and "targets" in named:
        raise InputError(
            "A fit's targets are the objects in its collection. For another file, use Fit again (--targets)."
        )
    sources = _parse_sources(scene, named.pop(tool.sources)) if tool.sources in named else None
    try:
        values = {name: parse_option(tool.options, name, value) for name, value in named.items()}
    except InputError as error:
        raise InputError(f"{tool.label}: {error}") from None
    options = read_look(obj, step) if step.tool == "look" and step.enabled else step.options
    changed = replace(
        step,
        options=options | make_paths_absolute(scene, values),
        pending={},
        cut="" if "boundary" in values else step.cut,
    )
    if sources is not None and step.tool == "osm" and len(sources) != 1:
        raise InputError(f"{tool.label} takes one file.")
    is_read_anew = sources is not None or set(values) & set(FILE_OR_OBJECT_KEYS)
    return (
        stamp_sources(replace(changed, sources=step.sources if sources is None else sources))
        if is_read_anew
        else changed
    )


def _parse_sources(scene: bpy.types.Scene, given: Any) -> list[Any]:
    """Return files and objects, from a list or from text with commas between them."""
    if given == ONLINE:
        return []
    if isinstance(given, str) and not resolve_path(given).exists():
        given = [each.strip() for each in given.split(",")]
    found = [getattr(each, "object", each) for each in to_list(given)]
    found = [
        scene.objects.get(each, each) if isinstance(each, str) and not resolve_path(each).exists() else each
        for each in found
    ]
    return [
        each if isinstance(each, bpy.types.Object) else str(resolve_path(str(to_path(each))).absolute())
        for each in found
    ]
