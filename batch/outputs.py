"""What `-o` asks for, and the report as a file."""

import json
import os
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from ..core.base.atomic_writes import prepare_folder, write_atomically
from ..core.base.errors import InputError
from ..core.base.options import ONLINE, is_file_name
from ..core.base.report import Report, report_written
from .flags import FILE_FLAGS, FILE_OPTIONS

LONGEST_NAME = 240  # bytes, with room for the ending of a folder of frames
REPORT_FORMAT = 1
VIDEO_KINDS = (".mp4", ".gif", ".webp")
RENDERED_KINDS = (".png", "frames", *VIDEO_KINDS)
# In the order of writing: the quick ones first, so that they are there if a render is stopped.
KINDS = (".tif", ".blend", ".toml", ".glb", *RENDERED_KINDS, ".json")


@dataclass(frozen=True)
class Output:
    """A file to write. Its kind is its extension, or "frames" for a folder."""

    path: Path
    kind: str


def list_inputs(flags: Namespace) -> list[Path]:
    """Return the files that a command reads."""
    named = [Path(text) for key in FILE_OPTIONS if is_file_name(text := getattr(flags, key, "") or "")]
    given = [
        path
        for key, files in FILE_FLAGS.items()
        for path in list_paths(flags, key)
        if str(path) != ONLINE and (is_file_name(str(path)) or not files.can_be_curve)
    ]
    return [*given, *named, *list_paths(flags, "job")]


def list_paths(flags: Namespace, key: str) -> list[Path]:
    """Return what a flag that takes one file, or several, was given."""
    given = getattr(flags, key, None) or []
    return given if isinstance(given, list) else [given]


def parse_outputs(names: list[str], inputs: list[Path]) -> list[Output]:
    """Return the outputs in the order of writing. None may be one of the `inputs`."""
    outputs = []
    for name in names:
        path = Path(name)
        kind = "frames" if name.endswith(("/", os.sep)) else path.suffix.lower().replace(".tiff", ".tif")
        if kind not in KINDS:
            raise InputError(
                f"{name} does not say what to make. "
                "End it in .blend, .mp4, .gif, .webp, .png, .glb, .tif, .json, .toml, or / for frames."
            )
        if any(len(os.fsencode(part)) > LONGEST_NAME for part in path.parts):
            raise InputError(f"{name[:40]}... has too long a name. Choose a shorter one.")
        if kind != "frames" and path.is_dir():
            raise InputError(f"{name} is a folder. Choose another name.")
        if path.resolve() in [each.resolve() for each in inputs]:
            raise InputError(f"{name} is also an input, and would be lost. Choose another name.")
        outputs.append(Output(path, kind))
    return sorted(outputs, key=lambda output: KINDS.index(output.kind))


def check_writable(outputs: list[Output]) -> None:
    """Make the outputs' folders before the work, so that hours of rendering are not lost to a wrong one."""
    for output in outputs:
        prepare_folder(output.path if output.kind == "frames" else output.path.parent)


def write_report(path: Path, command: str, report: Report) -> Report:
    """Write a command's report as JSON. docs/stored-data.md gives the format."""
    text = json.dumps({"format": REPORT_FORMAT, "command": command, **report.to_dict()}, indent=2, allow_nan=False)
    with write_atomically(path) as draft:
        draft.write_text(text + "\n", "ascii")
    return report_written(path)
