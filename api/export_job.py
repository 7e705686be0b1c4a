"""Export Job: a terrain's steps as a job file."""

import json
import os
from pathlib import Path
from typing import Any

import bpy

from ..core.base.atomic_writes import write_atomically
from ..core.base.errors import InputError
from ..core.base.options import FILE_OR_OBJECT_KEYS, ONLINE, list_changed
from ..core.base.report import Report, report_written
from ..scene.data.objects import find_by_role
from ..scene.shot.labels import FROM_FILE, list_labels
from ..scene.shot.quality import describe_rendering
from ..scene.terrain.hand_edits import is_edited
from ..scene.terrain.history import AS_FOUND, Step, read_history
from ..scene.terrain.morph_metadata import is_morph
from .apply_look_options import LookOptions
from .steps.catalogue import ANNOTATION, PICTURE, TOOLS, get_options
from .steps.dressing import read_look
from .steps.sources import list_files, relink
from .targets import list_target_files

JOB_FORMAT = 1


def export_job(scene: bpy.types.Scene, obj: bpy.types.Object, path: Path) -> Report:
    """Write the steps that are on. What a job cannot hold, such as an object in the scene, is named in a note."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path} is no name for a job file. End it in .toml.")
    history = read_history(obj)
    steps, notes, tables = [relink(each) for each in history.steps if each.enabled], list[str](), []
    if history.find("look") is None and (live := read_look(obj, Step("look"))):
        steps.insert(len(steps) - (steps[-1].tool == "flyover"), Step("look", live))
    is_place = steps[0].tool == "place"  # which fetches its own data
    for step in [each for each in steps if not (is_place and TOOLS[each.tool].stage == PICTURE and not each.sources)]:
        try:
            tables.append(_make_table(obj, step, path.absolute().parent, notes))
        except InputError as error:
            if step is steps[0]:
                raise
            notes.append(f"{TOOLS[step.tool].label} is left out of {path.name}: {error}")
    if is_place:
        tables[0].pop("photograph", None)
        tools = {each.tool for each in steps}
        tables[0] |= {} if "drape" in tools else {"photograph": False}
        notes += [
            f"A place always fetches its {TOOLS[tool].label.lower()}, so {path.name} cannot leave that out."
            for tool in ("cover", "surroundings")
            if tool not in tools
        ]
    if any(each.follows_edits for each in steps) or is_edited(obj, history):
        notes.append(f"The hand edits of {obj.name} are not in {path.name}.")
    if any(FROM_FILE not in each for each in list_labels(obj)):
        notes.append(f"The labels that were placed one by one are not in {path.name}.")
    if not is_morph(obj) and scene.frame_end > 1:
        tables[0]["frames"] = scene.frame_end
    tables[0] |= describe_rendering(scene)
    tables[-1]["output"] = f"{path.stem}-result.blend"
    lines = [f"format = {JOB_FORMAT}", *(f"# {' '.join(note.split())}" for note in notes)]
    for table in tables:
        lines += [
            "",
            "[[steps]]",
            *(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items()),
        ]
    with write_atomically(path) as draft:
        draft.write_text("\n".join(lines) + "\n", "utf-8")
    return report_written(path, notes=notes)


def _make_table(obj: bpy.types.Object, step: Step, home: Path, notes: list[str]) -> dict[str, Any]:
    """Return a step's keys. Raise InputError if it depends on more than files."""
    if step.tool in (AS_FOUND, "example"):
        raise InputError(f"{obj.name} was not made from files that it knows of, so no job file can make it.")
    if step.region:
        raise InputError("it worked on selected faces.")
    options = list_changed(LookOptions(**read_look(obj, step)) if step.tool == "look" else get_options(step))
    for key in [*FILE_OR_OBJECT_KEYS, "subject", "protect"]:
        if options.get(key) in list_files(step):
            options[key] = _shorten(options[key], home)
        elif key in ("boundary", "curve") and key in options:
            raise InputError(f"it needs {options[key]}, which is in the scene.")
        elif key in options:
            notes.append(f"{TOOLS[step.tool].label} is written without {options.pop(key)}, which is in the scene.")
    if step.tool == "morph" and any(
        not each.get("terralapse_from_file") for each in find_by_role(bpy.context.scene, "pin")
    ):
        notes.append("Morph is written without the pins that were placed in the scene.")
    files = [_shorten(each, home) for source in step.sources for each in _find_files(obj, source)]
    if TOOLS[step.tool].stage == PICTURE:
        return {"command": "look", step.tool: files or ONLINE, **options}
    if TOOLS[step.tool].stage == ANNOTATION:
        return {"command": "look", step.tool: files, **options}
    if step.tool == "fit":
        targets, reading = list_target_files(get_options(step).collection)
        options |= {
            "targets": [_shorten(each, home) for each in relink(Step("fit", sources=targets)).sources],
            **reading,
        }
    sources = {TOOLS[step.tool].sources: files[0] if step.tool == "osm" else files} if files else {}
    return {"command": step.tool, **sources, **options}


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
