"""Filling the holes of a terrain object, or of a survey before it becomes one."""

from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..core.base.atomic_writes import write_atomically
from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import Report, format_area, format_count, format_length
from ..core.base.tasks import Task, run_in_worker
from ..core.fractal.comparison_chart import draw_comparison
from ..core.fractal.fill import FilledGrid, PatchSample, fill_grid, fill_mesh
from ..core.fractal.grid_holes import HoleSelection
from ..core.fractal.patches import OtherSurvey
from ..core.io.media.png import write_png
from ..core.io.mosaic import project_survey
from ..core.io.options import FileOptions
from ..core.io.surveys import read_files
from ..core.raster.grid import Bounds, Grid, measure_bounds
from ..core.raster.reprojection import CropArea
from ..core.raster.resampling import CubicHeights
from ..core.raster.survey import NO_GEOREFERENCE, Georeference, Survey
from ..scene.data.attributes import set_point_flags
from ..scene.data.georeference import read_georeference
from ..scene.shot.text_mesh import triangulate_text
from .common.file_reading import make_request
from .common.growth import add_growing_key
from .common.growth_options import check_growth
from .common.terrain_mesh import TerrainMesh, check_no_town
from .common.terrain_objects import get_exaggeration, read_object_survey
from .fill_holes_options import FillOptions

KEY = "Patch Roughness"


def fill_holes(
    context: bpy.types.Context, obj: bpy.types.Object, selection: bool, options: FillOptions, progress: Progress
) -> Task[Report]:
    """All holes; or with `selection`, the selected faces."""
    check_growth(options)
    check_no_town(obj)
    subject, known = TerrainMesh.read(context, obj, selection), read_georeference(context.scene) or NO_GEOREFERENCE
    mesh = subject.mesh
    if subject.selected is not None and subject.selected.all():
        raise InputError(f"All of {obj.name} is selected, so no ground is left to fill from. Select a part.")
    other = _read_other_survey(context, options.survey, known, measure_bounds(mesh.points), progress)
    filled = yield from run_in_worker(fill_mesh, mesh, subject.selected, options, other, progress)
    crossed = f"{obj.name} has holes whose edge crosses itself when seen from above"
    if filled.edit is None and (filled.crossed or selection):
        raise InputError(f"{crossed}, or that cover no ground. Select faces all around them, and fill those.")
    report = _told(replace(filled.choice, filled=filled.choice.filled - filled.crossed), filled.invented, options)
    report.notes.extend([f"{crossed}. They stay open: {filled.crossed:,}."] * bool(filled.crossed))
    _compare(filled.sample, options, report)
    if filled.edit is not None:
        obj = subject.apply(context, filled.edit, report.notes)
        add_patch_data(context.scene, obj, np.ones(len(filled.rough)), filled.invented, filled.rough, options)
    return report


def fill_survey(
    context: bpy.types.Context, survey: Survey, options: FillOptions, progress: Progress
) -> tuple[FilledGrid, Report]:
    """Changes nothing in the scene."""
    check_growth(options)
    lattice = survey.grid.lattice
    other = _read_other_survey(context, options.survey, Georeference(survey.crs, 0, 0), lattice.bounds, progress)
    filled = fill_grid(survey.grid, options, other, progress)
    report = _told(filled.choice, filled.invented[filled.patched], options)
    sample = PatchSample(Grid(filled.smooth + filled.rough, lattice), filled.patched)
    _compare(sample, options, report)
    return filled, report


def add_patch_data(
    scene: bpy.types.Scene, obj: bpy.types.Object, patched: Array, invented: Array, rough: Array, options: FillOptions
) -> None:
    """The arrays are for the last vertices."""
    set_point_flags(obj.data, "patched", patched)
    set_point_flags(obj.data, "invented", invented)
    if rough.any():
        add_growing_key(scene, obj, KEY, rough, options)


def _read_other_survey(
    context: bpy.types.Context, name: str, known: Georeference, bounds: Bounds, progress: Progress
) -> OtherSurvey | None:
    """In the coordinates of the scene that `known` describes."""
    if not name:
        return None
    obj, options = context.scene.objects.get(name), FileOptions()
    if obj is not None:
        grid = read_object_survey(context, obj, known, get_exaggeration([obj]), options.vertex_budget).grid
    else:
        west, south, east, north = np.add(bounds, [known.x, known.y] * 2)
        margin = 0.05 * max(east - west, north - south)
        area = CropArea((west - margin, south - margin, east + margin, north + margin), known.crs)
        (reading,) = read_files([Path(bpy.path.abspath(name))], replace(make_request(options, progress), area=area))
        grid = project_survey(reading, known.crs or reading.native_crs, options).grid
    heights = CubicHeights(grid.z)
    return lambda x, y: heights.at(*grid.lattice.locate(x + known.x, y + known.y)) - known.z


def _told(choice: HoleSelection, invented: Array, options: FillOptions) -> Report:
    report = Report(
        [f"Filled {format_count(choice.filled, 'hole')} of {format_area(choice.area)} with {len(invented):,} vertices."]
    )
    if not choice.filled:
        report.summary[0] = "There is no hole to fill."
        report.notes.extend(
            ["The void around the survey stays. To fill it, turn on Fill the Outline (--outline)."] * choice.at_outline
        )
    if choice.too_large:
        report.notes.append(
            f"Voids left open for their size: {choice.too_large:,}, up to {format_length(choice.widest)} across. "
            "To fill them, raise Largest Hole (--largest)."
        )
    if options.survey and invented.any():
        report.notes.append(
            f"{Path(options.survey).name} does not cover {invented.mean():.0%} of the patches, so that is invented."
        )
    return report


def _compare(sample: PatchSample | None, options: FillOptions, report: Report) -> None:
    if not options.comparison:
        return
    if sample is None or not sample.patched.any():
        report.notes.append("There is no patch to compare, so no picture is written.")
        return
    path = Path(bpy.path.abspath(options.comparison))
    path = path if path.suffix.lower() == ".png" else path.with_name(f"{path.name}.png")
    pixels = draw_comparison(sample.grid, sample.patched, triangulate_text)
    with write_atomically(path) as draft:
        write_png(draft, pixels)
    report.summary.append(f"Wrote {path}")
