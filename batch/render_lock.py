"""A claim on a folder of frames. Renders of one scene may share it, and another scene's has to wait."""

import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.base.atomic_writes import prepare_folder
from ..core.base.errors import InputError


@contextmanager
def claim_folder(folder: Path, fingerprint: str) -> Iterator[None]:
    """Hold the folder for the scene with this fingerprint. The system ends the claim of a process that dies."""
    prepare_folder(folder)
    own = folder / f".{fingerprint}-{secrets.token_hex(4)}.lock"
    try:
        with own.open("wb") as file:
            with suppress(OSError):  # a disk that knows no locks; the stamps are checked again before encoding
                _lock(file.fileno())
            if any(_is_held(each) for each in folder.glob(".*.lock") if not each.name.startswith(f".{fingerprint}")):
                raise InputError(
                    f"Another scene is being rendered into {folder}. Wait for it, stop it, or choose another name."
                )
            yield
    finally:
        for each in folder.glob(".*.lock"):  # sweeps up after a render that was killed
            _is_held(each)
        with suppress(OSError):
            own.unlink()


def _lock(descriptor: int) -> None:
    if sys.platform != "win32":  # where a file that is open cannot be removed, which does as well
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _is_held(claim: Path) -> bool:
    """Return whether a claim's process is still at work, and remove the claim if it is not."""
    try:
        if sys.platform != "win32":
            with os.fdopen(os.open(claim, os.O_WRONLY), "wb") as file:
                _lock(file.fileno())
        claim.unlink()
    except OSError as error:
        return isinstance(error, PermissionError if sys.platform == "win32" else BlockingIOError)
    return False
