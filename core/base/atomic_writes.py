"""Writing a file so that an older one of the same name survives any failure."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .drafts import check_draft
from .errors import InputError


def prepare_folder(folder: Path) -> None:
    """Create a folder, and make sure that it can be written in."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _make_scratch(folder).rmdir()
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another folder.") from error


def _make_scratch(folder: Path) -> Path:
    """Make a folder of a new name. On Windows, mkdtemp hangs where it may not write, and locks other users out."""
    scratch = folder / f".terralapse-{secrets.token_hex(6)}"
    scratch.mkdir()
    return scratch


@contextmanager
def make_scratch_beside(path: Path) -> Iterator[Path]:
    """Yield an empty folder on the same disk as `path`, so that what is made there can be renamed into place."""
    prepare_folder(path.parent)
    scratch = _make_scratch(path.parent).resolve()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def write_atomically(path: Path) -> Iterator[Path]:
    """Yield a name to write to. The file becomes `path` only if the block finishes, and left it whole."""
    with make_scratch_beside(path) as scratch:
        draft = scratch / f"draft{path.suffix.lower()}"
        try:
            yield draft
            check_draft(draft)
            draft.replace(path)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
