"""This module ends a terrain at its edge: in land that goes on to a hazy horizon, or on a plinth."""

import bpy

from ...core.base.tasks import Task
from ...core.cover.landscape import Landscape
from ..data.objects import (
    BACKDROP,
    PLINTH,
    ROLE,
    SURROUNDINGS,
    TERRAIN_PARTS,
    find_by_role,
    find_parts,
    remove_object,
    remove_parts,
)
from ..data.terrain_shape import TerrainShape
from .plinth import add_plinth
from .sky import LOOK_VERSION, get_sky_version
from .stored_site import EDGE
from .surroundings import add_surroundings
from .water import relink_water

# Metres across. Smaller ground is a specimen, and larger has no flat horizon.
LANDSCAPE_SIZES = 40.0, 600_000.0
_OLD_MIST = "terralapse_veil"  # the first release faded the survey's own rim


def list_other_terrains(scene: bpy.types.Scene, terrain: bpy.types.Object) -> list[bpy.types.Object]:
    """Return the scene's other terrains that render."""
    return [each for each in find_by_role(scene, "terrain") if each != terrain and not each.hide_render]


def choose_default_edge(scene: bpy.types.Scene, terrain: bpy.types.Object) -> str:
    """Return "haze" for a lone landscape under our own sky, and else "plinth"."""
    is_landscape = LANDSCAPE_SIZES[0] < max(terrain.dimensions[:2]) < LANDSCAPE_SIZES[1]
    is_alone = not list_other_terrains(scene, terrain)
    return "haze" if is_landscape and is_alone and get_sky_version(scene) == LOOK_VERSION else PLINTH


def make_room(context: bpy.types.Context, terrain: bpy.types.Object) -> None:
    """Put a plinth in place of other terrains' land, which would bury a new one. Remove deleted ones' scenery."""
    scene = context.scene
    # A terrain that was deleted in the window lives on outside the scene, as its plinth and its water refer to it.
    parts = [each for each in scene.objects if each.get(ROLE) in TERRAIN_PARTS and not each.library]
    for orphan in [each for each in parts if not each.parent or each.parent.name not in scene.objects]:
        remove_object(orphan)
    for other in list_other_terrains(scene, terrain):
        if other.get(EDGE) == "haze" and not other.data.library:
            _remove_edge(other)
            other[EDGE] = PLINTH
            add_plinth(scene, TerrainShape.read(context, other), None, None)
            relink_water(other)


def set_edge(context: bpy.types.Context, shape: TerrainShape, edge: str, landscape: Landscape) -> Task[None]:
    """Replace the terrain's edge by "haze", "plinth" or "none". Its water has to be linked again."""
    terrain = shape.obj
    # The artist may have changed it.
    walls = next((each.active_material for each in find_parts(terrain, PLINTH) if find_parts(terrain, BACKDROP)), None)
    _remove_edge(terrain)
    terrain[EDGE], surroundings = edge, None
    # Made-up ground around one terrain would bury the next.
    if edge != "none" and not list_other_terrains(context.scene, terrain):
        surroundings = yield from add_surroundings(context, shape, landscape, edge == "haze")
    if edge == PLINTH:
        add_plinth(context.scene, shape, surroundings, walls)


def _remove_edge(terrain: bpy.types.Object) -> None:
    for role in (PLINTH, BACKDROP, SURROUNDINGS):
        remove_parts(terrain, role)
    for mesh in [each.data for each in (terrain, *terrain.children) if each.type == "MESH"]:
        if _OLD_MIST in mesh.attributes and not mesh.library:
            mesh.attributes.remove(mesh.attributes[_OLD_MIST])
