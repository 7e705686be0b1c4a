"""Each frame and film carries a stamp that says what it was rendered from. It is written and checked here."""

import struct
from pathlib import Path

from PIL import Image, PngImagePlugin

STAMP_KEY = b"terralapse\0"
_HEADER = 33  # a PNG's signature and first chunk


def stamp_frame(path: Path, stamp: str) -> None:
    """Write `stamp` into a PNG as a text chunk."""
    data = path.read_bytes()
    with path.open("wb") as file:
        file.write(data[:_HEADER])
        PngImagePlugin.putchunk(file, b"tEXt", STAMP_KEY + stamp.encode())
        file.write(data[_HEADER:])


def read_frame_stamp(path: Path) -> str | None:
    """Return a PNG's stamp: empty for somebody else's picture, and None for one that is missing or damaged."""
    try:
        with Image.open(path, formats=["PNG"]) as picture:
            stamp = picture.info.get(STAMP_KEY[:-1].decode(), "")
            picture.verify()
        with path.open("rb") as file:
            file.seek(-8, 2)
            return stamp if file.read(4) == b"IEND" else None
    except (OSError, SyntaxError, ValueError, IndexError, struct.error):
        return None


def read_picture_size(path: Path) -> tuple[int, int]:
    """Return the picture's width and height in pixels."""
    with Image.open(path) as picture:
        return picture.size


def stamp_video(path: Path, stamp: str) -> None:
    """Append `stamp` to an MP4, in a box that players skip."""
    with path.open("ab") as file:
        file.write(struct.pack(">I4s", 8 + len(STAMP_KEY) + len(stamp), b"free") + STAMP_KEY + stamp.encode())


def has_stamp(film: Path, stamp: str) -> bool:
    """Return whether `film` has `stamp`. Each kind of film has it at its end, so one that was cut short has none."""
    if not film.is_file():
        return False
    with film.open("rb") as file:
        file.seek(max(film.stat().st_size - 200, 0))
        return STAMP_KEY + stamp.encode() in file.read()
