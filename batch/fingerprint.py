"""A fingerprint of all that decides a render's pixels. Frames with another are never used."""

import hashlib
from argparse import Namespace
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import bpy

from ..scene.data.contents import dump_geometry, dump_settings, list_external_files
from ..scene.data.frame_sampling import go_to_frame
from ..scene.render.rendering import silence_blender
from .flags import FILE_OPTIONS

BY_CONTENT = "scene"  # for a copy of an open scene, which is saved in other bytes each time
ROOT = Path(__file__).resolve().parent.parent
_WITHOUT_EFFECT = (
    "output",
    "frame_range",
    "farm",
    "farm_options",
    "device",
    "comparison",
    "fingerprint",
    "shot_report",
)


def fingerprint_command(flags: Namespace) -> str:
    """Return that of the scene which a command has made. Files count by content, so that a project can be moved."""
    if flags.fingerprint == BY_CONTENT:
        go_to_frame(bpy.context.scene, bpy.context.scene.frame_start)
        return fingerprint_scene(with_file=False)

    def describe(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [describe(name, each) for each in value]
        if isinstance(value, Path) and value.suffix.lower() == ".blend":
            return flags.fingerprint or _hash_file(value)  # a job saves its scene anew on each run, in other bytes
        if isinstance(value, Path) or (name in FILE_OPTIONS and Path(value).is_file()):
            return Path(value).name, _hash_file(Path(value))
        return value

    settings = {name: describe(name, each) for name, each in sorted(vars(flags).items()) if name not in _WITHOUT_EFFECT}
    code = sorted(path for folder in ("core", "scene", "api") for path in (ROOT / folder).rglob("*.py"))
    # A file's meaning can also hang on others beside it, such as a .prj.
    from_blend = getattr(flags, "files", [Path()])[0].suffix.lower() == ".blend"
    geometry = [] if from_blend and flags.command in ("render", "flyover", "look") else dump_geometry()
    return _hash(chain([repr(settings).encode()], geometry), code)


def fingerprint_scene(with_file: bool = True) -> str:
    """Return that of a scene which a script has made, from the scene and the file that it was opened from."""
    bpy.context.view_layer.update()
    with silence_blender(Path(bpy.data.filepath)):  # it warns of each setting that has no value
        return _hash(chain(dump_settings(), dump_geometry()), [Path(bpy.data.filepath)] if with_file else [])


def _hash(parts: Iterable[bytes], files: list[Path]) -> str:
    total = hashlib.sha256(
        repr(([_hash_file(each) for each in (*files, *list_external_files())], bpy.app.version[:2])).encode()
    )
    for part in parts:
        total.update(part)
    return total.hexdigest()[:24]


def _hash_file(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
