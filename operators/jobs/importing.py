"""Elevation files to terrain objects."""

from pathlib import Path

import bpy
import numpy as np

from ...core.errors import InputError
from ...core.formats.raster import read_raster
from ...core.georef import is_placed
from ...core.grid import corners_of, whole_cells
from ...core.progress import Progress
from ...core.projection import natural_crs, project
from ...core.report import Report, length_text
from ...scene import georeference
from ...scene.objects import check_format, select_only
from ...scene.shot import show_terrain
from ...scene.terrain import add_terrain
from ..options import TerrainOptions
from .placing import place


def import_files(context: bpy.types.Context, paths: list[Path], options: TerrainOptions, progress: Progress) -> Report:
    """One terrain for each file."""
    scene = context.scene
    check_format(scene)
    if not paths:
        raise InputError("No file was chosen. Choose an elevation file.")
    known, ready, report = georeference.read(scene), [], Report([])
    for index, path in enumerate(paths):
        progress(index / len(paths), f"Reading {path.name}")
        raster = read_raster(path, options.vertex_budget)
        survey = project(raster, (known and known.crs) or natural_crs(raster), options.vertex_budget)
        if not survey.grid.area:
            raise InputError(f"{path.name} has no four heights side by side, so no face can be made. Check the file.")
        where = place(known, path.name, survey.crs, survey.grid.lattice.centre, is_placed(raster.crs))
        known = where.georeference or known
        report.notes.extend([f"{path.name}: {note}" for note in survey.notes] + list(where.notes))
        ready.append((path, survey.grid, where))

    for path, grid, where in ready:
        lattice = grid.lattice.shifted(*np.negative(grid.lattice.centre))
        keys, cells = [np.concatenate([lattice.nodes(), grid.z[None]], dtype=np.float32)], whole_cells(grid.known)
        where.apply(scene)
        terrain = add_terrain(scene, path.stem, keys, cells, lattice)
        terrain.location = where.location
        west, south, east, north = grid.known_bounds()
        report.summary.append(
            f"{path.name}: {length_text(east - west)} by {length_text(north - south)}, "
            f"{len(terrain.data.vertices):,} vertices {length_text(lattice.cell)} apart, "
            f"heights from {np.nanmin(grid.z):,.1f} to {np.nanmax(grid.z):,.1f} m."
        )
    select_only(context, terrain)
    show_terrain(context, terrain, keys, corners_of(cells), lattice, options.shot)
    return report
