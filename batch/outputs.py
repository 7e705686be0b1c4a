"""What `-o` asks for."""

import os
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..core.base.atomic_writes import prepare_folder
from ..core.base.errors import InputError
from ..core.base.report import Report

# In the order of writing: the quick ones first, so that they are there if a render is stopped.
LONGEST_NAME = 240  # bytes, with room for the ending of a folder of frames
VIDEO_KINDS = (".mp4", ".gif", ".webp")
KINDS = (".tif", ".blend", ".png", "frames", *VIDEO_KINDS)


@dataclass(frozen=True)
class Output:
    path: Path
    kind: str


@dataclass(frozen=True)
class Made:
    """What a command has done to the scene."""

    report: Report
    write_grid: Callable[[Path], Report]  # what a .tif holds


def list_inputs(flags: Namespace) -> list[Path]:
    """The files that a command reads. `survey` and `curve` may name objects instead."""
    named = [
        Path(text) for key in ("survey", "curve") if Path(text := getattr(flags, key, "") or "").suffix[1:].isalpha()
    ]
    given = [path for key in ("files", "epochs", "targets") for path in getattr(flags, key, None) or []]
    return [*given, *named, *filter(None, [getattr(flags, "drape", None), getattr(flags, "osm", None)])]


def parse_outputs(names: list[str], inputs: list[Path]) -> list[Output]:
    outputs = []
    for name in names:
        path = Path(name)
        kind = "frames" if name.endswith(("/", os.sep)) else path.suffix.lower().replace(".tiff", ".tif")
        if kind not in KINDS:
            raise InputError(
                f"{name} does not say what to make. End it in .blend, .mp4, .gif, .webp, .png, .tif, or / for frames."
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
    """Before the work, so that hours of rendering are not lost to a wrong folder."""
    for output in outputs:
        prepare_folder(output.path if output.kind == "frames" else output.path.parent)


def wants_a_scene(flags: Namespace) -> bool:
    """A GeoTIFF alone needs no mesh."""
    return any(output.kind != ".tif" for output in parse_outputs(flags.output, []))
