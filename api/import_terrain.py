"""Elevation files to terrain objects."""

from pathlib import Path

import bpy
import numpy as np

from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import Report, format_length
from ..core.base.tasks import Task, run_in_worker
from ..core.io.mosaic import project_survey
from ..core.io.surveys import read_files
from ..core.raster.crs import is_georeferenced
from ..core.raster.grid import find_corners, find_whole_cells
from ..core.raster.survey import Survey
from ..scene.data.georeference import read_georeference
from ..scene.data.objects import check_format, select_only
from ..scene.shot.camera import show_terrain
from ..scene.terrain.terrain import add_terrain
from .common.file_reading import make_request
from .common.placement import Placement, place_in_scene
from .import_terrain_options import ImportOptions

Placed = list[tuple[Survey, Placement]]


def import_terrain(
    context: bpy.types.Context, paths: list[Path], options: ImportOptions, progress: Progress
) -> Task[Report]:
    ready, report = yield from read_terrains(context.scene, paths, options, progress)
    add_terrains(context, ready, options.shot)
    return report


def read_terrains(
    scene: bpy.types.Scene, paths: list[Path], options: ImportOptions, progress: Progress
) -> Task[tuple[Placed, Report]]:
    """Changes nothing in the scene."""
    check_format(scene)
    if not paths:
        raise InputError("No file was chosen. Choose an elevation file.")
    known, ready, report = read_georeference(scene), [], Report([])
    for reading in (yield from run_in_worker(read_files, paths, make_request(options, progress), options.tiles)):
        survey = yield from run_in_worker(project_survey, reading, (known and known.crs) or reading.native_crs, options)
        where = place_in_scene(
            known, survey.name, survey.crs, survey.grid.lattice.centre, is_georeferenced(reading.crs)
        )
        known = where.georeference or known
        report.summary.append(_told(survey))
        report.notes.extend([f"{survey.name}: {note}" for note in survey.notes] + list(where.notes))
        ready.append((survey, where))
    return ready, report


def add_terrains(context: bpy.types.Context, ready: Placed, shot: bool) -> None:
    for survey, where in ready:
        grid = survey.grid
        lattice = grid.lattice.translate(*np.negative(grid.lattice.centre))
        keys, cells = [np.concatenate([lattice.nodes(), grid.z[None]], dtype=np.float32)], find_whole_cells(grid.known)
        where.apply(context.scene)
        terrain = add_terrain(context.scene, Path(survey.name).stem, keys, cells, lattice)
        terrain.location = where.location
    select_only(context, terrain)
    show_terrain(context, terrain, keys, find_corners(cells), lattice, shot)


def _told(survey: Survey) -> str:
    grid = survey.grid
    west, south, east, north = grid.known_bounds()
    shown = grid.z[find_corners(find_whole_cells(grid.known))]
    return (
        f"{survey.name}: {format_length(east - west)} by {format_length(north - south)}, "
        f"{len(shown):,} vertices {format_length(grid.lattice.cell)} apart, "
        f"heights from {shown.min():,.1f} to {shown.max():,.1f} m."
    )
