"""This module makes a terrain object from a grid of vertices."""

from dataclasses import replace

import bpy
import numpy as np

from ...core.base.arrays import Raster, RasterStack
from ...core.raster.grid import Grid, Lattice, find_corners
from ..data.meshes import build_grid_mesh
from ..data.objects import add_object
from ..looks.ground_shader import TerrainStatistics
from ..looks.materials import assign_look, store_concavity


def add_terrain(
    scene: bpy.types.Scene, name: str, keys: list[RasterStack], cells: Raster, lattice: Lattice
) -> bpy.types.Object:
    """Add and return a terrain in the shape of the first of `keys`, with a material that suits them all.

    Each key holds the x, y and z of the lattice's nodes, (3, rows, columns). The true `cells` become faces.
    """
    mesh, used = build_grid_mesh(name, keys[0], cells), find_corners(cells)
    terrain = add_object(scene, name, mesh, "terrain")
    stride = max(round(np.sqrt(lattice.size) / 400), 1)
    sample = (slice(None, None, stride if used[::stride, ::stride].sum() > 1000 else 1),) * 2
    stats = TerrainStatistics.from_shapes([key[:, *sample][:, used[sample]] for key in keys])
    assign_look(terrain, "natural", replace(stats, cell=lattice.cell))
    store_concavity(terrain, Grid(np.where(used, keys[0][2], np.nan), lattice))
    return terrain
