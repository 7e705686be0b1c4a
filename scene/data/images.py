"""This module reads and packs images through Blender's own loader."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...core.base.atomic_writes import write_atomically
from ...core.base.errors import InputError


def read_exr(path: Path) -> Array:
    """Return an EXR's values as they are stored, (rows, columns, channels), top row first."""
    image = bpy.data.images.load(str(path.absolute()))
    try:
        image.colorspace_settings.is_data = True
        width, height = image.size
        if not width or not len(image.pixels):
            raise InputError(f"{path.name} is damaged, cut short or has layers. Export it as a plain EXR or a TIFF.")
        values = np.empty(len(image.pixels), np.float32)
        image.pixels.foreach_get(values)
        return values.reshape(height, width, -1)[::-1]
    finally:
        bpy.data.images.remove(image)


def pack_image(name: str, save: Callable[[Path], object]) -> bpy.types.Image:
    """Return a new image, packed into the .blend, from the PNG that `save` writes."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "picture.png")
        with write_atomically(path) as draft:
            save(draft)
        image = bpy.data.images.load(str(path))
        image.pack()
    image.name, image.filepath_raw = name, f"//{name}.png"
    return image
