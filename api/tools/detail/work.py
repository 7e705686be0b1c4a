"""Add Detail on a terrain object."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ....core.base.errors import InputError
from ....core.base.report import Report
from ....core.base.tasks import Task, run_in_worker
from ....core.fractal.mesh_detail import refine_mesh
from ....scene.data.attributes import set_point_flags
from ....scene.data.mesh_editing import apply_edit
from ....scene.terrain.hand_edits import is_edited
from ....scene.terrain.history import Step, find_step
from ...arrays.add_detail import DETAIL_KEY, add_detail, describe_detail, name_traces
from ...arrays.detail_options import SURVEY_SHARE
from ...common.change import Change
from ...common.growth import GrowingWork, add_growing_key
from ...common.sources import list_missing_files
from ...common.step_lists import follows_cameras, get_options, list_ground_steps, put_step
from ...common.terrain_mesh import read_terrain_mesh

REPLACED = "This takes the place of the detail along the camera. Turn on Along Camera (--along-camera) to keep it."


class DetailWork(GrowingWork):
    def read_flags(self, flags: Namespace, steps: list[Step], step: Step) -> None:
        if not step.options["along_camera"]:
            super().read_flags(flags, steps, step)
        elif any(name.lower().endswith((".tif", ".tiff")) for name in flags.output):
            raise InputError(
                "A .tif has one cell size throughout, so it takes no detail along a camera. Write a .blend."
            )
        elif steps[0] is not step:  # and --frames is the flight's length
            steps[0].options["vertex_budget"] = _get_survey_budget(step)

    def place(self, change: Change, step: Step) -> None:
        if step.options["on_top"]:
            put_step(change.steps, step)
            return
        earlier = find_step([each for each in change.steps if not (each.region or step.region)], step.tool)
        put_step(change.steps, step, earlier)
        if not step.options["along_camera"]:
            if earlier and follows_cameras(earlier):
                change.closing["detail"] = lambda: Report(
                    [], [] if any(map(follows_cameras, change.steps)) else [REPLACED]
                )
        elif not change.is_new:
            change.keeps_cameras = True
            _make_room(change, step)

    def revise(self, change: Change, step: Step, named: dict[str, Any]) -> None:
        was_following = follows_cameras(step)
        super().revise(change, step, named)
        change.keeps_cameras |= was_following and follows_cameras(step)

    def check(self, change: Change, step: Step) -> None:
        super().check(change, step)
        if follows_cameras(step) and get_options(step).construction != "erosion":
            raise InputError("Along Camera works with the construction Erosion. For noise alone, set Erosion to 0.")

    def run(self, change: Change, step: Step) -> Task[Report]:
        """Divide all faces and add fractal detail; or only the selected ones."""
        obj, options, more = change.terrain, get_options(step), Report()
        mesh, selected = read_terrain_mesh(obj, step)
        chosen = np.ones(len(mesh.faces.sizes), bool) if selected is None else selected
        change.progress(0.1, "Adding detail")
        if options.along_camera:
            from .along_camera import refine_along_camera

            refined, more = yield from refine_along_camera(change, mesh, chosen, options)
            if refined is None:
                return Report(["Added no vertices."], [], {"vertices_added": 0, "largest_detail": 0.0}) + more
        else:
            refined = yield from run_in_worker(refine_mesh, mesh, chosen, options, options.vertex_budget)
        change.progress(0.5, "Building the mesh")
        apply_edit(obj, mesh, refined.edit)
        for name, values in name_traces(refined.detail).items():
            set_point_flags(obj.data, name, values)
        add_growing_key(change.scene, obj, DETAIL_KEY, refined.detail.rough, options)
        return describe_detail(refined.edit.points.shape[1], refined.detail.rough, options) + more

    def get_heights_tool(self, step: Step) -> Callable[[Any], Any] | None:
        return None if follows_cameras(step) else partial(add_detail, **step.options)


def _get_survey_budget(step: Step) -> int:
    return max(round(SURVEY_SHARE * step.options["vertex_budget"]), 100)


def _make_room(change: Change, step: Step) -> None:
    """Lower the import's budget, if its mesh would leave the step too few vertices, and nothing is lost by that."""
    terrain, source, ground = change.terrain, change.steps[0], list_ground_steps(change.history.steps)
    before = next((each.before for each in ground if each.tool == step.tool and each.before), terrain.data)
    if source.tool != "import" or step.region or len(before.vertices) <= 1.5 * _get_survey_budget(step):
        return
    is_in_the_way = any(each.follows_edits or list_missing_files(each) for each in change.steps if each.enabled)
    if not (is_in_the_way or is_edited(terrain, change.history)):
        source.options["vertex_budget"] = _get_survey_budget(step)
        note = f"{terrain.name} is imported again with fewer vertices, to leave room for the detail near the camera."
        change.closing["room"] = lambda: Report([], [note])


WORK = DetailWork()
