"""Filling the holes of a terrain object, or of a survey before it becomes one."""

from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np

from ...core.assembly import survey_of
from ...core.cloud import bounds_of
from ...core.errors import InputError
from ...core.file_options import FileOptions
from ...core.files import replacing
from ...core.formats.png import write_png
from ...core.fractal.comparison import comparison_picture
from ...core.fractal.filling import FilledGrid, Sample, fill_grid, fill_mesh
from ...core.fractal.holes import Choice
from ...core.fractal.patches import OtherSurvey
from ...core.georef import Georeference, Survey
from ...core.grid import Array, Bounds, Grid
from ...core.progress import Progress
from ...core.projection import Area
from ...core.report import Report, area_text, counted, length_text
from ...core.resampling import CubicHeights
from ...core.steps import Steps, aside
from ...core.surveys import read_files
from ...scene import georeference
from ...scene.editing import mark
from ...scene.lettering import lettering
from ..options import FillOptions
from .reshaping import Subject, add_growing, check_growth, check_no_town
from .terrains import NOWHERE, exaggeration_of, request_for, survey_of_object

KEY = "Patch Roughness"


def fill_terrain(
    context: bpy.types.Context, thing: bpy.types.Object, selection: bool, options: FillOptions, progress: Progress
) -> Steps[Report]:
    """All holes; or with `selection`, the selected faces."""
    check_growth(options)
    check_no_town(thing)
    subject, known = Subject.read(context, thing, selection), georeference.read(context.scene) or NOWHERE
    mesh = subject.mesh
    if subject.selected is not None and subject.selected.all():
        raise InputError(f"All of {thing.name} is selected, so no ground is left to fill from. Select a part.")
    other = _other_survey(context, options.survey, known, bounds_of(mesh.points), progress)
    filled = yield from aside(fill_mesh, mesh, subject.selected, options, other, progress)
    crossed = f"{thing.name} has holes whose edge crosses itself when seen from above"
    if filled.edit is None and (filled.crossed or selection):
        raise InputError(f"{crossed}, or that cover no ground. Select faces all around them, and fill those.")
    report = _told(replace(filled.choice, filled=filled.choice.filled - filled.crossed), filled.invented, options)
    report.notes.extend([f"{crossed}. They stay open: {filled.crossed:,}."] * bool(filled.crossed))
    _compare(filled.sample, options, report)
    if filled.edit is not None:
        thing = subject.apply(context, filled.edit, report.notes)
        add_patch_data(context.scene, thing, np.ones(len(filled.rough)), filled.invented, filled.rough, options)
    return report


def fill_survey(
    context: bpy.types.Context, survey: Survey, options: FillOptions, progress: Progress
) -> tuple[FilledGrid, Report]:
    """Changes nothing in the scene."""
    check_growth(options)
    lattice = survey.grid.lattice
    other = _other_survey(context, options.survey, Georeference(survey.crs, 0, 0), lattice.bounds, progress)
    filled = fill_grid(survey.grid, options, other, progress)
    report = _told(filled.choice, filled.invented[filled.patched], options)
    sample = Sample(Grid(filled.smooth + filled.rough, lattice), filled.patched)
    _compare(sample, options, report)
    return filled, report


def add_patch_data(
    scene: bpy.types.Scene, thing: bpy.types.Object, patched: Array, invented: Array, rough: Array, options: FillOptions
) -> None:
    """The arrays are for the last vertices."""
    mark(thing.data, "patched", patched)
    mark(thing.data, "invented", invented)
    if rough.any():
        add_growing(scene, thing, KEY, rough, options)


def _other_survey(
    context: bpy.types.Context, name: str, known: Georeference, bounds: Bounds, progress: Progress
) -> OtherSurvey | None:
    """In the coordinates of the scene that `known` describes."""
    if not name:
        return None
    thing, options = context.scene.objects.get(name), FileOptions()
    if thing is not None:
        grid = survey_of_object(context, thing, known, exaggeration_of([thing]), options.vertex_budget).grid
    else:
        west, south, east, north = np.add(bounds, [known.x, known.y] * 2)
        margin = 0.05 * max(east - west, north - south)
        area = Area((west - margin, south - margin, east + margin, north + margin), known.crs)
        (reading,) = read_files([Path(bpy.path.abspath(name))], replace(request_for(options, progress), area=area))
        grid = survey_of(reading, known.crs or reading.natural_crs, options).grid
    heights = CubicHeights(grid.z)
    return lambda x, y: heights.at(*grid.lattice.locate(x + known.x, y + known.y)) - known.z


def _told(choice: Choice, invented: Array, options: FillOptions) -> Report:
    report = Report(
        [f"Filled {counted(choice.filled, 'hole')} of {area_text(choice.area)} with {len(invented):,} vertices."]
    )
    if not choice.filled:
        report.summary[0] = "There is no hole to fill."
        report.notes.extend(
            ["The void around the survey stays. To fill it, turn on Fill the Outline (--outline)."] * choice.at_outline
        )
    if choice.too_large:
        report.notes.append(
            f"Voids left open for their size: {choice.too_large:,}, up to {length_text(choice.widest)} across. "
            "To fill them, raise Largest Hole (--largest)."
        )
    if options.survey and invented.any():
        report.notes.append(
            f"{Path(options.survey).name} does not cover {invented.mean():.0%} of the patches, so that is invented."
        )
    return report


def _compare(sample: Sample | None, options: FillOptions, report: Report) -> None:
    if not options.comparison:
        return
    if sample is None or not sample.patched.any():
        report.notes.append("There is no patch to compare, so no picture is written.")
        return
    path = Path(bpy.path.abspath(options.comparison))
    path = path if path.suffix.lower() == ".png" else path.with_name(f"{path.name}.png")
    pixels = comparison_picture(sample.grid, sample.patched, lettering)
    with replacing(path) as draft:
        write_png(draft, pixels)
    report.summary.append(f"Wrote {path}")
