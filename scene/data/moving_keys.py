"""This module reads and writes the shape keys by which a terrain moves over time."""

import bpy
import numpy as np

from ...core.base.arrays import Array, Points3
from .fcurves import find_fcurve, list_fcurves
from .mesh_copies import find_driver
from .objects import get_upright_matrix


def list_moving_keys(obj: bpy.types.Object) -> list[bpy.types.ShapeKey]:
    """Return the shape keys that are keyframed or driven, and not muted."""
    keys = obj.data.shape_keys.key_blocks[1:] if obj.data.shape_keys else []
    return [key for key in keys if not key.mute and (find_fcurve(key, "value") or find_driver(key))]


def set_key_move(obj: bpy.types.Object, key: bpy.types.ShapeKey, move: Points3) -> None:
    """Make a shape key move the vertices from the basis by `move`, in upright scene metres."""
    positions = np.empty((len(obj.data.vertices), 3), np.float32)
    obj.data.shape_keys.reference_key.points.foreach_get("co", positions.ravel())
    positions += (np.linalg.inv(get_upright_matrix(obj))[:3, :3] @ move).T
    key.points.foreach_set("co", positions.ravel())


def sample_key_values(key: bpy.types.ShapeKey, frames: Array) -> Array:
    """Return a shape key's value at these frames: by its own F-curve, or by that of the key that it follows."""
    keys = key.id_data
    driver = keys.animation_data.drivers.find(key.path_from_id("value")) if keys.animation_data else None
    paths = [each.targets[0].data_path for each in driver.driver.variables] if driver else [key.path_from_id("value")]
    curve = next((each for each in list_fcurves(keys) if [each.data_path] == paths and not each.mute), None)
    return np.clip([curve.evaluate(frame) if curve else key.value for frame in frames], key.slider_min, key.slider_max)
