"""The objects that we make, and the version of what we store."""

from typing import Any

import bpy
from mathutils import Vector

from ..core.errors import InputError

ROLE = "terralapse_role"
TOWN_PART = "terralapse_town_part"
PLACED = "terralapse_placed"
FORMAT_KEY = "terralapse_format"
FORMAT = 1
PLINTH, WATER_LEVEL = "plinth", "water level"  # roles
SCENERY = PLINTH, WATER_LEVEL, "aim", "caption", "legend", "shade"  # these have no place on the map


def check_format(scene: bpy.types.Scene) -> None:
    if scene.get(FORMAT_KEY, FORMAT) > FORMAT:
        raise InputError("This scene was made by a newer Terralapse. Update the add-on to change it.")


def check_local(thing: bpy.types.Object) -> None:
    if thing.library or thing.data.library or thing.data.override_library:
        raise InputError(f"{thing.name} is linked from another file. Make it local first.")


def check_ground(thing: bpy.types.Object) -> None:
    if not thing.data.polygons or not min(thing.dimensions[:2]) > 0:
        raise InputError(f"{thing.name} covers no ground when seen from above. Choose a terrain mesh with faces.")


def add_object(scene: bpy.types.Scene, name: str, data: Any, role: str) -> bpy.types.Object:
    thing = bpy.data.objects.new(name, data)
    thing[ROLE] = role
    scene.collection.objects.link(thing)
    scene[FORMAT_KEY] = FORMAT
    return thing


def with_role(scene: bpy.types.Scene, role: str) -> list[bpy.types.Object]:
    return [thing for thing in scene.objects if thing.get(ROLE) == role]


def add_part(scene: bpy.types.Scene, terrain: bpy.types.Object, mesh: bpy.types.Mesh, role: str) -> bpy.types.Object:
    """An object in the terrain's own space."""
    part = add_object(scene, mesh.name, mesh, role)
    part.parent = terrain
    return part


def parts_of(terrain: bpy.types.Object, role: str) -> list[bpy.types.Object]:
    return [child for child in terrain.children if child.get(ROLE) == role]


def move_scenery(old: bpy.types.Object, new: bpy.types.Object) -> None:
    """The plinth and the water level go to the object that takes a terrain's place."""
    for part in parts_of(old, PLINTH) + parts_of(old, WATER_LEVEL):
        part.parent = new
        trees = [each.node_group for each in part.modifiers if each.type == "NODES" and each.node_group]
        for node in [node for tree in trees for node in tree.nodes if node.type == "OBJECT_INFO"]:
            node.inputs["Object"].default_value = new


def remove_parts(terrain: bpy.types.Object, role: str) -> int:
    found = parts_of(terrain, role)
    for part in found:
        remove_object(part)
    return len(found)


def remove_object(thing: bpy.types.Object) -> None:
    """With the data, node trees, materials and actions that nothing else uses."""
    trees = [each.node_group for each in thing.modifiers if each.type == "NODES" and each.node_group]
    owners, keys = [thing, *trees, *filter(None, [thing.data])], getattr(thing.data, "shape_keys", None)
    actions = [each.animation_data.action for each in (*owners, keys) if each and each.animation_data]
    leftovers = {*(slot.material for slot in thing.material_slots), *actions} - {None}
    bpy.data.objects.remove(thing)
    for blocks in (set(owners[1:]), leftovers):
        bpy.data.batch_remove([block for block in blocks if not block.users])


def select_only(context: bpy.types.Context, thing: bpy.types.Object) -> None:
    context.view_layer.update()
    for other in list(context.view_layer.objects.selected):
        other.select_set(False)
    thing.select_set(True)
    context.view_layer.objects.active = thing


def hide(context: bpy.types.Context, thing: bpy.types.Object) -> None:
    """Hide in the viewport and in renders. It stays evaluated, so it can serve as an epoch again."""
    for each in (thing, *(part for part in thing.children if part.get(ROLE) in SCENERY or TOWN_PART in part)):
        each.hide_render = True
        if each.name in context.view_layer.objects:
            each.hide_set(True)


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
