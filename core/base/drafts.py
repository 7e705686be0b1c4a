"""Whether a file was written to its end. Several libraries, and Blender, keep quiet about a full disk."""

import os
import struct
from pathlib import Path
from typing import BinaryIO

_ENDINGS = {".png": b"IEND\xaeB`\x82", ".gif": b";"}
# Where a format states its own length, and the bytes that this leaves out.
_LENGTHS = {".glb": (8, 0), ".webp": (4, 8)}


def check_draft(path: Path) -> None:
    """Raise OSError unless the file is whole and on the disk. A network's disk may tell only now that it is full."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
        if not _is_whole(file, path.suffix, path.stat().st_size):
            raise OSError("it came out damaged, as on a full disk")


def _is_whole(file: BinaryIO, suffix: str, size: int) -> bool:
    if suffix == ".mp4":
        return _do_boxes_add_up(file, size)
    if suffix in _LENGTHS:
        start, left_out = _LENGTHS[suffix]
        return size > 12 and int.from_bytes(file.read(12)[start : start + 4], "little") + left_out == size
    file.seek(max(size - 32, 0))
    tail = file.read()
    return b"ENDB" in tail if suffix == ".blend" else tail.endswith(_ENDINGS.get(suffix, b""))


def _do_boxes_add_up(file: BinaryIO, end: int) -> bool:
    kinds = set()
    while len(head := file.read(16)) >= 8:
        size, kind = struct.unpack(">I4s", head[:8])
        size = int.from_bytes(head[8:], "big") if size == 1 else size
        if size < 8:
            return False
        kinds.add(kind)
        file.seek(size - len(head), 1)
    return file.tell() == end and {b"moov", b"mdat"} <= kinds
