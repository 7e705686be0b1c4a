"""What the tools share that store real data on a terrain: photographs, land cover and surroundings."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.base.errors import InputError
from ...core.base.options import list_changed
from ...core.base.report import Report
from ...core.base.tasks import Task
from ...core.raster.grid import Bounds, measure_bounds
from ...scene.data.frame_sampling import go_to_frame
from ...scene.data.georeference import read_place
from ...scene.data.objects import check_ground, check_local, get_upright_matrix
from ...scene.looks.stored_layers import store_layers
from ...scene.terrain.history import Step
from .change import Change
from .sources import is_alike, open_sources
from .step_lists import find_enabled, get_options
from .work import ToolWork


class LayerWork(ToolWork):
    """The work of a tool that reads files, or without any fetches its data."""

    layers: str  # the name under which they are stored

    def read(self, change: Change, step: Step, paths: list[Path], is_renewed: bool) -> Task[Report]:
        """Store the data. A report without a summary says that there is none to fetch."""
        raise NotImplementedError

    def run(self, change: Change, step: Step) -> Task[Report]:
        """Read the data at the step's own frame. If only the ground is new, what has none for it is taken off."""
        earlier, frame = find_enabled(change.history.steps, step.tool), change.scene.frame_current
        is_renewed = earlier is not None and is_alike(earlier, step)
        check_local(change.terrain)
        go_to_frame(change.scene, step.frame)
        try:
            report = yield from self.read(change, step, open_sources(step), is_renewed)
        except InputError as error:
            if not (is_renewed and step.sources):
                raise
            report = Report([], [str(error)])
        finally:
            go_to_frame(change.scene, frame)
        # What is fetched has to be credited.
        step.state["needs_caption"] = not step.sources and step.state.get("needs_caption", True)
        step.did_nothing = not report.summary
        if step.did_nothing and not step.is_new:
            self.undo(change, step)
        return Report() if is_renewed and report.summary else report

    def undo(self, change: Change, step: Step) -> Report:
        store_layers(change.terrain, self.layers, [])
        return Report()

    def describe_job(
        self, terrain: bpy.types.Object, steps: list[Step], step: Step, table: dict[str, Any]
    ) -> list[str]:
        if comes_with_place(steps, step):
            table.clear()
        return []


def comes_with_place(steps: list[Step], step: Step) -> bool:
    """Return whether a step does only what Get a Place does by itself."""
    has_look = any(each.tool == "look" and "look" in each.options for each in steps[: steps.index(step)])
    return steps[0].tool == "place" and not (step.sources or has_look or list_changed(get_options(step)))


def locate_on_map(change: Change) -> tuple[Bounds, np.ndarray, str | None]:
    """Return the terrain's box and its origin in map coordinates, and their coordinate system."""
    change.context.view_layer.update()
    check_ground(terrain := change.terrain)
    place, matrix = read_place(change.scene, terrain), get_upright_matrix(terrain)
    origin = matrix[:2, 3] + (place.x, place.y)
    return measure_bounds(matrix[:2, :3] @ np.transpose(terrain.bound_box) + origin[:, None]), origin, place.crs
