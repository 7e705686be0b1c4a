"""Terrain objects: a plain one from a grid, or a morph with its shape keys and timing."""

from dataclasses import replace

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...core.raster.grid import Grid, Lattice, find_corners
from ..data.meshes import build_grid_mesh
from ..data.objects import add_object
from ..looks.ground_shader import TerrainStatistics
from ..looks.materials import assign_look, store_concavity


def add_terrain(
    scene: bpy.types.Scene, name: str, keys: list[Array], cells: Array, lattice: Lattice
) -> bpy.types.Object:
    """A mesh in the shape of the first of `keys`, with a material that suits them all."""
    mesh, used = build_grid_mesh(name, keys[0], cells), find_corners(cells)
    terrain = add_object(scene, name, mesh, "terrain")
    stride = max(round(np.sqrt(lattice.size) / 400), 1)
    some = (slice(None, None, stride if used[::stride, ::stride].sum() > 1000 else 1),) * 2
    land = TerrainStatistics.of([key[:, *some][:, used[some]] for key in keys])
    assign_look(terrain, "natural", replace(land, cell=lattice.cell))
    store_concavity(terrain, Grid(np.where(used, keys[0][2], np.nan), lattice))
    return terrain
