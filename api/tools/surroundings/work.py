"""Reading the heights around a terrain."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core.base.errors import InputError
from ....core.base.report import Report, format_length, format_names
from ....core.base.tasks import Task, run_in_worker
from ....core.io.mosaic import project_survey
from ....core.io.online import services
from ....core.io.online.fetching import Fetcher
from ....core.io.options import FileOptions
from ....core.io.request import ReadRequest
from ....core.io.surveys import read_files
from ....core.raster.grid import Bounds
from ....core.raster.layers import NODES_ACROSS, Layer, keep_useful, list_lattices
from ....core.raster.reprojection import CropArea
from ....scene.data.credits import add_credit
from ....scene.looks.edge import list_other_terrains
from ....scene.looks.stored_layers import HEIGHTS, store_layers
from ....scene.terrain.history import Step
from ...common.change import Change
from ...common.file_reading import make_request
from ...common.layer_work import LayerWork, locate_on_map
from ...common.online import check_on_earth, make_fetcher
from ...common.tool import Stale

LEAST_REACH = 0.02  # of the terrain's width; its own file reaches a little beyond it
HEIGHTS_CELL = 30.0  # metres, of those that are fetched


class SurroundingsWork(LayerWork):
    layers = HEIGHTS

    def place(self, change: Change, step: Step) -> None:
        """Also ask for the edge that alone shows the land."""
        super().place(change, step)
        step.state["sets_edge"] = True
        for each in [each for each in change.steps if not each.is_new]:
            each.state.pop("is_round", None)
            each.options.pop("edge", None)

    def read(self, change: Change, step: Step, paths: list[Path], is_renewed: bool) -> Task[Report]:
        """Store the heights around the terrain on it. Without `paths`, they are fetched."""
        terrain, progress, (bounds, origin, crs) = change.terrain, change.progress, locate_on_map(change)
        if paths:
            layers, notes = yield from run_in_worker(
                _read_heights, paths, bounds, crs, make_request(FileOptions(), progress)
            )
        else:
            layers, notes = (
                (
                    yield from run_in_worker(
                        _fetch_heights, make_fetcher(progress), bounds, check_on_earth(terrain.name, crs)
                    )
                ),
                [],
            )
        name = format_names([each.name for each in paths]) or "Copernicus DEM"
        reach = max(np.subtract(layers[0].lattice.bounds, bounds) * [-1, -1, 1, 1]) if layers else 0
        if not reach > LEAST_REACH * (bounds[2] - bounds[0]):
            raise InputError(f"{name} has no ground around {terrain.name}. Choose a DEM that reaches further.")
        store_layers(terrain, HEIGHTS, [each.translate(*-origin) for each in layers])
        if not paths:
            add_credit(change.scene, services.HEIGHTS_CREDIT)
        if step.state.pop("sets_edge", False):
            change.history.edge = "haze"
            change.stale |= Stale.NAMED_EDGE
            if list_other_terrains(change.scene, terrain):
                notes.append(f"{terrain.name} gets no land around it while that would bury the scene's other terrains.")
        return Report(
            [f"{name} gives the land around {terrain.name}, up to {format_length(reach)} beyond it."],
            notes,
            {"reach": float(reach)},
        )


def _fetch_heights(fetcher: Fetcher, bounds: Bounds, crs: str) -> list[Layer]:
    lattices = list_lattices(bounds, HEIGHTS_CELL, services.FARTHEST)
    found = [(each, services.fetch_heights(fetcher, each.nodes(), crs)) for each in lattices]
    return keep_useful([Layer(lattice, z[None]) for lattice, z in found if z is not None])


def _read_heights(
    paths: list[Path], bounds: Bounds, crs: str | None, request: ReadRequest
) -> tuple[list[Layer], list[str]]:
    """Return files' heights at each reach, until they are read as finely as they are."""
    layers, notes, options = list[Layer](), list[str](), FileOptions(vertex_budget=NODES_ACROSS**2)
    for lattice in list_lattices(bounds, 0.0):
        try:
            (raw,) = read_files(paths, replace(request, options=options, area=CropArea(lattice.bounds, crs)))
        except InputError:
            if not layers:
                raise
            break
        survey = project_survey(raw, crs, options)
        layers.append(Layer(survey.grid.lattice, survey.grid.z[None]))
        notes = [note for note in survey.notes if "averaged down" not in note and "eprojected" not in note]
        if not raw.reduced:
            break
    return keep_useful(layers), notes


WORK = SurroundingsWork()
