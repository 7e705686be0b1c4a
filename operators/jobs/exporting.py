"""A terrain, as it is at the current frame, to an elevation file."""

from pathlib import Path

import bpy

from ...core.formats.geotiff import write_geotiff
from ...core.georef import Georeference
from ...core.report import Report
from ...scene import georeference
from ...scene.meshes import read_surface
from ..options import TerrainOptions


def export_terrain(context: bpy.types.Context, terrain: bpy.types.Object, path: Path) -> Report:
    known = georeference.read(context.scene) or Georeference(None, 0.0, 0.0)
    surface = read_surface(terrain, context.evaluated_depsgraph_get())
    grid = surface.to_grid(max(TerrainOptions.vertex_budget, 4 * surface.points.shape[1]))
    write_geotiff(path, {"height_m": grid.z}, grid.lattice.shifted(known.x, known.y), known.crs)
    return Report([f"Wrote {path}"])
