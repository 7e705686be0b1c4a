"""A picture is written here as a PNG."""

from pathlib import Path

import numpy as np
from PIL import Image

from ...base.arrays import RasterStack


def write_png(path: Path, pixels: RasterStack) -> None:
    """Write `pixels`, which are bytes, (channels, rows, columns), with the top row first."""
    Image.fromarray(np.moveaxis(pixels, 0, 2) if len(pixels) > 1 else pixels[0]).save(path, "PNG", compress_level=3)
