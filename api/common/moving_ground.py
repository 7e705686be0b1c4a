"""A terrain's animated shape keys, for the tools that hold a part of it still."""

import bpy

from ...core.mesh.anchoring import MovingGround
from ...core.mesh.mesh import Mesh
from ...scene.data.moving_keys import list_moving_keys
from ...scene.terrain.morph_metadata import find_morph_keys, is_morph


def read_moving_ground(obj: bpy.types.Object, mesh: Mesh) -> tuple[list[str], MovingGround]:
    """Return the names of the shape keys that are animated, and how they move `mesh`, which is the object's."""
    keys = list_moving_keys(obj)
    epochs = {key.name for key, _ in find_morph_keys(obj)} if is_morph(obj) else set()
    moves = [mesh.keys[obj.data.shape_keys.key_blocks.find(key.name) - 1] for key in keys]
    rest = mesh.evaluated - sum(key.value * move for key, move in zip(keys, moves, strict=True))
    rest[:2] = mesh.points[:2] if abs(rest[:2] - mesh.points[:2]).max() < 0.01 else rest[:2]  # without the rounding
    return [key.name for key in keys], MovingGround(rest, moves, [key.name in epochs for key in keys])
