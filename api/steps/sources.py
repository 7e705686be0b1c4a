"""A step's files and objects: noting them, finding them again, and telling whether they have changed."""

import os
import zlib
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import bpy
import numpy as np

from ...core.base.errors import InputError
from ...core.base.options import FILE_OR_OBJECT_KEYS, is_file_name
from ...core.base.report import format_names
from ...scene.data.paths import resolve_path
from ...scene.terrain.history import Step
from .catalogue import TOOLS

STAMPED_BYTES = 1 << 20  # at each end of a file, and in its middle
MAX_SEARCHED = 50_000  # files in a folder to relink from


def make_step(scene: bpy.types.Scene, tool: str, options: Any, sources: Sequence[Any] = (), **more: Any) -> Step:
    """Return the step for a use of a tool. Of its `sources`, only paths and objects can be read again."""
    kept = [
        os.path.abspath(each) if isinstance(each, Path) else each if isinstance(each, bpy.types.Object) else None  # noqa: PTH100
        for each in sources
    ]
    values = make_paths_absolute(scene, asdict(options))
    return stamp_sources(Step(tool, values, kept, frame=scene.frame_current, **more))


def forget_outputs(step: Step) -> Step:
    """Return a step that has run without the chart that it wrote, which a redo is not to write over."""
    return replace(step, options={name: value for name, value in step.options.items() if name != "comparison"})


def make_paths_absolute(scene: bpy.types.Scene, values: dict[str, Any]) -> dict[str, Any]:
    """Return options whose files no longer depend on the current folder."""
    named = [
        key for key in FILE_OR_OBJECT_KEYS if _names_file(values.get(key, "")) and values[key] not in scene.objects
    ]
    return values | {key: str(path.absolute()) for key in named if (path := resolve_path(values[key])).exists()}


def _names_file(text: str) -> bool:
    return bool(text) and is_file_name(text)


def stamp_sources(step: Step) -> Step:
    """Return the step with a stamp of each of its files as it is now."""
    return replace(step, stamps=[_stamp(Path(each)) for each in list_files(step)])


def stamp_targets(obj: bpy.types.Object, step: Step) -> Step:
    """Return a fit's step with where its targets are. While they stay there, so does the Z scale that it notes."""
    collection = bpy.data.collections.get(step.options.get("collection", "")) if step.tool == "fit" else None
    if collection is None:
        return step
    # One that is animated is somewhere else on each frame.
    places = [np.round(each.matrix_basis, 3).tolist() for each in collection.all_objects if not each.animation_data]
    placed = f"{zlib.crc32(repr(sorted(places)).encode()):08x}"
    return step if placed == step.placed else replace(step, placed=placed, scale=obj.scale.z)


def has_changed_files(step: Step) -> bool:
    """Return whether a file that is there differs from the one that the step read."""
    return any(now and now != then for now, then in zip(stamp_sources(step).stamps, step.stamps, strict=False))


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
    named = [text for key in FILE_OR_OBJECT_KEYS if _is_absolute(text := step.options.get(key, ""))]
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

    named = {key: find(text) for key in FILE_OR_OBJECT_KEYS if _is_absolute(text := step.options.get(key, ""))}
    sources = [find(each) if isinstance(each, str) else each for each in step.sources]
    return replace(step, sources=sources, options=step.options | named)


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
            f"Give it files (--set {step.tool}.{tool.sources}=FILE), or use the tool anew."
        )


def open_sources(step: Step) -> list[Any]:
    """Return a step's sources as paths and objects."""
    return [Path(each) if isinstance(each, str) else each for each in step.sources]
