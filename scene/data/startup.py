"""Blender's factory scene, with its cube, lamp and camera."""

import bpy
from mathutils import Vector

from .objects import remove_object

_FACTORY_LOCATIONS = {"MESH": (0, 0, 0), "LIGHT": (4.0762, 1.0055, 5.9039), "CAMERA": (7.3589, -6.9258, 4.9583)}


def is_factory_object(obj: bpy.types.Object) -> bool:
    """Tell whether an object is still where Blender's factory scene puts it, with no animation."""
    location = _FACTORY_LOCATIONS.get(obj.type)
    return location is not None and (obj.location - Vector(location)).length < 1e-3 and not obj.animation_data


def remove_factory_objects(scene: bpy.types.Scene) -> bool:
    """Remove the cube, lamp and camera of an unsaved scene that has all three untouched. Return whether it had."""
    found = [scene.objects.get(name) for name in ("Cube", "Light", "Camera")]
    if bpy.data.filepath or not all(obj and is_factory_object(obj) for obj in found):
        return False
    cube = found[0]
    if cube.type != "MESH" or len(cube.data.vertices) != 8 or cube.modifiers or tuple(cube.dimensions) != (2, 2, 2):
        return False
    for obj in found:
        remove_object(obj)
    return True
