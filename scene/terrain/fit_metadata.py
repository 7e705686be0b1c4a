"""This module stores a fit's metadata on a mesh, and uses it to take the fit's shape keys and vertices out again."""

import bpy
import numpy as np

from ...core.fit.restoration import make_restoration_marks, make_restoring_edit
from ...core.mesh.edit import MeshEdit
from ...core.mesh.mesh import Mesh
from ..data.attributes import get_attribute, remove_attributes, set_attribute
from ..data.fcurves import remove_fcurve
from ..data.mesh_editing import apply_edit, read_mesh
from ..data.objects import FORMAT

FIT, TOWN = "fit", "town"  # a town is fitted too, and marked apart
FIT_KEY = "Fit"


def _get_stored_names(kind: str) -> tuple[str, str, str]:
    """Return the names of the metadata property, and of the attributes that mark faces and corners."""
    return f"terralapse_{kind}", f"terralapse_{kind}_face", f"terralapse_{kind}_corner"


def has_fit(obj: bpy.types.Object, kind: str) -> bool:
    """Return whether the object's mesh has a fit of this kind, which is `FIT` or `TOWN`."""
    return obj.type == "MESH" and _get_stored_names(kind)[0] in obj.data


def store_fit(obj: bpy.types.Object, mesh: Mesh, edit: MeshEdit, keys: list[bpy.types.ShapeKey], kind: str) -> None:
    """Store what `revert_fit` needs, after `edit` was applied to `mesh` and the shape `keys` were added."""
    data, (property_name, *attribute_names) = obj.data, _get_stored_names(kind)
    for name, domain, count, marks in zip(
        attribute_names,
        ("FACE", "CORNER"),
        (len(data.polygons), len(data.loops)),
        make_restoration_marks(mesh, edit),
        strict=True,
    ):
        set_attribute(data, name, "INT", domain, np.pad(marks, (count - len(marks), 0)))
    blocks = list(data.shape_keys.key_blocks)
    entries = [{"name": key.name, "index": blocks.index(key)} for key in keys]
    data[property_name] = {"format": FORMAT, "keys": entries, "key_count": len(blocks), "counts": _count_elements(data)}


def find_fit_keys(obj: bpy.types.Object, kind: str) -> list[bpy.types.ShapeKey | None]:
    """Return the shape keys of the fit of this kind, if it has one, with None for each that is lost."""
    if not has_fit(obj, kind):
        return []
    metadata = obj.data[_get_stored_names(kind)[0]]
    blocks = list(obj.data.shape_keys.key_blocks) if obj.data.shape_keys else []
    named = {key.name: key for key in blocks}
    # A renamed key is known by its index, as long as no key has come or gone.
    in_place = len(blocks) == metadata["key_count"]
    return [named.get(key["name"]) or (blocks[key["index"]] if in_place else None) for key in metadata["keys"]]


def revert_fit(obj: bpy.types.Object, kind: str) -> list[str]:
    """Remove a fit's shape keys, vertices and metadata, and return notes on what had to stay."""
    data, (property_name, *attribute_names), notes = obj.data, _get_stored_names(kind), []
    metadata, keys = data[property_name], find_fit_keys(obj, kind)
    if None in keys:
        notes.append(f"A shape key of the earlier {kind} was renamed or deleted. If it is still there, delete it.")
    for key in filter(None, keys):
        remove_fcurve(key, "value")
        key.driver_remove("value")
        obj.shape_key_remove(key)
    marks = [get_attribute(data, name)[:, 0] for name in attribute_names if name in data.attributes]
    remove_attributes(data, attribute_names)
    if len(marks) < 2 or list(metadata["counts"]) != _count_elements(data):
        notes.append(f"The mesh has changed since the earlier {kind}, so that {kind}'s vertices stay.")
    elif marks[0].any():
        mesh = read_mesh(obj, data)
        apply_edit(obj, mesh, make_restoring_edit(mesh, *marks))
    del data[property_name]
    if data.shape_keys and len(data.shape_keys.key_blocks) == 1:
        # In 4.5 the keys of a copied mesh outlive shape_key_clear, and saving then complains of them.
        bpy.data.batch_remove([data.shape_keys])
    data.update()
    return notes


def _count_elements(data: bpy.types.Mesh) -> list[int]:
    return [len(data.vertices), len(data.polygons), len(data.loops)]
