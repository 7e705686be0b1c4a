"""This module makes a terrain object from a grid of vertices."""

import bpy

from ...core.base.arrays import Raster, RasterStack
from ..data.meshes import build_grid_mesh
from ..data.objects import add_object


def add_terrain(scene: bpy.types.Scene, name: str, positions: RasterStack, cells: Raster) -> bpy.types.Object:
    """Add and return a terrain, without a look. `positions` is (3, rows, columns). The true `cells` become faces."""
    return add_object(scene, name, build_grid_mesh(name, positions, cells), "terrain")
