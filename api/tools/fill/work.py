"""Fill Holes on a terrain object."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....core.base.arrays import Array
from ....core.base.errors import InputError
from ....core.base.report import Report
from ....core.base.tasks import Task, run_in_worker
from ....core.fractal.fill import count_holes, fill_mesh
from ....core.fractal.patches import OtherSurvey
from ....core.io.options import FileOptions
from ....core.mesh.mesh import Mesh
from ....core.raster.grid import Bounds, measure_bounds
from ....scene.data.attributes import set_point_flags
from ....scene.data.georeference import read_place
from ....scene.data.mesh_editing import apply_edit, read_mesh
from ....scene.data.paths import resolve_path
from ....scene.terrain.history import Step, find_step
from ...arrays.fill_holes import (
    PATCH_KEY,
    describe_fill,
    fill_holes,
    make_other_survey,
    read_other_survey,
    write_comparison,
)
from ...arrays.fill_options import FillOptions
from ...common.change import Change
from ...common.growth import GrowingWork, add_growing_key
from ...common.step_lists import get_options, put_step
from ...common.terrain_mesh import read_terrain_mesh
from ...common.terrain_objects import read_terrain_survey


class FillWork(GrowingWork):
    def place(self, change: Change, step: Step) -> None:
        """Add to the earlier fill while there are holes left, and else take its place."""
        obj = change.terrain
        if find_step(change.steps, step.tool) and count_holes(read_mesh(obj, obj.data), get_options(step)):
            put_step(change.steps, step)
        else:
            super().place(change, step)

    def run(self, change: Change, step: Step) -> Task[Report]:
        """Close all holes with fractal patches; or replace the selected faces."""
        mesh, selected = read_terrain_mesh(change.terrain, step)
        if selected is not None and selected.all():
            raise InputError(
                f"All of {change.terrain.name} is selected, so no ground is left to fill from. Select a part."
            )
        report = yield from fill_terrain_mesh(change, mesh, selected, get_options(step))
        step.did_nothing = not report.holes
        step.options["comparison"] = ""  # a redo is not to write over the chart
        return report

    def get_heights_tool(self, step: Step) -> Callable[[Any], Any]:
        options, step.options["comparison"] = dict(step.options), ""
        return partial(fill_holes, **options)


def fill_terrain_mesh(change: Change, mesh: Mesh, selected: Array | None, options: FillOptions) -> Task[Report]:
    """Do that on the terrain's mesh, once it has been read."""
    obj, other = change.terrain, _find_other_survey(change, options.survey, measure_bounds(mesh.points))
    filled = yield from run_in_worker(fill_mesh, mesh, selected, options, other, change.progress)
    crossed = f"{obj.name} has holes whose edge crosses itself when seen from above"
    if filled.edit is None and (filled.crossed or selected is not None):
        raise InputError(f"{crossed}, or that cover no ground. Select faces all around them, and fill those.")
    report = describe_fill(
        replace(filled.choice, filled=filled.choice.filled - filled.crossed), filled.invented, options
    )
    if filled.crossed:
        report.notes.append(f"{crossed}. They stay open: {filled.crossed:,}.")
    if options.comparison:
        report += write_comparison(filled.sample, resolve_path(options.comparison))
    if filled.edit is not None:
        apply_edit(obj, mesh, filled.edit)
        set_point_flags(obj.data, "patched", np.ones(len(filled.rough)))
        set_point_flags(obj.data, "invented", filled.invented)
        if filled.rough.any():
            add_growing_key(change.scene, obj, PATCH_KEY, filled.rough, options)
    return report


def _find_other_survey(change: Change, name: str, bounds: Bounds) -> OtherSurvey | None:
    """Return the heights of the object, or else the file, of this name, in the coordinates of the terrain's mesh."""
    if not name:
        return None
    place, other = read_place(change.scene, change.terrain), change.scene.objects.get(name)
    if other is None:
        return read_other_survey(resolve_path(name), place, bounds, change.progress)
    return make_other_survey(read_terrain_survey(change.context, other, FileOptions.vertex_budget).grid, place)


WORK = FillWork()
