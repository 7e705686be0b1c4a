"""A terrain to an elevation file."""

from pathlib import Path

import bpy

from ..core.base.report import Report
from ..core.io.options import FileOptions
from ..core.io.rasters.geotiff import write_geotiff
from ..core.io.rasters.heightmaps import write_heightmap
from ..core.raster.survey import NO_GEOREFERENCE, Survey
from ..scene.data.georeference import read_georeference
from .common.terrain_objects import get_exaggeration, read_object_survey


def export_terrain(context: bpy.types.Context, terrain: bpy.types.Object, path: Path) -> Report:
    """As it is at the current frame, without vertical exaggeration."""
    known = read_georeference(context.scene) or NO_GEOREFERENCE
    budget = max(FileOptions.vertex_budget, 4 * len(terrain.data.vertices))
    return export_survey(read_object_survey(context, terrain, known, get_exaggeration([terrain]), budget), path)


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
