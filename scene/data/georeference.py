"""This module reads and writes the scene's georeference, in the keys that BlenderGIS uses."""

import math

import bpy

from ...core.base.errors import InputError
from ...core.raster.crs import format_srid, get_metres_per_unit, parse_crs
from ...core.raster.survey import NO_GEOREFERENCE, Georeference
from .objects import OWN_PLACE, ROLE, SCENERY, has_own_place

# Marks an origin as one that we chose. It is also the only place that stores it where the data names no CRS.
OWN_ORIGIN = "terralapse_origin"
FARTHEST = 1_000_000.0  # metres; beyond this a projection is badly distorted, and float32 is coarse


def read_georeference(scene: bpy.types.Scene) -> Georeference | None:
    """Return the georeference to adopt, or None. Our own counts only while a terrain or other object may use it."""
    own = tuple(scene.get(OWN_ORIGIN, ()))
    in_use = any(obj.get(ROLE) == "terrain" for obj in scene.objects)
    if all(key in scene for key in ("SRID", "crs x", "crs y")):
        origin = float(scene["crs x"]), float(scene["crs y"])
        if origin == own and not in_use and _has_only_defaults(scene):
            return None
        return Georeference(_check_srid(str(scene["SRID"])), *origin)
    if "lat" in scene and "lon" in scene:
        crs = f"+proj=tmerc +lat_0={float(scene['lat'])!r} +lon_0={float(scene['lon'])!r} +k=1 +R=6378137"
        return Georeference(crs, 0.0, 0.0, _read_blosm_offset(scene))
    if own and in_use:
        return Georeference(None, *own)
    for appended in scene.objects:
        if place := read_own_place(appended):
            return Georeference(place.crs, place.x - appended.location.x, place.y - appended.location.y)
    return None


def read_own_place(terrain: bpy.types.Object) -> Georeference | None:
    """Return where a terrain's own space lies on the map, if it knows."""
    place = terrain[OWN_PLACE] if has_own_place(terrain) else None
    return place and Georeference(place["crs"] or None, place["x"], place["y"])


def read_place(scene: bpy.types.Scene, terrain: bpy.types.Object) -> Georeference:
    """Return the georeference of the space in which tools work on a terrain: its own, or else the scene's."""
    if (own := read_own_place(terrain)) and own.crs:
        return own
    known = read_georeference(scene) or NO_GEOREFERENCE
    return Georeference(known.crs, own.x, own.y) if own else known


def store_place(terrain: bpy.types.Object, place: Georeference | None) -> None:
    """Store where a terrain's own space lies on the map, with a vertex by which to tell that it still does."""
    terrain.pop(OWN_PLACE, None)
    if place and terrain.data.vertices:
        mark = {"vertices": len(terrain.data.vertices), "corner": terrain.data.vertices[0].co.xy[:]}
        terrain[OWN_PLACE] = {"crs": place.crs or "", "x": float(place.x), "y": float(place.y), **mark}


def _read_blosm_offset(scene: bpy.types.Scene) -> float:
    """Return the metres by which Blosm lowered its terrain to put the lowest point at zero, or else 0."""
    return next((float(obj["height_offset"]) for obj in scene.objects if "height_offset" in obj), 0.0)


def _has_only_defaults(scene: bpy.types.Scene) -> bool:
    """Return whether nothing in the scene can have been placed by its georeference."""
    return all(
        obj.type in ("CAMERA", "LIGHT") or obj.get(ROLE) in SCENERY or (obj.type == "MESH" and obj.name == "Cube")
        for obj in scene.objects
    )


def _check_srid(name: str) -> str:
    """Return the SRID in our own spelling. Raise InputError unless it names a projected CRS in metres."""
    crs = parse_crs(name)
    if crs is None:
        raise InputError(f'The scene\'s SRID, "{name}", is no known coordinate system. Correct or remove it.')
    if not crs.is_projected or get_metres_per_unit(crs) != 1:
        raise InputError(f"The scene's coordinate system, {name}, is not in metres. Use a new scene.")
    return format_srid(crs)


def write_georeference(scene: bpy.types.Scene, georeference: Georeference) -> None:
    """Store a georeference, unless it is the one that the scene has."""
    if {OWN_ORIGIN, "SRID", "lat"} & set(scene.keys()) and georeference == read_georeference(scene):
        return
    scene[OWN_ORIGIN] = georeference.x, georeference.y
    for key, value in (("SRID", georeference.crs), ("crs x", georeference.x), ("crs y", georeference.y)):
        if georeference.crs:
            scene[key] = value
        elif key in scene:
            del scene[key]


def is_within_reach(georeference: Georeference, x: float, y: float) -> bool:
    """Return whether the map coordinates lie within `FARTHEST` metres of the scene's origin."""
    return math.hypot(x - georeference.x, y - georeference.y) < FARTHEST
