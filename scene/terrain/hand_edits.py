"""This module notices, by checksums, what the artist has changed by hand since a terrain's last step."""

import zlib

import bpy
import numpy as np

from ..data.attributes import ATTRIBUTE_KINDS, get_attribute
from ..data.fcurves import find_fcurve
from ..data.objects import TOWN_PART
from ..data.shape_keys import read_shapes
from .history import History

_DRAPE = "Terralapse Drape"


def compute_mesh_checksum(obj: bpy.types.Object) -> str:
    """Return a checksum of all that redoing a step would not carry over, in the terrain and in its town."""
    total = 0
    for mesh in [each.data for each in (obj, *_list_town_meshes(obj))]:
        names = [key.name for key in mesh.shape_keys.key_blocks] if mesh.shape_keys else []
        total = zlib.crc32(repr(names).encode(), total)
        for shape in read_shapes(mesh):
            total = zlib.crc32(np.ascontiguousarray(shape.T).data, total)
        for name in sorted(each.name for each in mesh.attributes if _is_lost_in_redo(each)):
            if (values := get_attribute(mesh, name)).any():  # Edit Mode drops a layer that is empty
                total = zlib.crc32(values.data, total)
    return f"{total:08x}"


def _list_town_meshes(obj: bpy.types.Object) -> list[bpy.types.Object]:
    parts = [each for each in obj.children if TOWN_PART in each and each.type == "MESH"]
    return sorted(parts, key=lambda each: each["terralapse_role"])


def _is_lost_in_redo(attribute: bpy.types.Attribute) -> bool:
    name = attribute.name
    is_ours = name.startswith((".", "terralapse_")) or name == _DRAPE
    is_between = attribute.domain in ("CORNER", "EDGE") and attribute.data_type in ATTRIBUTE_KINDS
    return name == ".corner_vert" or (is_between and not is_ours)


def is_edited(obj: bpy.types.Object, history: History) -> bool:
    """Return whether the mesh has changed since the last step."""
    return history.checksum is not None and history.checksum != compute_mesh_checksum(obj)


def compute_curve_checksums(mesh: bpy.types.Mesh) -> dict[str, str]:
    """Return a checksum of the F-curve of each shape key that has one, by the key's name."""
    found = {}
    for key in mesh.shape_keys.key_blocks if mesh.shape_keys else []:
        if curve := find_fcurve(key, "value"):
            points = [(p.co[:], p.handle_left[:], p.handle_right[:], p.interpolation) for p in curve.keyframe_points]
            found[key.name] = f"{zlib.crc32(repr((points, len(curve.modifiers), curve.mute)).encode()):08x}"
    return found


def list_own_curves(mesh: bpy.types.Mesh, history: History) -> set[str]:
    """Return the names of the shape keys whose F-curves the artist has made, changed or deleted."""
    now = compute_curve_checksums(mesh)
    blocks = mesh.shape_keys.key_blocks if mesh.shape_keys else {}
    return {name for name in {*now, *history.curves} if name in blocks and now.get(name) != history.curves.get(name)}


def note_curves(mesh: bpy.types.Mesh, history: History, own_curves: set[str]) -> None:
    """Note the F-curves of the shape keys in the history as our work, except for those that are the artist's."""
    history.curves = compute_curve_checksums(mesh) | dict.fromkeys(own_curves, "")
