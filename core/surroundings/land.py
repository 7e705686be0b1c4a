"""The whole of the ground around a survey: its mesh, its heights and its cover."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Points3
from ..cover.landscape import Landscape, VertexCover, cover_points
from ..raster.layers import Layer
from ..raster.smoothing import smoothstep
from .made_up import make_surroundings
from .meshing import HORIZON, DistanceMap, SurroundingsMesh, draw_outline, find_cut_footprint, mesh_surroundings
from .real import lay_real_surroundings, measure_drop

GLACIER_REACH = 0.5  # of the survey's size


@dataclass(frozen=True)
class SurroundingLand:
    """Ground that closes a survey's voids, and goes on to an outline or to the horizon."""

    mesh: SurroundingsMesh
    z: Array  # (vertices,), in metres
    cover: VertexCover
    mist: Array  # (vertices,): 1 where the ground has become the horizon
    size: float  # of the survey, in metres


def make_surrounding_land(
    landscape: Landscape, rim: Points3, edges: Array, heights: list[Layer], to_horizon: bool
) -> SurroundingLand | None:
    """Return the land that meets the open `edges`, (edges, 2) among the points `rim`. `heights` are the real ones.

    A model whose own outline is clean gets none.
    """
    ground, distance = landscape.ground, DistanceMap.from_grid(landscape.ground)
    footprint = find_cut_footprint(rim[:2], edges, ground.lattice.cell)
    outline = None if to_horizon else draw_outline(ground, distance, rim[:2], footprint)
    if outline is None and not to_horizon:
        return None
    mesh = mesh_surroundings(ground, distance, rim[:2], edges, outline, footprint)
    seam_z = mesh.seam @ rim[2]
    if heights:
        form = lay_real_surroundings(landscape, distance, mesh, seam_z, heights)
    else:
        form = make_surroundings(landscape, distance, mesh, seam_z)
    ice: Array | float = 0
    if landscape.ice is not None:  # a glacier does not end where its survey does
        at_seam = landscape.sample(landscape.ice, mesh.plan[:, : len(seam_z)])
        ice = mesh.extend_from_seam(GLACIER_REACH * distance.size) @ at_seam
    away = mesh.distances / (0.85 * HORIZON * distance.size)
    return SurroundingLand(
        mesh,
        form.z - (measure_drop(mesh.distances) if heights else 0),
        cover_points(form, landscape.site, ice, landscape.mapped, mesh.plan),
        smoothstep(1 - np.exp(-3 * away), -0.05, 0.94) * (away > 0.002),
        distance.size,
    )
