"""What a scene holds, as bytes by which to tell that it has changed."""

import glob
import re
from collections.abc import Iterator
from pathlib import Path

import bpy
import numpy as np

from .attributes import ATTRIBUTE_KINDS, get_attribute


def dump_geometry() -> Iterator[bytes]:
    """All that we take from the artist's data files."""
    for obj in bpy.data.objects:
        yield np.array(obj.matrix_basis).tobytes()
    for mesh in bpy.data.meshes:
        for name in sorted(
            each.name for each in mesh.attributes if each.data_type in ATTRIBUTE_KINDS and not each.is_internal
        ):
            yield get_attribute(mesh, name).tobytes()
        points = np.empty(3 * len(mesh.vertices), np.float32)
        for key in mesh.shape_keys.key_blocks if mesh.shape_keys else []:
            key.points.foreach_get("co", points)
            yield points.tobytes()


def list_external_files() -> list[Path]:
    """Textures, libraries and the like that are not in the .blend, with all the files of a numbered series."""
    found = set()
    for path in map(Path, bpy.utils.blend_paths(absolute=True, packed=False)):
        found |= {path, *path.parent.glob(re.sub(r"<\w+>", "*", glob.escape(path.name)))} if path.name else set()
    for image in bpy.data.images:
        if image.source == "SEQUENCE":
            path = Path(bpy.path.abspath(image.filepath, library=image.library))
            found |= set(path.parent.glob(f"{glob.escape(path.stem.rstrip('0123456789'))}*{path.suffix}"))
    return sorted(path for path in found if path.is_file())
