"""What a .blend holds, as bytes by which to tell that it has changed."""

import glob
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from .attributes import ATTRIBUTE_KINDS, get_attribute

_NOT_RENDERED = {"all_ids", "brushes", "palettes", "screens", "window_managers", "workspaces"}
# What differs between two runs of one script, or leads back to what has been seen.
_VOLATILE = {
    "depsgraph",
    "original",
    "preview",
    "rna_type",
    "tag",
    "tool_settings",
    "select",
    "is_runtime_data",
    "linear_colorspace_settings",
    "terralapse",  # the sidebar
    "terralapse_step",
    "terralapse_steps",
}
# These hold a value for each vertex or pixel, which is read as one block instead.
_BULK = {
    "Mesh": ("vertices", "edges", "loops", "polygons", "attributes", "color_attributes", "vertex_colors"),
    "MeshUVLoopLayer": ("data", "uv", "pin", "vertex_selection", "edge_selection"),
    "ShapeKey": ("data", "points"),
    "Image": ("pixels",),
    "ImagePackedFile": ("filepath",),  # where it was packed from, which no longer matters
}
_DERIVED = ("loop_triangle", "_normals")


def dump_geometry() -> Iterator[bytes]:
    """Yield the objects' transforms, and the meshes' faces, attributes and shape keys."""
    for obj in bpy.data.objects:
        yield np.array(obj.matrix_basis).tobytes()
    for mesh in bpy.data.meshes:
        for name in sorted(each.name for each in mesh.attributes if each.data_type in ATTRIBUTE_KINDS):
            if name == ".corner_vert" or not (name.startswith(".") or mesh.attributes[name].domain == "EDGE"):
                yield get_attribute(mesh, name).tobytes()
        points = np.empty(3 * len(mesh.vertices), np.float32)
        for key in mesh.shape_keys.key_blocks if mesh.shape_keys else []:
            key.points.foreach_get("co", points)
            yield points.tobytes()


def dump_settings() -> Iterator[bytes]:
    """Yield all else that a script can change: every property of every datablock, vertex weights and pixels."""
    kinds = [each.identifier for each in bpy.data.bl_rna.properties if each.type == "COLLECTION"]
    blocks = [block for kind in kinds if kind not in _NOT_RENDERED for block in getattr(bpy.data, kind)]
    pending = [block for block in blocks if not (isinstance(block, bpy.types.Image) and block.source == "VIEWER")]
    numbers = {_identify(block): number for number, block in enumerate(pending)}

    def refer(struct: Any) -> int | None:
        """Return a number for a struct, which is dumped in its turn if it is new."""
        if struct is None:
            return None
        if _identify(struct) not in numbers:
            numbers[_identify(struct)] = len(pending)
            pending.append(struct)
        return numbers[_identify(struct)]

    for struct in pending:
        yield repr([*_list_values(struct, refer), *_list_contents(struct)]).encode()


def _identify(struct: Any) -> tuple[str, int]:
    return struct.bl_rna.identifier, struct.as_pointer()


def _list_values(struct: Any, refer: Any) -> Iterator[Any]:
    bulk = _BULK.get(struct.bl_rna.identifier, ())
    yield struct.bl_rna.identifier
    for each in struct.bl_rna.properties:
        name = each.identifier
        if name in _VOLATILE or name in bulk or (bulk and any(part in name for part in _DERIVED)):
            continue
        if each.type == "POINTER":
            yield refer(getattr(struct, name, None))
        elif each.type == "COLLECTION":
            yield [refer(item) for item in getattr(struct, name, ())]
        elif not each.is_readonly:
            value = getattr(struct, name, None)
            yield (
                np.array(value).tolist()
                if getattr(each, "is_array", False)
                else sorted(value)
                if isinstance(value, set)
                else value
            )


def _list_contents(struct: Any) -> Iterator[Any]:
    """Yield what is no property: custom properties, a modifier's inputs, vertex weights and a picture's pixels."""
    try:
        custom = [
            (name, value)
            for name, value in struct.items()
            if name not in struct.bl_rna.properties and name not in _VOLATILE
        ]
    except (AttributeError, TypeError):  # this type can have none
        custom = []
    for name, value in custom:
        yield (
            name,
            value.to_dict() if hasattr(value, "to_dict") else value.to_list() if hasattr(value, "to_list") else value,
        )
    if isinstance(struct, bpy.types.Object) and struct.type == "MESH" and struct.vertex_groups:
        yield [(each.group, each.weight) for vertex in struct.data.vertices for each in vertex.groups]
    if isinstance(struct, bpy.types.Image) and struct.is_dirty:
        pixels = np.empty(len(struct.pixels), np.float32)
        struct.pixels.foreach_get(pixels)
        yield zlib.crc32(pixels.data)
    if isinstance(struct, bpy.types.PackedFile):
        yield zlib.crc32(struct.data)


def list_external_files() -> list[Path]:
    """Return the textures, libraries and the like that are not in the .blend, with all files of a numbered series."""
    found = set()
    for path in map(Path, bpy.utils.blend_paths(absolute=True, packed=False)):
        found |= {path, *path.parent.glob(re.sub(r"<\w+>", "*", glob.escape(path.name)))} if path.name else set()
    for image in bpy.data.images:
        if image.source == "SEQUENCE":
            path = Path(bpy.path.abspath(image.filepath, library=image.library))
            found |= set(path.parent.glob(f"{glob.escape(path.stem.rstrip('0123456789'))}*{path.suffix}"))
    return sorted(path for path in found if path.is_file())
