"""Writing a picture."""

from pathlib import Path

import numpy as np
from PIL import Image

from ...base.arrays import Array


def write_png(path: Path, pixels: Array) -> None:
    """`pixels` are bytes, (channels, rows, columns), top row first."""
    Image.fromarray(np.moveaxis(pixels, 0, 2) if len(pixels) > 1 else pixels[0]).save(path, "PNG", compress_level=3)
