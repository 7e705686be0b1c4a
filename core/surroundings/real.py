"""The land around a survey from a coarser DEM, brought to the survey's datum and joined to its edge."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..cover.landform import Landform, measure_landform
from ..cover.landscape import Landscape
from ..raster.grid import Grid
from ..raster.layers import Layer, sample_layers
from .made_up import SEAM, join_seam, make_up_ground
from .meshing import DistanceMap, SurroundingsMesh

EARTH_RADIUS = 6_371_000.0
JOIN = 0.15  # of the survey's size: over which the two surveys' differences die away
AT_ZERO = 0.05  # metres; a DEM's sea lies at exactly zero


def lay_real_surroundings(
    landscape: Landscape, distance: DistanceMap, mesh: SurroundingsMesh, seam_z: Array, heights: list[Layer]
) -> Landform:
    """Return the landform at the mesh's vertices. Where the `heights` end, made-up land goes on from them."""
    site, count, layers, outermost = landscape.site, len(seam_z), list[Layer](), None
    for layer in heights:
        grid = Grid(layer.bands[0], layer.lattice)
        has_sea = site.has_water and np.mean(np.abs(grid.z) < AT_ZERO) > 0.005
        form = measure_landform(grid, AT_ZERO if has_sea else None, site.has_water, [])
        layers.append(Layer(layer.lattice, np.where(grid.known, list(vars(form).values()), np.float32(np.nan))))
        own = replace(site, sea_level=AT_ZERO if has_sea else None)
        outermost = outermost or Landscape(grid, own, form, None, np.zeros_like(grid.z), None, False, None)
    bands, share = sample_layers(layers, mesh.plan)
    beyond = np.flatnonzero(share < 0.999)
    if outermost and len(beyond):
        wide, plan = DistanceMap.from_grid(outermost.ground), mesh.plan[:, beyond]
        made_up = make_up_ground(outermost, wide, plan, wide.measure(plan), mesh.spacings[beyond])
        bands[:, beyond] += (made_up - bands[:, beyond]) * (1 - share[beyond])
    bands[0] += np.median(seam_z - bands[0, :count])
    reach = max(JOIN * distance.size, SEAM * distance.lattice.cell)
    return join_seam(bands, landscape, mesh, seam_z, reach)


def measure_drop(distances: Array) -> Array:
    """Return the metres by which the Earth has curved away at these distances from the survey's edge."""
    return distances**2 / (2 * EARTH_RADIUS)
