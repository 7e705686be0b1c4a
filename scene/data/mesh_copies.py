"""This module copies a mesh, puts one in the place of another, and carries the artist's work from one to the other."""

from collections.abc import Collection
from typing import Any

import bpy
import numpy as np
from scipy.spatial import cKDTree

from ...core.base.arrays import Array, Points2Rows
from .attribute_transfer import assign_weights, read_memberships
from .attributes import ATTRIBUTE_KINDS, get_attribute, set_attribute
from .fcurves import copy_fcurve, find_fcurve

# These say what a tool found, and are made anew with the mesh.
_MEASURED = ("position", "patched", "invented", "height_change", "distance_moved", "match_confidence", "stable_ground")


def copy_without_action(mesh: bpy.types.Mesh) -> bpy.types.Mesh:
    """Return a copy of the mesh whose shape keys have no keyframes."""
    copy = mesh.copy()
    if animation := copy.shape_keys and copy.shape_keys.animation_data:
        animation.action = None
    return copy


def swap_mesh(obj: bpy.types.Object, mesh: bpy.types.Mesh) -> None:
    """Give the object another mesh, with the materials and the artist's custom properties of the one it has."""
    mesh.materials.clear()
    for material in obj.data.materials:
        mesh.materials.append(material)
    for name, value in obj.data.items():
        if not name.startswith("terralapse_"):
            mesh[name] = value
    obj.data = mesh


def carry_painting(old: bpy.types.Mesh, groups: list[str], obj: bpy.types.Object) -> None:
    """Give the object's mesh the vertex `groups` of `old`, and the artist's attributes of its vertices and faces.

    Each vertex and face takes after the nearest in plan.
    """
    new, nearest = obj.data, {}

    def find_nearest(domain: str) -> Array:
        if domain not in nearest:
            known, wanted = _read_places(old, domain), _read_places(new, domain)
            is_same = np.array_equal(known, wanted)
            nearest[domain] = np.arange(len(known)) if is_same else cKDTree(known, balanced_tree=False).query(wanted)[1]
        return nearest[domain]

    for each in old.attributes:
        is_own = not each.name.startswith((".", "terralapse_")) and each.name not in _MEASURED
        if is_own and each.domain in ("POINT", "FACE") and each.data_type in ATTRIBUTE_KINDS:
            values = get_attribute(old, each.name)
            picks = (
                find_nearest(each.domain) if (values != values[0]).any() else np.zeros(_count(new, each.domain), int)
            )
            set_attribute(new, each.name, each.data_type, each.domain, values[picks])
    obj.vertex_groups.clear()
    memberships = read_memberships(old) if groups else np.empty((0, 3))
    for index, name in enumerate(groups):
        vertex, _, weight = memberships[memberships[:, 1] == index].T
        weights = np.full(len(old.vertices), np.nan)
        weights[vertex.astype(int)] = weight
        weights = weights[find_nearest("POINT")]
        assign_weights(obj.vertex_groups.new(name=name), weights, np.flatnonzero(np.isfinite(weights)))


def _count(mesh: bpy.types.Mesh, domain: str) -> int:
    return len(mesh.vertices if domain == "POINT" else mesh.polygons)


def _read_places(mesh: bpy.types.Mesh, domain: str) -> Points2Rows:
    if domain == "POINT":
        return get_attribute(mesh, "position")[:, :2]
    centres = np.empty((len(mesh.polygons), 3), np.float32)
    mesh.polygons.foreach_get("center", centres.ravel())
    return centres[:, :2]


def carry_key_curves(old: bpy.types.Mesh, new: bpy.types.Mesh, names: Collection[str]) -> None:
    """Animate the shape keys of these names in `new` as they are in `old`, where both have them."""
    for source, key in _pair_keys(old, new):
        if key.name in names:
            copy_fcurve(source, key, "value")


def carry_key_settings(old: bpy.types.Mesh, new: bpy.types.Mesh) -> None:
    """Give each shape key of `new` the mute, mask, range, driver and still value of its namesake in `old`."""
    for source, key in _pair_keys(old, new):
        key.mute, key.vertex_group = source.mute, source.vertex_group
        key.slider_min, key.slider_max = source.slider_min, source.slider_max
        if not find_fcurve(source, "value") and not find_fcurve(key, "value"):
            key.value = source.value
        if (driver := find_driver(source)) and not find_driver(key):
            new.shape_keys.animation_data_create().drivers.from_existing(src_driver=driver)


def find_driver(key: bpy.types.ShapeKey) -> bpy.types.FCurve | None:
    """Return the driver of a shape key's value, if it has one."""
    animation = key.id_data.animation_data
    return animation.drivers.find(key.path_from_id("value")) if animation else None


def _pair_keys(old: bpy.types.Mesh, new: bpy.types.Mesh) -> list[tuple[Any, Any]]:
    if not (old.shape_keys and new.shape_keys):
        return []
    blocks = old.shape_keys.key_blocks
    return [(blocks[key.name], key) for key in new.shape_keys.key_blocks if key.name in blocks]
