"""Add Detail on a DEM, and what it shares with Add Detail on a mesh."""

from dataclasses import replace

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.base.progress import get_progress
from ...core.base.report import Report, format_length
from ...core.cover.fine_landform import FLOW, SEDIMENT
from ...core.fractal.amplification import Detail
from ...core.fractal.grid_detail import check_budget, count_vertices, refine_grid
from ...core.fractal.options import FACTORS
from ...core.raster.grid import Grid
from ..common.arguments import FileName, OptionsAsKeywords
from ..common.growth_options import check_growth
from .dem import Dem, InventedRelief, derive_dem, to_dem
from .detail_options import DetailOptions

DETAIL_KEY = "Detail"


@OptionsAsKeywords(DetailOptions)
def add_detail(dem: Dem | FileName, options: DetailOptions) -> Dem:
    """Return a DEM with cells `factor` times as fine, and fractal detail that passes through every given height.

    `Terrain.load` turns the invented detail into a shape key, to which the options of growth apply.

    >>> dem = tl.read("1980.tif")
    >>> fine = tl.add_detail(dem, factor=2)
    >>> fine.heights.shape, np.array_equal(fine.heights[::2, ::2], dem.heights, equal_nan=True)
    ((191, 191), True)
    """
    check_growth(options)
    if options.along_camera:
        raise InputError("A DEM has one cell size throughout, so it takes no detail along a camera. Use a terrain's.")
    dem = to_dem(dem)
    survey = dem._survey
    counts = count_vertices(survey.grid, (1, *FACTORS))
    given = counts.pop(1)
    check_budget(survey.name, counts, options.factor, options.vertex_budget)
    get_progress()(0, "Adding detail")
    refined = refine_grid(survey.grid, options)
    report = describe_detail(counts[options.factor] - given, refined.detail.rough[np.isfinite(refined.smooth)], options)
    fine = replace(survey, grid=Grid(refined.smooth + refined.detail.rough, refined.lattice))
    return derive_dem(
        dem, fine, report, InventedRelief(DETAIL_KEY, refined.detail.rough, options, name_traces(refined.detail))
    )


def name_traces(detail: Detail) -> dict[str, Array]:
    """Return what erosion leaves for the natural look, by the names of its attributes."""
    return {} if detail.flow is None or detail.sediment is None else {FLOW: detail.flow, SEDIMENT: detail.sediment}


def describe_detail(added: int, rough: Array, options: DetailOptions) -> Report:
    """Return the report of Add Detail. `rough`, (vertices,), is how many metres each lies off the smooth ground."""
    largest, notes = float(np.abs(rough).max()), []
    if options.along_camera and options.factor != DetailOptions.factor:
        notes.append(
            "Along Camera has no use for a Factor (--factor). Vertex Budget (--vertex-budget) sets how fine it is."
        )
    if options.construction != "erosion" and options.erosion != DetailOptions.erosion:
        notes.append("Erosion (--erosion) has no effect on this construction.")
    if options.roughness and not largest and not options.along_camera:
        notes.append(
            "The ground is level or has no change of slope, or too few faces are selected, so it stays smooth."
        )
    line = f"Added {added:,} vertices, up to {format_length(largest)} off the smooth ground."
    return Report([line], notes, {"vertices_added": added, "largest_detail": largest})
