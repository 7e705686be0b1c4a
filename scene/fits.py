"""A fit on a mesh: its shape keys, and the marks by which its vertices are taken out again."""

import bpy
import numpy as np

from ..core.grid import Array
from ..core.mesh import Edit, Mesh
from ..core.targets.restoring import marks_for, restoring_edit
from .animation import unanimate
from .editing import apply_edit, read_mesh
from .meshes import get_attribute, set_attribute
from .objects import FORMAT

FIT, TOWN = "fit", "town"  # a town is fitted too, and marked apart
KEY = "Fit"


def _names(kind: str) -> tuple[str, str, str]:
    """Of the record, and of the marks on faces and on corners."""
    return f"terralapse_{kind}", f"terralapse_{kind}_face", f"terralapse_{kind}_corner"


def has_fit(thing: bpy.types.Object, kind: str) -> bool:
    return thing.type == "MESH" and _names(kind)[0] in thing.data


def record_fit(thing: bpy.types.Object, mesh: Mesh, edit: Edit, keys: list[bpy.types.ShapeKey], kind: str) -> None:
    """After `edit` was applied to `mesh`."""
    data, (entry, *marked) = thing.data, _names(kind)
    for name, domain, count, marks in zip(
        marked, ("FACE", "CORNER"), (len(data.polygons), len(data.loops)), marks_for(mesh, edit), strict=True
    ):
        set_attribute(data, name, "INT", domain, np.pad(marks, (count - len(marks), 0)))
    blocks = list(data.shape_keys.key_blocks)
    entries = [{"name": key.name, "index": blocks.index(key)} for key in keys]
    data[entry] = {"format": FORMAT, "keys": entries, "key_count": len(blocks), "counts": _counts(data)}


def remove_fit(thing: bpy.types.Object, kind: str) -> list[str]:
    """Gives notes on what had to stay."""
    data, (entry, *marked), notes = thing.data, _names(kind), []
    record, blocks = data[entry], list(data.shape_keys.key_blocks) if data.shape_keys else []
    named = {key.name: key for key in blocks}
    # A renamed key is known by its place, as long as no key has come or gone.
    in_place = len(blocks) == record["key_count"]
    keys = [named.get(key["name"]) or (blocks[key["index"]] if in_place else None) for key in record["keys"]]
    if None in keys:
        notes.append(f"A shape key of the earlier {kind} was renamed or deleted. If it is still there, delete it.")
    for key in filter(None, keys):
        unanimate(key, "value")
        thing.shape_key_remove(key)
    marks = [get_attribute(data, name)[:, 0] for name in marked if name in data.attributes]
    for name in marked:
        if name in data.attributes:
            data.attributes.remove(data.attributes[name])
    if len(marks) < 2 or list(record["counts"]) != _counts(data):
        notes.append(f"The mesh has changed since the earlier {kind}, so that {kind}'s vertices stay.")
    elif marks[0].any():
        mesh = read_mesh(thing, data)
        apply_edit(thing, mesh, restoring_edit(mesh, *marks))
    del data[entry]
    if data.shape_keys and len(data.shape_keys.key_blocks) == 1:
        animation = data.shape_keys.animation_data
        action = animation and animation.action
        # In 4.5 the keys of a copied mesh outlive shape_key_clear, and saving then complains of them.
        bpy.data.batch_remove([data.shape_keys])
        if action and not action.users:
            bpy.data.actions.remove(action)
    data.update()
    return notes


def _counts(data: bpy.types.Mesh) -> list[int]:
    return [len(data.vertices), len(data.polygons), len(data.loops)]


def vertices_in_group(thing: bpy.types.Object, data: bpy.types.Mesh, name: str) -> Array:
    index = thing.vertex_groups[name].index
    return np.array(
        [any(each.group == index and each.weight > 0 for each in vertex.groups) for vertex in data.vertices]
    )
