"""Looping GIF and WebP animations are written here."""

from itertools import pairwise
from pathlib import Path
from typing import Any

from PIL import Image

from .stamps import STAMP_KEY

_PALETTE_FRAMES = 8


def write_animation(path: Path, frames: list[Path], fps: float, stamp: str) -> None:
    """Write `frames` as a GIF or a WebP that loops, for a web page, with `stamp` at its end."""
    pictures, mark = [Image.open(frame).convert("RGB") for frame in frames], STAMP_KEY + stamp.encode()
    unit = 10 if path.suffix == ".gif" else 1  # milliseconds
    ends = [unit * round(index * 1000 / fps / unit) for index in range(len(frames) + 1)]
    save_options: dict[str, Any] = {
        "save_all": True,
        "loop": 0,
        "duration": [max(b - a, 2 * unit) for a, b in pairwise(ends)],
    }
    if path.suffix == ".webp":
        pictures[0].save(path, append_images=pictures[1:], quality=72, xmp=b"<!--" + mark + b"-->", **save_options)
        return
    # One palette for all, or the colours would flicker.
    some, (width, height) = pictures[:: -(-len(pictures) // _PALETTE_FRAMES)], pictures[0].size
    sheet = Image.new("RGB", (width, height * len(some)))
    for index, picture in enumerate(some):
        sheet.paste(picture, (0, index * height))
    palette = sheet.quantize()
    pictures = [picture.quantize(palette=palette) for picture in pictures]
    pictures[0].save(path, append_images=pictures[1:], **save_options)
    with path.open("r+b") as file:  # a comment, before the closing byte
        file.seek(-1, 2)
        file.write(b"!\xfe" + bytes([len(mark)]) + mark + b"\0;")
