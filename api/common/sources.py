"""A step's files and objects: noting them, finding them again, and telling whether they have changed."""

import os
import zlib
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path, PureWindowsPath
from typing import Any

import bpy

from ...core.base.errors import InputError
from ...core.base.options import ONLINE, is_file_name
from ...core.base.report import format_names
from ...scene.data.paths import resolve_path
from ...scene.terrain.history import Step
from .arguments import to_list, to_path
from .step_lists import get_options
from .tool import TOOLS, Tool

STAMPED_BYTES = 1 << 20  # at each end of a file, and in its middle
MAX_SEARCHED = 50_000  # files in a folder to relink from


def make_step(tool: str, options: Any = None, sources: Sequence[Any] = (), **more: Any) -> Step:
    """Return the step for a new use of a tool. Of its `sources`, only paths and objects can be read again."""
    kept = [
        os.path.abspath(each) if isinstance(each, Path) else each if isinstance(each, bpy.types.Object) else None  # noqa: PTH100
        for each in sources
    ]
    values = asdict(options or TOOLS[tool].options())
    return Step(tool, values, kept, frame=bpy.context.scene.frame_current, is_new=True, **more)


def stamp_sources(step: Step) -> None:
    """Note each of a step's files as it is now, by a path that does not depend on the current folder."""
    for key in TOOLS[step.tool].file_options:
        text = step.options.get(key, "")
        if _names_file(text) and text not in bpy.context.scene.objects and resolve_path(text).exists():
            step.options[key] = str(resolve_path(text).absolute())
    step.stamps = [_stamp(Path(each)) for each in list_files(step)]


def list_sources(tool: Tool, given: Any) -> list[Any]:
    """Return the files that a tool was given as paths, and curves as objects. "auto" is none, and has them fetched."""
    if tool.files is None or (tool.files.is_optional and not given):
        return []
    if not (named := [given] if tool.files.is_single else to_list(given)):
        raise InputError(
            f"No file was given. Name one{', or auto to fetch the data' if tool.files.can_be_fetched else ''}."
        )
    if tool.files.can_be_fetched and list(map(str, named)) == [ONLINE]:
        return []
    objects = bpy.context.scene.objects if tool.files.can_be_curve else {}
    found = [objects.get(str(each), each) if isinstance(each, str | Path) else each for each in named]
    return [each if isinstance(each, bpy.types.Object) and tool.files.can_be_curve else to_path(each) for each in found]


def _names_file(text: str) -> bool:
    return bool(text) and is_file_name(text)


def has_changed_files(step: Step) -> bool:
    """Return whether a file that is there differs from the one that the step read."""
    stamps = [_stamp(Path(each)) for each in list_files(step)]
    return any(now and now != then for now, then in zip(stamps, step.stamps, strict=False))


def _stamp(path: Path) -> str:
    try:
        size, total = path.stat().st_size, 0
        with path.open("rb") as file:
            for start in (0, size // 2, max(size - STAMPED_BYTES, 0)):
                file.seek(start)
                total = zlib.crc32(file.read(STAMPED_BYTES), total)
    except OSError:
        return ""
    return f"{size} {total:08x}"


def list_files(step: Step) -> list[str]:
    """Return the paths of all the files that a step reads."""
    named = [text for key in TOOLS[step.tool].file_options if _is_absolute(text := step.options.get(key, ""))]
    return [each for each in step.sources if isinstance(each, str)] + named


def _is_absolute(text: str) -> bool:
    return _names_file(text) and (text.startswith("/") or PureWindowsPath(text).is_absolute())


def get_file_name(text: str) -> str:
    """Return the last part of a path, which may come from another kind of computer."""
    return PureWindowsPath(text).name


def list_missing_files(step: Step) -> list[str]:
    """Return the step's files that are neither where they were, nor near the .blend."""
    return [each for each in list_files(relink(step)) if not os.path.exists(each)]  # noqa: PTH110 - it never raises


def relink(step: Step, folder: Path | None = None) -> Step:
    """Return the step with each missing file found again: under `folder` by its name, or else near the .blend."""

    def find(text: str) -> str:
        if os.path.exists(text):  # noqa: PTH110
            return text
        parts = PureWindowsPath(text).parts[1:]
        home = Path(bpy.data.filepath).parent
        homes = [folder] if folder else [home, home.parent] if bpy.data.filepath else []
        tails = [root.joinpath(*parts[-count:]) for count in range(min(len(parts), 4), 0, -1) for root in homes]
        found = next(filter(os.path.exists, tails), None) or (folder and _search(folder, parts[-1]))
        return str(found.absolute()) if found else text

    named = {
        key: find(text) for key in TOOLS[step.tool].file_options if _is_absolute(text := step.options.get(key, ""))
    }
    sources = [find(each) if isinstance(each, str) else each for each in step.sources]
    return step.copy(sources=sources, options=step.options | named)


def _search(folder: Path, name: str) -> Path | None:
    searched = 0
    for parent, _, names in os.walk(folder):
        if name in names:
            return Path(parent, name)
        if (searched := searched + len(names) + 1) > MAX_SEARCHED:
            break
    return None


def check_sources(scene: bpy.types.Scene, step: Step, owner: str) -> None:
    """Refuse to redo a step whose files or objects are gone."""
    tool = TOOLS[step.tool]
    if missing := list_missing_files(step):
        raise InputError(
            f"The step {tool.label} of {owner} needs {format_names(missing)}, which "
            f"{'is' if len(missing) == 1 else 'are'} missing. Relink (--relink) finds files in a folder that you name."
        )
    if any(not isinstance(each, str) and (each is None or each.name not in scene.objects) for each in step.sources):
        raise InputError(
            f"The step {tool.label} of {owner} read an object that is gone, or heights from a script. "
            f"Give it files (--set {step.tool}.{tool.files and tool.files.key}=FILE), or use the tool anew."
        )


def open_sources(step: Step) -> list[Any]:
    """Return a step's sources as paths and objects."""
    return [Path(each) if isinstance(each, str) else each for each in step.sources]


def is_alike(old: Step, new: Step) -> bool:
    """Return whether a step would give the same result as an earlier one. A file that has only moved is the same."""

    def describe(step: Step) -> tuple[Any, ...]:
        files = list_files(step)
        options = {key: value for key, value in vars(get_options(step)).items() if value not in files}
        return step.tool, step.region, step.stamps, [each in files or each for each in step.sources], options

    return not (new.is_new or new.is_forced) and describe(old) == describe(new)
