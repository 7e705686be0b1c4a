"""This module makes Solid view and Workbench show a look's colours."""

import bpy

from ...core.base.arrays import Array
from ...core.imagery.photographs import ALBEDO
from ..data.attributes import get_attribute
from ..data.objects import SURROUNDINGS, find_parts
from .materials import VERTEX_PICTURE, get_look, is_draped

EVEN_LIGHT = "paint.sl"  # Blender's default studio light shows level ground at half its brightness


def list_viewports() -> list[bpy.types.SpaceView3D]:
    """Return the 3D viewports of every workspace."""
    areas = [area for screen in bpy.data.screens for area in screen.areas]
    return [space for area in areas for space in area.spaces if space.type == "VIEW_3D" and space.region_3d is not None]


def show_colours(scene: bpy.types.Scene, terrain: bpy.types.Object) -> None:
    """Show the terrain's picture, its look's vertex colours, or the colour of the artist's own material."""
    wanted = "TEXTURE" if _has_whole_picture(terrain) else "VERTEX" if get_look(terrain) else "MATERIAL"
    for shading in (scene.display.shading, *(space.shading for space in list_viewports())):
        if shading.color_type in ("MATERIAL", "VERTEX", "TEXTURE"):
            shading.color_type = wanted
        if (
            wanted != "MATERIAL"
            and shading.type == "SOLID"
            and (shading.light, shading.studio_light) == ("STUDIO", "Default")
        ):
            shading.studio_light = EVEN_LIGHT


def _has_whole_picture(terrain: bpy.types.Object) -> bool:
    """Return whether a picture covers all the ground. Solid view leaves a hole where one ends."""
    if not is_draped(terrain) or VERTEX_PICTURE not in terrain.data.attributes:
        return is_draped(terrain)
    return not find_parts(terrain, SURROUNDINGS) and bool(get_attribute(terrain.data, VERTEX_PICTURE)[:, 3].min() > 0.5)


def lay_picture(obj: bpy.types.Object, colours: Array) -> Array:
    """Return vertex colours, (n, 4), with the object's picture on top."""
    if VERTEX_PICTURE in obj.data.attributes and is_draped(obj):
        picture = get_attribute(obj.data, VERTEX_PICTURE)
        colours[:, :3] += (ALBEDO * picture[:, :3] - colours[:, :3]) * picture[:, 3:]
    return colours
