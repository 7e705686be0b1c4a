"""A fingerprint of all that decides a render's pixels. Frames with another are never used."""

import hashlib
from argparse import Namespace
from pathlib import Path
from typing import Any

import bpy

from ..scene.data.contents import dump_geometry, list_external_files

ROOT = Path(__file__).resolve().parent.parent
_WITHOUT_EFFECT = ("output", "frame_range", "farm", "farm_options", "comparison", "fingerprint")
_MAY_BE_FILES = ("survey", "curve")


def fingerprint_command(flags: Namespace) -> str:
    """After the command has made its scene. Files count by their contents, so that a project can be moved."""

    def told(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [told(name, each) for each in value]
        if isinstance(value, Path) and value.suffix.lower() == ".blend":
            return flags.fingerprint or _hash_file(value)  # a job saves its scene anew on each run, in other bytes
        if isinstance(value, Path) or (name in _MAY_BE_FILES and Path(value).is_file()):
            return Path(value).name, _hash_file(Path(value))
        return value

    settings = {name: told(name, value) for name, value in sorted(vars(flags).items()) if name not in _WITHOUT_EFFECT}
    code = sorted(path for folder in ("core", "scene", "api") for path in (ROOT / folder).rglob("*.py"))
    files = [_hash_file(path) for path in (*code, *list_external_files())]
    total = hashlib.sha256(repr((settings, files, bpy.app.version[:2])).encode())
    # A file's meaning can also hang on others beside it, such as a .prj.
    from_blend = getattr(flags, "files", [Path()])[0].suffix.lower() == ".blend"
    for part in [] if from_blend and flags.command in ("render", "flyover", "look") else dump_geometry():
        total.update(part)
    return total.hexdigest()[:24]


def _hash_file(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
