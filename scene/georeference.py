"""The scene's georeference, in the keys that BlenderGIS uses."""

import math

import bpy

from ..core.errors import InputError
from ..core.georef import Georeference, metres_per_unit, parse_crs, srid
from .objects import ROLE, SCENERY

# Marks an origin as one that we chose. It is also the only record of it where the data names no CRS.
OWN_ORIGIN = "terralapse_origin"
FARTHEST = 1_000_000.0  # metres; beyond this a projection is badly distorted, and float32 is coarse


def read(scene: bpy.types.Scene) -> Georeference | None:
    """The georeference to adopt. One of our own counts only while a terrain of ours is in the scene."""
    own = tuple(scene.get(OWN_ORIGIN, ()))
    in_use = any(thing.get(ROLE) == "terrain" for thing in scene.objects)
    if all(key in scene for key in ("SRID", "crs x", "crs y")):
        origin = float(scene["crs x"]), float(scene["crs y"])
        if origin == own and not in_use and _only_defaults(scene):
            return None
        return Georeference(_checked(str(scene["SRID"])), *origin)
    if "lat" in scene and "lon" in scene:
        crs = f"+proj=tmerc +lat_0={float(scene['lat'])!r} +lon_0={float(scene['lon'])!r} +k=1 +R=6378137"
        return Georeference(crs, 0.0, 0.0, _blosm_level(scene))
    return Georeference(None, *own) if own and in_use else None


def _blosm_level(scene: bpy.types.Scene) -> float:
    """Blosm lowers its terrain until the lowest point is at zero, and notes by how much."""
    return next((float(thing["height_offset"]) for thing in scene.objects if "height_offset" in thing), 0.0)


def _only_defaults(scene: bpy.types.Scene) -> bool:
    """Nothing in the scene can have been placed by its georeference."""
    return all(
        thing.type in ("CAMERA", "LIGHT")
        or thing.get(ROLE) in SCENERY
        or (thing.type == "MESH" and thing.name == "Cube")
        for thing in scene.objects
    )


def _checked(name: str) -> str:
    crs = parse_crs(name)
    if crs is None:
        raise InputError(f'The scene\'s SRID, "{name}", is no known coordinate system. Correct or remove it.')
    if not crs.is_projected or metres_per_unit(crs) != 1:
        raise InputError(f"The scene's coordinate system, {name}, is not in metres. Use a new scene.")
    return srid(crs)


def write(scene: bpy.types.Scene, georeference: Georeference) -> None:
    """Store a georeference, unless it is the one that the scene has."""
    if georeference == read(scene):
        return
    scene[OWN_ORIGIN] = georeference.x, georeference.y
    for key, value in (("SRID", georeference.crs), ("crs x", georeference.x), ("crs y", georeference.y)):
        if georeference.crs:
            scene[key] = value
        elif key in scene:
            del scene[key]


def reaches(georeference: Georeference, x: float, y: float) -> bool:
    return math.hypot(x - georeference.x, y - georeference.y) < FARTHEST
