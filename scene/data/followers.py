"""This module makes a mesh move with a terrain, by shape keys that the terrain's own drive."""

import bpy
import numpy as np
from scipy import sparse

from ...core.base.arrays import Array, Points3
from .attributes import set_attribute
from .drivers import drive
from .shape_keys import add_shape_key, read_shapes


def read_key_moves(
    terrain: bpy.types.Object, picks: sparse.csr_array, start: Points3
) -> tuple[Array, dict[str, Array]]:
    """Return how the points that `picks` blends from the vertices move, each as (points, 3).

    First is the move from the basis to the vertices `start`; then that of each shape key that moves them, by its name.
    """
    keys = terrain.data.shape_keys
    if keys is None or picks.shape[1] != len(terrain.data.vertices):
        return np.zeros((picks.shape[0], 3), np.float32), {}
    buffer, places = np.empty((picks.shape[1], 3), np.float32), {}
    for block in keys.key_blocks:
        block.points.foreach_get("co", buffer.ravel())
        places[block.name] = picks @ buffer
    moves = {block.name: places[block.name] - places[block.relative_key.name] for block in keys.key_blocks[1:]}
    return picks @ np.transpose(start) - places[keys.reference_key.name], {
        name: each for name, each in moves.items() if each.any()
    }


def follow_keys(obj: bpy.types.Object, terrain: bpy.types.Object, so_far: Array, moves: dict[str, Array]) -> None:
    """Give `obj` a shape key for each of the terrain's that `moves` names. Its vertices have moved by `so_far`."""
    if not moves:
        return
    if obj.data.shape_keys is None:
        add_shape_key(obj, "Basis")
    shapes = [np.transpose(shape) - so_far.astype(np.float32) for shape in read_shapes(obj.data)]
    for block, shape in zip(obj.data.shape_keys.key_blocks, shapes, strict=True):
        block.points.foreach_set("co", np.ravel(shape))
    basis: Array = shapes[0]
    set_attribute(obj.data, "position", "FLOAT_VECTOR", "POINT", basis)
    keys = terrain.data.shape_keys
    for name, move in moves.items():
        follow_key(add_shape_key(obj, name, (basis + move).astype(np.float32)), keys.key_blocks[name])


def follow_key(key: bpy.types.ShapeKey, leader: bpy.types.ShapeKey) -> None:
    """Drive a shape key's value by another's."""
    key.slider_min, key.slider_max, key.value = leader.slider_min, leader.slider_max, leader.value
    drive(key, "value", -1, leader.id_data, leader.path_from_id("value"))
