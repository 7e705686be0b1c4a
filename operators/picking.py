"""Finding the spot on a terrain that the artist clicks."""

import bpy
from bpy_extras import view3d_utils
from mathutils import Vector


def is_navigation(event: bpy.types.Event) -> bool:
    """Return whether the event turns, pans or zooms the view, which a tool that waits for a click lets through."""
    return event.type.startswith(("MIDDLE", "WHEEL", "TRACKPAD", "NUMPAD", "NDOF", "MOUSE"))


def find_spot(context: bpy.types.Context, event: bpy.types.Event, terrain: bpy.types.Object | None) -> Vector | None:
    """Return where the pointer is on the terrain, in the scene, or None beside it."""
    region = next(each for each in context.area.regions if each.type == "WINDOW")
    if terrain is None:
        return None
    inverse, at = terrain.matrix_world.inverted(), (event.mouse_x - region.x, event.mouse_y - region.y)
    origin = inverse @ view3d_utils.region_2d_to_origin_3d(region, region.data, at)
    way = inverse.to_3x3() @ view3d_utils.region_2d_to_vector_3d(region, region.data, at)
    is_hit, place, _, _ = terrain.ray_cast(origin, way)
    return terrain.matrix_world @ place if is_hit else None
