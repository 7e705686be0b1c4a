"""Add Land Cover and Add Surroundings: real data in place of the guess. The scenery has to follow both."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import bpy
import numpy as np

from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import Report, format_length, format_names
from ..core.base.tasks import Task, run_in_worker
from ..core.io.mosaic import project_survey
from ..core.io.online import services
from ..core.io.online.fetching import Fetcher
from ..core.io.options import FileOptions
from ..core.io.rasters.gdal import UnrecognisedFormatError, guard_reading, open_raster
from ..core.io.rasters.land_cover import KINDS, LEGENDS, identify_legend, read_shares
from ..core.io.rasters.orthophoto import RasterSource, open_source
from ..core.io.rasters.sampling import to_means
from ..core.io.request import ReadRequest
from ..core.io.surveys import read_files
from ..core.raster.grid import Bounds, Lattice
from ..core.raster.layers import FEATHER, NODES_ACROSS, Layer, keep_useful, list_lattices, sample_layers
from ..core.raster.reprojection import CropArea
from ..core.raster.survey import NO_GEOREFERENCE
from ..scene.data.credits import add_credit
from ..scene.data.georeference import read_georeference
from ..scene.data.objects import check_format, check_ground, check_local
from ..scene.looks.stored_layers import COVER, HEIGHTS, store_layers
from .common.file_reading import make_request
from .common.online import check_on_earth, make_fetcher
from .common.terrain_objects import measure_extent

COVER_NODES = 1100  # across the terrain itself
LEAST_REACH = 0.02  # of the terrain's width; its own file reaches a little beyond it
HEIGHTS_CELL = 30.0  # metres, of those that are fetched


def _locate(context: bpy.types.Context, terrain: bpy.types.Object) -> tuple[Bounds, np.ndarray, str | None]:
    """Return the terrain's box and its origin in map coordinates, and their coordinate system."""
    check_format(context.scene)
    check_local(terrain)
    check_ground(terrain)
    context.view_layer.update()
    place = read_georeference(context.scene) or NO_GEOREFERENCE
    west, south, east, north = np.add(measure_extent(terrain).bounds or 0, [place.x, place.y] * 2).tolist()
    return (west, south, east, north), np.add(terrain.matrix_world.translation[:2], (place.x, place.y)), place.crs


def add_cover(
    context: bpy.types.Context, terrain: bpy.types.Object, paths: list[Path], progress: Progress
) -> Task[Report]:
    """Store the land cover of maps on the terrain. Without `paths`, it is fetched."""
    bounds, origin, crs = _locate(context, terrain)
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
        add_credit(context.scene, services.WORLDCOVER_CREDIT)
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


def add_surroundings(
    context: bpy.types.Context, terrain: bpy.types.Object, paths: list[Path], progress: Progress
) -> Task[Report]:
    """Store the heights around the terrain on it. Without `paths`, they are fetched."""
    bounds, origin, crs = _locate(context, terrain)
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
        add_credit(context.scene, services.HEIGHTS_CREDIT)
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
