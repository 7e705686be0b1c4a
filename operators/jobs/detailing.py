"""Fractal detail on a terrain object, or on a survey before it becomes one."""

import bpy
import numpy as np

from ...core.fractal.detail import Refined, check_budget, refine_grid, vertices_of
from ...core.fractal.options import FACTORS
from ...core.fractal.refining import refine_mesh
from ...core.georef import Survey
from ...core.grid import Array
from ...core.progress import Progress
from ...core.report import Report, length_text
from ...core.steps import Steps, aside
from ..options import DetailOptions
from .reshaping import Subject, add_growing, check_growth, check_no_town

KEY = "Detail"


def detail_terrain(
    context: bpy.types.Context, thing: bpy.types.Object, selection: bool, options: DetailOptions, progress: Progress
) -> Steps[Report]:
    """All of it; or with `selection`, the selected faces."""
    check_growth(options)
    check_no_town(thing)
    subject = Subject.read(context, thing, selection)
    chosen = np.ones(len(subject.mesh.faces.sizes), bool) if subject.selected is None else subject.selected
    progress(0.1, "Adding detail")
    refined = yield from aside(refine_mesh, subject.mesh, chosen, options, options.vertex_budget)
    report = _told(len(refined.rough), refined.rough, options)
    progress(0.5, "Building the mesh")
    add_growing(context.scene, subject.apply(context, refined.edit, report.notes), KEY, refined.rough, options)
    return report


def detail_survey(survey: Survey, options: DetailOptions, progress: Progress) -> tuple[Refined, Report]:
    check_growth(options)
    counts = vertices_of(survey.grid, (1, *FACTORS))
    given = counts.pop(1)
    check_budget(survey.name, counts, options.factor, options.vertex_budget)
    progress(0, "Adding detail")
    refined = refine_grid(survey.grid, options)
    return refined, _told(counts[options.factor] - given, refined.rough[np.isfinite(refined.smooth)], options)


def _told(added: int, rough: Array, options: DetailOptions) -> Report:
    report = Report(
        [f"Added {added:,} vertices, up to {length_text(float(np.abs(rough).max()))} off the smooth ground."]
    )
    if options.roughness and not rough.any():
        report.notes.append(
            "The ground is level or has no change of slope, or too few faces are selected, so it stays smooth."
        )
    return report
