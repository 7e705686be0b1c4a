"""This module adds, finds, places and removes our objects, and holds the version of what we store."""

from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from .checkpoint import discard

ROLE = "terralapse_role"
TOWN_PART = "terralapse_town_part"
MORPH_METADATA = "terralapse_morph"  # on a morph's mesh
CREDIT_KEY = "terralapse_credit"  # on a scene: whom its data is owed to
PLACED = "terralapse_placed"
MADE_FOR = "terralapse_flown_for"  # on a camera or a caption: its terrain's name
FORMAT_KEY = "terralapse_format"
FORMAT = 3
OWN_PLACE = "terralapse_georeference"  # on a terrain: where its own space lies on the map
TARGETS = "Targets"  # the usual collection of a fit's targets
PLINTH, WATER_LEVEL, SURROUNDINGS, BACKDROP, FOREST = "plinth", "water level", "surroundings", "backdrop", "forest"
COVER_HOLDER = "cover"
ROUTE, AREA, LABEL, LABEL_PLATE = "route", "area", "label", "label plate"
SCALE_BAR, NORTH_ARROW, CAMERA_RIG = "scale bar", "north arrow", "camera rig"
# The roles of a terrain's scenery, and of all that is no ground and no target.
TERRAIN_PARTS = PLINTH, WATER_LEVEL, SURROUNDINGS, BACKDROP, FOREST, COVER_HOLDER, ROUTE, AREA, LABEL
SCENERY = (
    *TERRAIN_PARTS,
    LABEL_PLATE,
    SCALE_BAR,
    NORTH_ARROW,
    CAMERA_RIG,
    "aim",
    "caption",
    "legend",
    "shade",
    "outline",
)


def check_format(scene: bpy.types.Scene) -> None:
    """Raise InputError if a newer Terralapse made the scene."""
    if scene.get(FORMAT_KEY, FORMAT) > FORMAT:
        raise InputError("This scene was made by a newer Terralapse. Update the add-on to change it.")


def check_local(obj: bpy.types.Object) -> None:
    """Raise InputError if the object or its data is linked from another file."""
    if obj.library or obj.data.library or obj.data.override_library:
        raise InputError(f"{obj.name} is linked from another file. Make it local first.")


def check_ground(obj: bpy.types.Object) -> None:
    """Raise InputError unless the mesh has faces, and an extent in both X and Y."""
    if not obj.data.polygons or not min(obj.dimensions[:2]) > 0:
        raise InputError(f"{obj.name} covers no ground when seen from above. Choose a terrain mesh with faces.")


def is_own_ground(obj: bpy.types.Object | None, targets: str) -> bool:
    """Return whether this is a mesh of the artist's that faces up as ground does, and is no target.

    `targets` names the collection of those. It looks at a few faces only, since panels ask on every redraw.
    """
    if obj is None or obj.type != "MESH" or ROLE in obj or "terralapse_offset" in obj or obj.hide_render:
        return False
    if (collection := bpy.data.collections.get(targets)) and obj.name in collection.all_objects:
        return False
    faces, turn = obj.data.polygons, obj.matrix_world.to_3x3().normalized()
    sample = [faces[index] for index in range(0, len(faces), len(faces) // 100 | 1)]
    rises = [(turn @ face.normal).z * face.area for face in sample]
    return abs(sum(rises)) > 0.5 * sum(map(abs, rises)) > 0


def find_terrain(context: bpy.types.Context, targets: str = TARGETS) -> bpy.types.Object | None:
    """Return the active mesh if it is ground; or, while that is a target or a prop, the scene's one terrain.

    `targets` names the collection of those.
    """
    active, meshes = context.view_layer.objects.active, [each for each in context.scene.objects if each.type == "MESH"]
    if is_own_ground(active, targets):
        return active
    ours = [e for e in meshes if e.get(ROLE) == "terrain" or {"terralapse_fit", "terralapse_town"} & set(e.data.keys())]
    grounds = ours or [each for each in meshes if ROLE not in each and "terralapse_offset" not in each]
    shown = [each for each in grounds if not each.hide_render]
    return shown[0] if len(shown) == 1 else active if active in grounds else None


def get_selected_curve(context: bpy.types.Context) -> str:
    """Return the name of a selected curve, or "" if there is none."""
    return next((each.name for each in context.selected_objects if each.type == "CURVE"), "")


def add_object(scene: bpy.types.Scene, name: str, data: Any, role: str) -> bpy.types.Object:
    """Add and return an object with this role, and mark the scene with the version of our format."""
    obj = bpy.data.objects.new(name, data)
    obj[ROLE] = role
    scene.collection.objects.link(obj)
    scene[FORMAT_KEY] = FORMAT
    return obj


def find_by_role(scene: bpy.types.Scene, role: str) -> list[bpy.types.Object]:
    """Return the scene's objects that have this role."""
    return [obj for obj in scene.objects if obj.get(ROLE) == role]


def add_part(scene: bpy.types.Scene, terrain: bpy.types.Object, mesh: bpy.types.Mesh, role: str) -> bpy.types.Object:
    """Add and return a child of the terrain, in the terrain's own space."""
    part = add_object(scene, mesh.name, mesh, role)
    part.parent = terrain
    return part


def find_parts(terrain: bpy.types.Object, role: str) -> list[bpy.types.Object]:
    """Return the terrain's children that have this role."""
    return [child for child in terrain.children if child.get(ROLE) == role]


def is_made_for(scene: bpy.types.Scene, obj: bpy.types.Object, terrain: bpy.types.Object) -> bool:
    """Return whether a camera or a caption is this terrain's, and not that of another, of which it may be a copy."""
    return scene.objects.get(obj.get(MADE_FOR, ""), terrain) == terrain


def move_scenery(old: bpy.types.Object, new: bpy.types.Object) -> None:
    """Move the edge, the forest and the water level from the terrain `old` to `new`, which takes its place."""
    for part in [child for child in old.children if child.get(ROLE) in TERRAIN_PARTS]:
        part.parent = new
        trees = [each.node_group for each in part.modifiers if each.type == "NODES" and each.node_group]
        for node in [node for tree in trees for node in tree.nodes if node.type == "OBJECT_INFO"]:
            if node.inputs["Object"].default_value == old:
                node.inputs["Object"].default_value = new


def remove_parts(terrain: bpy.types.Object, role: str) -> int:
    """Remove the terrain's children that have this role, and return their number."""
    found = find_parts(terrain, role)
    for part in found:
        remove_object(part)
    return len(found)


def remove_object(obj: bpy.types.Object) -> None:
    """Remove the object with the data, node trees, materials and actions that nothing else uses."""
    discard([obj, obj.data] if obj.data and obj.data.users == 1 else [obj])


def keep_out_of_light(obj: bpy.types.Object) -> None:
    """Make an object cast no shadow, and show in no reflection or refraction."""
    obj.visible_shadow = obj.visible_diffuse = obj.visible_glossy = obj.visible_transmission = False
    obj.display.show_shadows = False


def select_only(context: bpy.types.Context, obj: bpy.types.Object) -> None:
    """Make the object active, and the only one that is selected."""
    context.view_layer.update()
    for other in list(context.view_layer.objects.selected):
        other.select_set(False)
    obj.select_set(True)
    context.view_layer.objects.active = obj


def hide(context: bpy.types.Context, obj: bpy.types.Object) -> None:
    """Hide a terrain and its parts in the viewport and in renders. It stays evaluated, so it can be an epoch again."""
    for each in (obj, *(part for part in obj.children_recursive if part.get(ROLE) in SCENERY or TOWN_PART in part)):
        each.hide_render = True
        if each.name in context.view_layer.objects:
            each.hide_set(True)


def aim(obj: bpy.types.Object, position: Vector, focus: Vector) -> None:
    """Put a camera or lamp at `position`, point it at `focus`, and store the pose for `is_untouched`."""
    obj.location = position
    obj.rotation_euler = (position - focus).to_track_quat("Z", "Y").to_euler()
    obj[PLACED] = _get_pose(obj)


def is_untouched(obj: bpy.types.Object) -> bool:
    """Return whether the object is still as `aim` left it, and so is ours to move."""
    return list(obj.get(PLACED, ())) == _get_pose(obj) and not (obj.animation_data or obj.constraints or obj.parent)


def _get_pose(obj: bpy.types.Object) -> list[float]:
    return [*obj.location, *obj.rotation_euler]


def has_own_place(obj: bpy.types.Object) -> bool:
    """Return whether a terrain knows where its own space lies on the map. Applying its transform ends that."""
    place = obj.get(OWN_PLACE)
    if place is None or place["vertices"] != len(obj.data.vertices):
        return place is not None
    corner = Vector(place["corner"])
    return (obj.data.vertices[0].co.xy - corner).length <= 0.01 * corner.length + 1e-3


def get_upright_matrix(obj: bpy.types.Object) -> Array:
    """Return the (4, 4) matrix from the object's space to the true metres in which tools work on it.

    Those are its own if it has a place of its own, however it is moved. Else they are the scene's, without our
    vertical exaggeration.
    """
    matrix = np.array(obj.matrix_world, float)
    x_scale, z_scale = np.linalg.norm(matrix[:3, [0, 2]], axis=0)
    if not abs(np.linalg.det(matrix)) > 0:
        raise InputError(f"{obj.name} has a scale of zero. Give it another.")
    if ROLE in obj:
        matrix[:3, 2] *= x_scale / z_scale
    return np.eye(4) if has_own_place(obj) else matrix


def to_scene(terrain: bpy.types.Object, points: Array) -> Array:
    """Return where points, (3, n), of the space of `get_upright_matrix` are shown."""
    matrix = np.array(terrain.matrix_world, float) @ np.linalg.inv(get_upright_matrix(terrain))
    return matrix[:3, :3] @ points + matrix[:3, 3:]
