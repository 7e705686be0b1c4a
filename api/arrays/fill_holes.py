"""Fill Holes on a DEM, and what it shares with Fill Holes on a mesh."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.base.arrays import Array
from ...core.base.atomic_writes import write_atomically
from ...core.base.progress import Progress, get_progress
from ...core.base.report import Report, format_area, format_count, format_length, report_written
from ...core.fractal.comparison_chart import draw_comparison
from ...core.fractal.fill import PatchSample, fill_grid
from ...core.fractal.grid_holes import HoleSelection
from ...core.fractal.patches import OtherSurvey
from ...core.io.mosaic import project_survey
from ...core.io.options import FileOptions
from ...core.io.surveys import read_files
from ...core.raster.grid import Bounds, Grid
from ...core.raster.reprojection import CropArea
from ...core.raster.resampling import CubicHeights
from ...core.raster.survey import Georeference
from ..common.arguments import FileName, OptionsAsKeywords, to_path
from ..common.file_reading import make_request
from ..common.growth_options import check_growth
from .dem import Dem, InventedRelief, derive_dem, to_dem
from .fill_options import FillOptions

PATCH_KEY = "Patch Roughness"
SURVEY_MARGIN = 0.05  # of the terrain's size: how far beyond it the other survey is read


@OptionsAsKeywords(FillOptions)
def fill_holes(dem: Dem | FileName, options: FillOptions) -> Dem:
    """Return a DEM whose holes are closed with ground as rough as that around them. No given height changes.

    `Terrain.load` turns the invented roughness into a shape key, to which the options of growth apply.

    >>> dem = tl.read("1979.tif")
    >>> bool(np.isnan(dem.heights).any()), bool(np.isnan(tl.fill_holes(dem, seed=1).heights).any())
    (True, False)
    """
    check_growth(options)
    dem, progress = to_dem(dem), get_progress()
    survey, other = dem._survey, None
    lattice = survey.grid.lattice
    if options.survey:
        other = read_other_survey(to_path(options.survey), Georeference(survey.crs, 0, 0), lattice.bounds, progress)
    filled = fill_grid(survey.grid, options, other, progress)
    grid = Grid(filled.smooth + filled.rough, lattice)
    report = describe_fill(filled.choice, filled.invented[filled.patched], options)
    if options.comparison:
        report += write_comparison(PatchSample(grid, filled.patched), to_path(options.comparison))
    attributes = {"patched": filled.patched, "invented": filled.invented}
    relief = InventedRelief(PATCH_KEY if filled.rough.any() else "", filled.rough, options, attributes)
    return derive_dem(dem, replace(survey, grid=grid), report, relief)


def read_other_survey(path: Path, georeference: Georeference, bounds: Bounds, progress: Progress) -> OtherSurvey:
    """Return the heights that a file has around `bounds`, in the scene coordinates of `georeference`."""
    west, south, east, north = np.add(bounds, [georeference.x, georeference.y] * 2)
    margin, options = SURVEY_MARGIN * max(east - west, north - south), FileOptions()
    area = CropArea((west - margin, south - margin, east + margin, north + margin), georeference.crs)
    (raw,) = read_files([path], replace(make_request(options, progress), area=area))
    return make_other_survey(project_survey(raw, georeference.crs or raw.native_crs, options).grid, georeference)


def make_other_survey(grid: Grid, georeference: Georeference) -> OtherSurvey:
    """Return a function that gives the heights of `grid`, which is in map coordinates, at scene coordinates."""
    heights = CubicHeights(grid.z)
    return lambda x, y: heights.at(*grid.lattice.locate(x + georeference.x, y + georeference.y)) - georeference.z


def describe_fill(holes: HoleSelection, invented: Array, options: FillOptions) -> Report:
    """Return the report of a fill. `invented`, (new vertices,), is false where another survey gave the height."""
    line = f"Filled {format_count(holes.filled, 'hole')} of {format_area(holes.area)} with {len(invented):,} vertices."
    notes = []
    if not holes.filled and holes.at_outline:
        notes.append("The void around the survey stays. To fill it, turn on Fill the Outline (--outline).")
    if holes.too_large:
        notes.append(
            f"Voids left open for their size: {holes.too_large:,}, up to {format_length(holes.widest)} across. "
            "To fill them, raise Largest Hole (--largest)."
        )
    if options.survey and invented.any():
        notes.append(
            f"{Path(options.survey).name} does not cover {invented.mean():.0%} of the patches, so that is invented."
        )
    figures = {"holes": int(holes.filled), "area": float(holes.area), "vertices_added": len(invented)}
    return Report([line if holes.filled else "There is no hole to fill."], notes, figures)


def write_comparison(sample: PatchSample | None, path: Path) -> Report:
    """Write the chart that sets the patches' statistics beside their surroundings', as a PNG."""
    if sample is None or not sample.patched.any():
        return Report([], ["There is no patch to compare, so no picture is written."])
    path = path if path.suffix.lower() == ".png" else path.with_name(f"{path.name}.png")
    with write_atomically(path) as draft:
        draw_comparison(sample.grid, sample.patched).save(draft, "PNG")
    return report_written(path)
