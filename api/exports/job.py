"""Export Job: a terrain's steps as a job file."""

import json
import os
from pathlib import Path
from typing import Any

import bpy

from ...core.base.atomic_writes import write_atomically
from ...core.base.errors import InputError
from ...core.base.options import ONLINE, list_changed, list_options
from ...core.base.report import Report, report_written
from ...scene.data.objects import AREA, FOREST, PLINTH, ROUTE, SURROUNDINGS, WATER_LEVEL, find_by_role, find_parts
from ...scene.graphics.labels import FROM_FILE, list_labels
from ...scene.graphics.overlays import CORNERS
from ...scene.looks.edge import choose_default_edge, list_other_terrains
from ...scene.looks.stored_site import EDGE
from ...scene.render.quality import describe_rendering
from ...scene.terrain.hand_edits import is_edited, list_own_curves
from ...scene.terrain.history import History, Step, find_step, read_history
from ..common.sources import list_files, relink
from ..common.step_lists import get_options, put_step, read_live_steps
from ..common.tool import Stage, Stale
from ..tools.catalogue import TOOLS

JOB_FORMAT = 1
_CAN_BE_HIDDEN = ROUTE, AREA, WATER_LEVEL, SURROUNDINGS, PLINTH, FOREST, *CORNERS
ANY_COMMAND = "look"  # for flags that go with every command


def export_job(scene: bpy.types.Scene, obj: bpy.types.Object, path: Path) -> Report:
    """Write the steps that are on. What a job cannot hold, such as an object in the scene, is named in a note."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path} is no name for a job file. End it in .toml.")
    history = read_history(obj)
    steps, notes, staged = [relink(each) for each in history.steps if each.enabled], list[str](), []
    for name in [name for name, tool in TOOLS.items() if tool.is_live and not find_step(steps, name)]:
        put_step(steps, Step(name))  # for what the artist has set by hand
    for step in read_live_steps(obj, steps):
        try:
            staged.append((TOOLS[step.tool].stage, _make_table(obj, steps, step, notes)))
        except InputError as error:
            if step is steps[0]:
                raise
            notes.append(f"{TOOLS[step.tool].label} is left out of {path.name}: {error}")
    tables = _add_scene_settings(scene, obj, history, [(stage, table) for stage, table in staged if table])
    tables[-1]["output"] = f"{path.stem}-result.blend"
    notes += _list_own_work(obj, history, path.name)
    lines = [f"format = {JOB_FORMAT}", *(f"# {' '.join(note.split())}" for note in notes)]
    for table in tables:
        lines += [
            "",
            "[[steps]]",
            *(f"{key} = {_to_toml(value, path.absolute().parent)}" for key, value in table.items()),
        ]
    with write_atomically(path) as draft:
        draft.write_text("\n".join(lines) + "\n", "utf-8")
    return report_written(path, notes=notes)


def _make_table(obj: bpy.types.Object, steps: list[Step], step: Step, notes: list[str]) -> dict[str, Any]:
    """Return a step's keys, with its files as paths. Raise InputError if it depends on more than files."""
    tool, options = TOOLS[step.tool], list_changed(get_options(step))
    if tool.stage == Stage.SOURCE and not tool.command:
        raise InputError(f"{obj.name} was not made from files that it knows of, so no job file can make it.")
    if step.region:
        raise InputError("it worked on selected faces.")
    table: dict[str, Any] = {"command": tool.name if tool.command else ANY_COMMAND}
    files = [Path(each) for source in step.sources for each in _find_files(obj, source)]
    if tool.files and (files or tool.files.can_be_fetched):
        table[tool.file_flag] = (files[0] if tool.files.is_single else files) if files else ONLINE
    table |= {key: Path(value) if value in list_files(step) else value for key, value in options.items()}
    if tool.stage > Stage.SOURCE and (tool.shapes_ground or tool.redone_after & Stale.MESH):
        is_usual = step.frame == steps[0].options.get("start_frame", 1) or not obj.data.shape_keys
        table |= {} if is_usual else {"frame": step.frame}
    notes += tool.work.describe_job(obj, steps, step, table)
    for key in [each.name for each, info in list_options(tool.options) if info.in_scene or info.reads_file]:
        if isinstance(table.get(key), str):
            notes.append(f"{tool.label} is written without {table.pop(key)}, which is in the scene.")
    return {} if tool.is_live and not options else table


def _add_scene_settings(
    scene: bpy.types.Scene, obj: bpy.types.Object, history: History, staged: list[tuple[Stage, dict[str, Any]]]
) -> list[dict[str, Any]]:
    """Return the tables with the picture's settings, and with the frames and the edge where those may differ."""
    source, tables, more = history.steps[0].options, [table for _, table in staged], dict[str, Any]()
    tables[0] |= describe_rendering(scene)
    frames, has_more = (scene.frame_start, scene.frame_end), any(stage > Stage.SOURCE for stage, _ in staged)
    if frames != (source.get("start_frame", 1), source.get("end_frame", 1)) or (has_more and frames != (1, 1)):
        more["timeline"] = "{}-{}".format(*frames)
    is_usual = history.edge == (choose_default_edge(scene, obj) if source.get("shot", True) else "")
    has_a_say = any(stage == Stage.MAPS for stage, _ in staged) or any(
        TOOLS[each.tool].choose and TOOLS[each.tool].shapes_ground for each in history.steps if each.enabled
    )
    if EDGE in obj and (has_a_say or not is_usual) and not any("edge" in each for each in tables):
        more["edge"] = obj[EDGE]
    # After the ground's growth, which lengthens the scene, and before what goes by its length.
    at = sum(stage <= Stage.LOOK for stage, _ in staged)
    if more and tables[at - 1]["command"] == ANY_COMMAND:
        tables[at - 1] |= more
    elif more:
        tables.insert(at, {"command": ANY_COMMAND, **more})
    return tables


def _list_own_work(obj: bpy.types.Object, history: History, name: str) -> list[str]:
    """Return a note for each kind of the artist's work that no step holds."""
    is_edited_since = any(each.follows_edits for each in history.steps if each.enabled) or is_edited(obj, history)
    is_moved = any(obj.location) or any(obj.rotation_euler) or obj.scale[:2] != (1, 1)
    waters = [each for each in find_parts(obj, WATER_LEVEL) if each.animation_data]
    ours = [each for role in _CAN_BE_HIDDEN for each in find_by_role(bpy.context.scene, role)]
    found = {
        f"The hand edits of {obj.name} are": is_edited_since,
        f"The place, turn and size of {obj.name} in the scene are": is_moved,
        f"Your own keyframes on {obj.name} are": obj.animation_data or waters or list_own_curves(obj.data, history),
        "The labels that were placed one by one are": any(FROM_FILE not in each for each in list_labels(obj)),
        "The hiding of our objects is": any(each.hide_render for each in ours),
        "The scene's other terrains are": list_other_terrains(bpy.context.scene, obj),
    }
    return [f"{what} not in {name}." for what, has_it in found.items() if has_it]


def _to_toml(value: Any, home: Path) -> str:
    """Return a value as TOML, whose text is as JSON's but for one control character."""
    return json.dumps(value, ensure_ascii=False, default=lambda path: _shorten(str(path), home)).replace(
        "\x7f", "\\u007f"
    )


def _find_files(obj: bpy.types.Object, source: Any) -> list[str]:
    """Return a source's files. An epoch that is a terrain stands for those that it was imported from."""
    first = None if source is None or isinstance(source, str) else read_history(source).steps[0]
    if isinstance(source, str) or (first and first.tool == "import"):
        return relink(first).sources if first else [source]
    raise InputError(f"{obj.name} was made from an object or from a script's heights, so no job file can make it.")


def _shorten(path: str, home: Path) -> str:
    """Return a path from the job's folder, unless that would climb far out of it."""
    try:
        relative = Path(os.path.relpath(path, home))
    except ValueError:  # on another drive
        return path
    return relative.as_posix() if relative.parts.count("..") <= 2 else path
