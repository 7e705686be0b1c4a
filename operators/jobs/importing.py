"""Elevation files to terrain objects."""

from pathlib import Path

import bpy
import numpy as np

from ...core.assembly import survey_of
from ...core.errors import InputError
from ...core.georef import Survey, is_placed
from ...core.grid import corners_of, whole_cells
from ...core.progress import Progress
from ...core.report import Report, length_text
from ...core.steps import Steps, aside
from ...core.surveys import read_files
from ...scene import georeference
from ...scene.objects import check_format, select_only
from ...scene.shot import show_terrain
from ...scene.terrain import add_terrain
from ..options import ImportOptions
from .placing import Place, place
from .terrains import request_for

Placed = list[tuple[Survey, Place]]


def import_files(
    context: bpy.types.Context, paths: list[Path], options: ImportOptions, progress: Progress
) -> Steps[Report]:
    ready, report = yield from read_terrains(context.scene, paths, options, progress)
    add_terrains(context, ready, options.shot)
    return report


def read_terrains(
    scene: bpy.types.Scene, paths: list[Path], options: ImportOptions, progress: Progress
) -> Steps[tuple[Placed, Report]]:
    """Changes nothing in the scene."""
    check_format(scene)
    if not paths:
        raise InputError("No file was chosen. Choose an elevation file.")
    known, ready, report = georeference.read(scene), [], Report([])
    for reading in (yield from aside(read_files, paths, request_for(options, progress), options.tiles)):
        survey = yield from aside(survey_of, reading, (known and known.crs) or reading.natural_crs, options)
        where = place(known, survey.name, survey.crs, survey.grid.lattice.centre, is_placed(reading.crs))
        known = where.georeference or known
        report.summary.append(_told(survey))
        report.notes.extend([f"{survey.name}: {note}" for note in survey.notes] + list(where.notes))
        ready.append((survey, where))
    return ready, report


def add_terrains(context: bpy.types.Context, ready: Placed, shot: bool) -> None:
    for survey, where in ready:
        grid = survey.grid
        lattice = grid.lattice.shifted(*np.negative(grid.lattice.centre))
        keys, cells = [np.concatenate([lattice.nodes(), grid.z[None]], dtype=np.float32)], whole_cells(grid.known)
        where.apply(context.scene)
        terrain = add_terrain(context.scene, Path(survey.name).stem, keys, cells, lattice)
        terrain.location = where.location
    select_only(context, terrain)
    show_terrain(context, terrain, keys, corners_of(cells), lattice, shot)


def _told(survey: Survey) -> str:
    grid = survey.grid
    west, south, east, north = grid.known_bounds()
    shown = grid.z[corners_of(whole_cells(grid.known))]
    return (
        f"{survey.name}: {length_text(east - west)} by {length_text(north - south)}, "
        f"{len(shown):,} vertices {length_text(grid.lattice.cell)} apart, "
        f"heights from {shown.min():,.1f} to {shown.max():,.1f} m."
    )
