"""Fractal detail on a terrain object, or on a survey before it becomes one."""

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..core.base.progress import Progress
from ..core.base.report import Report, format_length
from ..core.base.tasks import Task, run_in_worker
from ..core.fractal.grid_detail import RefinedGrid, check_budget, count_vertices, refine_grid
from ..core.fractal.mesh_detail import refine_mesh
from ..core.fractal.options import FACTORS
from ..core.raster.survey import Survey
from .add_detail_options import DetailOptions
from .common.growth import add_growing_key
from .common.growth_options import check_growth
from .common.terrain_mesh import TerrainMesh, check_no_town

KEY = "Detail"


def add_detail(
    context: bpy.types.Context, obj: bpy.types.Object, selection: bool, options: DetailOptions, progress: Progress
) -> Task[Report]:
    """All of it; or with `selection`, the selected faces."""
    check_growth(options)
    check_no_town(obj)
    subject = TerrainMesh.read(context, obj, selection)
    chosen = np.ones(len(subject.mesh.faces.sizes), bool) if subject.selected is None else subject.selected
    progress(0.1, "Adding detail")
    refined = yield from run_in_worker(refine_mesh, subject.mesh, chosen, options, options.vertex_budget)
    report = _told(len(refined.rough), refined.rough, options)
    progress(0.5, "Building the mesh")
    add_growing_key(context.scene, subject.apply(context, refined.edit, report.notes), KEY, refined.rough, options)
    return report


def detail_survey(survey: Survey, options: DetailOptions, progress: Progress) -> tuple[RefinedGrid, Report]:
    check_growth(options)
    counts = count_vertices(survey.grid, (1, *FACTORS))
    given = counts.pop(1)
    check_budget(survey.name, counts, options.factor, options.vertex_budget)
    progress(0, "Adding detail")
    refined = refine_grid(survey.grid, options)
    return refined, _told(counts[options.factor] - given, refined.rough[np.isfinite(refined.smooth)], options)


def _told(added: int, rough: Array, options: DetailOptions) -> Report:
    report = Report(
        [f"Added {added:,} vertices, up to {format_length(float(np.abs(rough).max()))} off the smooth ground."]
    )
    if options.roughness and not rough.any():
        report.notes.append(
            "The ground is level or has no change of slope, or too few faces are selected, so it stays smooth."
        )
    return report
