"""Wildcards in the names of input files. The shells of Windows expand none, and job files have no shell."""

import glob
import re
from argparse import Namespace
from pathlib import Path

from ..core.base.errors import InputError
from ..core.base.report import pad_numbers
from .flags import FILE_FLAGS


def has_wildcard(path: Path) -> bool:
    """Return whether a name stands for others. One that a file really has does not."""
    return bool(re.search(r"[*?]", str(path))) and not path.exists()


def expand_wildcards(flags: Namespace, strict: bool = True) -> None:
    """Replace each input that has * or ? by its files. With `strict`, one that matches none is refused."""
    for key in [key for key, files in FILE_FLAGS.items() if not files.is_single]:
        if given := getattr(flags, key, None):
            setattr(flags, key, [each for path in given for each in _expand(path, strict)])


def _expand(path: Path, strict: bool) -> list[Path]:
    if not has_wildcard(path):
        return [path]
    # Brackets are common in folders' names, so they stay text.
    found = [Path(each) for each in glob.glob(str(path).replace("[", "[[]"))]  # noqa: PTH207 - it may be absolute
    files = sorted(filter(Path.is_file, found), key=lambda each: pad_numbers(str(each)))
    if strict and not files:
        raise InputError(f"No file matches {path}. Check the folder and the name.")
    return files or [path]
