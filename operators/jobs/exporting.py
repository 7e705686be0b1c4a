"""A terrain to an elevation file."""

from pathlib import Path

import bpy

from ...core.file_options import FileOptions
from ...core.formats.geotiff import write_geotiff
from ...core.formats.heightmap import write_heightmap
from ...core.georef import Survey
from ...core.report import Report
from ...scene import georeference
from .terrains import NOWHERE, exaggeration_of, survey_of_object


def export_terrain(context: bpy.types.Context, terrain: bpy.types.Object, path: Path) -> Report:
    """As it is at the current frame, without vertical exaggeration."""
    known = georeference.read(context.scene) or NOWHERE
    budget = max(FileOptions.vertex_budget, 4 * len(terrain.data.vertices))
    return export_survey(survey_of_object(context, terrain, known, exaggeration_of([terrain]), budget), path)


def export_survey(survey: Survey, path: Path) -> Report:
    """A 16-bit heightmap if `path` ends in .png, and otherwise a GeoTIFF."""
    grid = survey.grid
    if path.suffix.lower() != ".png":
        write_geotiff(path, {"height_m": grid.z}, grid.lattice, survey.crs)
        return Report([f"Wrote {path}"])
    lowest, highest = write_heightmap(path, grid, survey.crs)
    west, south, east, north = grid.lattice.bounds
    size = f"{east - west:,.2f} by {north - south:,.2f} m, black at {lowest:,.2f} m and white at {highest:,.2f} m"
    notes = [] if grid.known.all() else ["A heightmap can have no voids, so they are closed smoothly."]
    return Report([f"Wrote {path}: {size}."], notes)
