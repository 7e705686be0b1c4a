"""Reading maps of land cover onto a terrain."""

from functools import partial
from pathlib import Path

import numpy as np

from ....core.base.errors import InputError
from ....core.base.report import Report
from ....core.base.tasks import Task, run_in_worker
from ....core.io.online import services
from ....core.io.rasters.gdal import UnrecognisedFormatError, guard_reading, open_raster
from ....core.io.rasters.land_cover import KINDS, LEGENDS, identify_legend, read_shares
from ....core.io.rasters.orthophoto import RasterSource, open_source
from ....core.io.rasters.sampling import to_means
from ....core.raster.grid import Bounds, Lattice
from ....core.raster.layers import FEATHER, Layer, keep_useful, list_lattices, sample_layers
from ....scene.data.credits import add_credit
from ....scene.looks.ground_shader import TerrainStatistics
from ....scene.looks.materials import assign_look, get_look
from ....scene.looks.stored_layers import COVER, store_layers
from ....scene.terrain.history import Step
from ...common.change import Change
from ...common.layer_work import LayerWork, locate_on_map
from ...common.online import check_on_earth, make_fetcher
from ...common.step_lists import find_enabled
from ...common.tool import Stale

COVER_NODES = 1100  # across the terrain itself


class CoverWork(LayerWork):
    layers = COVER

    def place(self, change: Change, step: Step) -> None:
        """Also ask for the natural look, which alone shows the map."""
        super().place(change, step)
        if (look := find_enabled(change.steps, "look")) and look.options.get("look", "natural") != "natural":
            look.options["look"] = "natural"

    def read(self, change: Change, step: Step, paths: list[Path], is_renewed: bool) -> Task[Report]:
        """Store the land cover of maps on the terrain. Without `paths`, it is fetched."""
        terrain, progress, (bounds, origin, crs) = change.terrain, change.progress, locate_on_map(change)
        if paths:
            legend, sources = yield from run_in_worker(_open_maps, paths, crs, bounds)
        else:
            sources = [services.open_land_cover(make_fetcher(progress), check_on_earth(terrain.name, crs))]
            legend = sources[0].name
        layers = yield from run_in_worker(_read_cover, sources, bounds, np.inf if paths else services.FARTHEST)
        plan = Lattice.from_bounds(bounds, (bounds[2] - bounds[0]) / 80).nodes().reshape(2, -1)
        shares, known = sample_layers(layers, plan) if layers else (plan, np.zeros(1))
        if not known.any():
            if paths:
                raise InputError(f"{paths[0].name} maps none of {terrain.name}. Choose a map of the same place.")
            return Report([], ["There is no map of land cover for this place, so the cover is a guess."])
        store_layers(terrain, COVER, [each.translate(*-origin) for each in layers])
        if not paths:
            add_credit(change.scene, services.WORLDCOVER_CREDIT)
        if step.is_new and not get_look(terrain):
            assign_look(terrain, "natural", TerrainStatistics.from_shapes(change.shape.shapes))
            change.stale |= Stale.COVER
        found = dict(zip(KINDS, (shares @ known / known.sum()).tolist(), strict=True))
        largest = ", ".join(
            f"{found[kind]:.0%} {kind}" for kind in sorted(found, key=found.__getitem__)[::-1] if found[kind] >= 0.03
        )
        return Report([f"{legend} maps {known.mean():.0%} of {terrain.name}: {largest}."], [], {"land_cover": found})


def _open_maps(paths: list[Path], crs: str | None, bounds: Bounds) -> tuple[str, list[RasterSource]]:
    sources, names = [], []
    for path in paths:
        if not path.is_file():
            raise InputError(f"{path} does not exist. Give the name of a map of land cover, or auto to fetch one.")
        try:
            with open_raster(path) as file, guard_reading(path):
                legend = identify_legend(file, path)
        except UnrecognisedFormatError as error:
            raise InputError(f"{path.name} is not a map of land cover that can be read. Choose its GeoTIFF.") from error
        sources.append(open_source(path, crs, bounds, partial(read_shares, legend=legend)))
        names.append(LEGENDS[legend][0])
    return " and ".join(dict.fromkeys(names)), list(filter(None, sources))


def _read_cover(sources: list[RasterSource], bounds: Bounds, farthest: float) -> list[Layer]:
    if not sources:
        return []
    cell = min(each.cell for each in sources)
    lattices = list_lattices(bounds, cell, farthest)
    own = max(cell, max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / COVER_NODES)
    if own < lattices[-1].cell / 1.3:
        west, south, east, north = np.add(bounds, np.array([-1, -1, 1, 1]) * (FEATHER + 2) * own)
        lattices.append(Lattice.from_bounds((west, south, east, north), own))
    layers = []
    for lattice in lattices:
        totals = np.zeros((len(KINDS) + 1, *lattice.shape), np.float32)
        for source in sources:
            source.add(totals, lattice.nodes())
        layers.append(Layer(lattice, to_means(totals)))
    return keep_useful(layers)


WORK = CoverWork()
