"""Asking the readers for a file. Only an EXR needs Blender."""

from dataclasses import replace
from pathlib import Path

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.base.options import read_options
from ...core.base.progress import Progress
from ...core.io.options import FileOptions
from ...core.io.request import ReadRequest


def make_request(options: FileOptions, progress: Progress) -> ReadRequest:
    """Return what the readers are asked for, with the options' text checked."""
    return ReadRequest.from_options(options, progress, _read_exr)


def check_no_file_options(name: str, options: object, *allowed: str) -> None:
    """Refuse options for reading files where `name` is already read, rather than pass over them."""
    given = replace(read_options(FileOptions, options), **{each: getattr(FileOptions, each) for each in allowed})
    if named := [key for key, value in vars(given).items() if value != getattr(FileOptions, key)]:
        raise InputError(
            f"{name} is taken as it is. Leave out the options that are for reading elevation files: {', '.join(named)}."
        )


def _read_exr(path: Path) -> Array:
    from ...scene.data.images import read_exr

    return read_exr(path)
