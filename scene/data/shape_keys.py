"""This module reads shape keys into arrays, and adds them from arrays."""

import bpy
import numpy as np

from ...core.base.arrays import Array, Points3, Points3Rows
from .attributes import get_attribute
from .objects import get_upright_matrix


def add_shape_key(obj: bpy.types.Object, name: str, positions: Points3Rows | None = None) -> bpy.types.ShapeKey:
    """Add and return a shape key at value 0, with the float32 `positions` or else as the mesh stands."""
    key = obj.shape_key_add(name=name, from_mix=False)
    key.value = 0
    if positions is not None:
        key.points.foreach_set("co", positions.ravel())
    return key


def read_shapes(data: bpy.types.Mesh) -> list[Points3]:
    """Return the vertices of the basis and of each other shape key, as float32 in the object's space."""
    if data.shape_keys is None:
        return [np.transpose(get_attribute(data, "position"))]
    shapes = [np.empty((len(data.vertices), 3), np.float32) for _ in data.shape_keys.key_blocks]
    for block, shape in zip(data.shape_keys.key_blocks, shapes, strict=True):
        block.points.foreach_get("co", shape.ravel())
    return [np.transpose(shape) for shape in shapes]


def add_lift_key(obj: bpy.types.Object, name: str, lift: Array) -> bpy.types.ShapeKey:
    """Add and return a shape key, at full value, that raises the last `len(lift)` vertices by `lift` metres."""
    if obj.data.shape_keys is None:
        add_shape_key(obj, "Basis")
    positions = np.empty((len(obj.data.vertices), 3), np.float32)
    obj.data.shape_keys.reference_key.points.foreach_get("co", positions.ravel())
    positions[len(positions) - len(lift) :] += np.outer(lift, np.linalg.inv(get_upright_matrix(obj))[:3, 2])
    key = add_shape_key(obj, name, positions)
    key.value = 1
    return key


def raise_shape_key(obj: bpy.types.Object, key: bpy.types.ShapeKey, vertices: Array, lift: Array) -> None:
    """Make a shape key raise some vertices by `lift` metres more."""
    positions = np.empty((len(obj.data.vertices), 3), np.float32)
    key.points.foreach_get("co", positions.ravel())
    positions[vertices] += np.outer(lift, np.linalg.inv(get_upright_matrix(obj))[:3, 2])
    key.points.foreach_set("co", positions.ravel())
    obj.data.update()


def read_shape_mix(obj: bpy.types.Object) -> Points3:
    """Return Blender's own mix of the shape keys as they stand, float32 (3, vertices), in the object's space."""
    if obj.data.shape_keys is None:
        return read_shapes(obj.data)[0]
    # The evaluated mesh would have the modifiers in it too, and there is none while the object is disabled.
    active, mix = obj.active_shape_key_index, obj.shape_key_add(from_mix=True)
    try:
        points = np.empty((len(obj.data.vertices), 3), np.float32)
        mix.points.foreach_get("co", points.ravel())
        return np.transpose(points)
    finally:
        obj.shape_key_remove(mix)
        obj.active_shape_key_index = active
