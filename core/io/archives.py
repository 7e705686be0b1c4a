"""Archives are unpacked here: .zip, .gz and .bz2."""

import bz2
import gzip
import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from ..base.errors import InputError
from .damage import make_damage_error

MAX_BYTES = 8_000_000_000  # bytes, unpacked
MAX_FILES = 5000
_STREAMS = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open}
_FAILURES = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError, ValueError)


def is_archive(path: Path, head: bytes) -> bool:
    """Return whether the file that begins with `head` is a zip, gzip or bzip2 archive."""
    # Raw heights can begin with any bytes.
    return head.startswith(b"PK\x03\x04") or (head[:3] in _STREAMS and path.suffix.lower() in (".gz", ".bz2"))


def unpack(path: Path, head: bytes, folder: Path) -> list[Path]:
    """Write the files in the archive `path` under `folder`, and return their paths."""
    room = min(MAX_BYTES, shutil.disk_usage(folder).free // 2)
    try:
        if head[:3] in _STREAMS:
            with _STREAMS[head[:3]](path) as stream:  # type: ignore[operator]
                _copy(path, stream, folder / path.stem, room)
            return [folder / path.stem]
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
            if any(each.flag_bits & 1 for each in members):
                raise InputError(f"{path.name} has a password. Unpack it first.")
            if len(members) > MAX_FILES or sum(each.file_size for each in members) > room:
                raise _make_size_error(path, room)
            # `extract` keeps every name inside the folder.
            return [Path(archive.extract(each, folder)) for each in members if PurePosixPath(each.filename).name]
    except _FAILURES as error:
        raise make_damage_error(path.name, "Download it again.") from error


def _copy(path: Path, stream: IO[bytes], target: Path, room: int) -> None:
    """Write `stream` to `target`, and refuse more than `room` bytes."""
    with target.open("wb") as file:
        while block := stream.read(2**22):
            if file.tell() + len(block) > room:
                raise _make_size_error(path, room)
            file.write(block)


def _make_size_error(path: Path, room: int) -> InputError:
    return InputError(f"{path.name} unpacks to over {room / 1e9:.1f} GB or {MAX_FILES:,} files. Unpack what you need.")
