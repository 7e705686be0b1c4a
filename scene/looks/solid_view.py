"""This module makes Solid view and Workbench show a look's colours."""

import bpy

from .materials import get_look, is_draped

EVEN_LIGHT = "paint.sl"  # Blender's default studio light shows level ground at half its brightness


def list_viewports() -> list[bpy.types.SpaceView3D]:
    """Return the 3D viewports of every workspace."""
    areas = [area for screen in bpy.data.screens for area in screen.areas]
    return [space for area in areas for space in area.spaces if space.type == "VIEW_3D" and space.region_3d is not None]


def show_colours(scene: bpy.types.Scene, terrain: bpy.types.Object) -> None:
    """Show the terrain's picture, its look's vertex colours, or the colour of the artist's own material."""
    wanted = "TEXTURE" if is_draped(terrain) else "VERTEX" if get_look(terrain) else "MATERIAL"
    for shading in (scene.display.shading, *(space.shading for space in list_viewports())):
        if shading.color_type in ("MATERIAL", "VERTEX", "TEXTURE"):
            shading.color_type = wanted
        if (
            wanted != "MATERIAL"
            and shading.type == "SOLID"
            and (shading.light, shading.studio_light) == ("STUDIO", "Default")
        ):
            shading.studio_light = EVEN_LIGHT
