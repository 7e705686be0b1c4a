"""This module makes a terrain object from a grid of positions."""

import bpy

from ...core.base.arrays import Raster, RasterStack
from ..data.mesh_copies import swap_mesh
from ..data.meshes import build_grid_mesh
from ..data.objects import add_object


def add_terrain(
    scene: bpy.types.Scene, name: str, positions: RasterStack, cells: Raster, into: bpy.types.Object | None = None
) -> bpy.types.Object:
    """Add and return a terrain, without a look; or give the mesh to the terrain `into`.

    `positions` is (3, rows, columns). The true `cells` become faces.
    """
    mesh = build_grid_mesh(name, positions, cells)
    if into is None:
        return add_object(scene, name, mesh, "terrain")
    swap_mesh(into, mesh)
    return into
