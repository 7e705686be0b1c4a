"""The objects that we make, and the version of what we store."""

from typing import Any

import bpy
from mathutils import Vector

from ..core.errors import InputError

ROLE = "terralapse_role"
PLACED = "terralapse_placed"
FORMAT_KEY = "terralapse_format"
FORMAT = 1


def check_format(scene: bpy.types.Scene) -> None:
    if scene.get(FORMAT_KEY, FORMAT) > FORMAT:
        raise InputError("This scene was made by a newer Terralapse. Update the add-on to change it.")


def add_object(scene: bpy.types.Scene, name: str, data: Any, role: str) -> bpy.types.Object:
    thing = bpy.data.objects.new(name, data)
    thing[ROLE] = role
    scene.collection.objects.link(thing)
    scene[FORMAT_KEY] = FORMAT
    return thing


def with_role(scene: bpy.types.Scene, role: str) -> list[bpy.types.Object]:
    return [thing for thing in scene.objects if thing.get(ROLE) == role]


def select_only(context: bpy.types.Context, thing: bpy.types.Object) -> None:
    context.view_layer.update()
    for other in list(context.view_layer.objects.selected):
        other.select_set(False)
    thing.select_set(True)
    context.view_layer.objects.active = thing


def hide(context: bpy.types.Context, thing: bpy.types.Object) -> None:
    """Hide in the viewport and in renders. It stays evaluated, so it can serve as an epoch again."""
    thing.hide_render = True
    if thing.name in context.view_layer.objects:
        thing.hide_set(True)


def aim(thing: bpy.types.Object, position: Vector, focus: Vector) -> None:
    """Point a camera or lamp, and note where we left it."""
    thing.location = position
    thing.rotation_euler = (position - focus).to_track_quat("Z", "Y").to_euler()
    thing[PLACED] = _pose(thing)


def untouched(thing: bpy.types.Object) -> bool:
    """Whether something that `aim` placed is still ours to move."""
    return list(thing.get(PLACED, ())) == _pose(thing) and not (
        thing.animation_data or thing.constraints or thing.parent
    )


def _pose(thing: bpy.types.Object) -> list[float]:
    return [*thing.location, *thing.rotation_euler]
