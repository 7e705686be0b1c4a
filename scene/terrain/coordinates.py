"""This module notes where on Earth a terrain lies, for the sidebar to show."""

import bpy
import numpy as np

from ...core.base.errors import InputError
from ...core.raster.crs import is_georeferenced, parse_crs
from ...core.raster.reprojection import guard_projection, transform_points
from ..data.georeference import read_place
from ..data.objects import get_upright_matrix

COORDINATES = "terralapse_coordinates"


def store_coordinates(scene: bpy.types.Scene, obj: bpy.types.Object) -> None:
    """Store the degrees of the terrain's middle, and of the box around it, unless its place is not known."""
    obj.pop(COORDINATES, None)
    matrix, box = get_upright_matrix(obj), np.transpose(obj.bound_box)
    plan = matrix[:2, :3] @ np.c_[box.mean(axis=1), box] + matrix[:2, 3:]
    try:
        place = read_place(scene, obj)
        if place.crs is None or not is_georeferenced(parse_crs(place.crs)):
            return
        with guard_projection(obj.name, place.crs):
            east, north = transform_points(place.crs, "EPSG:4326", plan + np.array([[place.x], [place.y]]))
    except InputError:  # another planet
        return
    if np.isfinite([east, north]).all():
        edges = [east.min(), north.min(), east.max(), north.max()]
        obj[COORDINATES] = {"latitude": float(north[0]), "longitude": float(east[0]), "bbox": list(map(float, edges))}
