"""Files and terrain objects as surveys in one coordinate system."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import bpy

from ...core.errors import InputError
from ...core.formats.raster import read_raster
from ...core.georef import Georeference, Survey, is_placed
from ...core.grid import Grid, intersection
from ...core.morph.layout import finest, only_common
from ...core.progress import Progress
from ...core.projection import Area, OutOfRange, Raster, keeps_nodes, natural_crs, project
from ...scene.meshes import read_surface
from ..options import MorphOptions

Source: TypeAlias = Path | bpy.types.Object | Survey
CROP_MARGIN = 0.1  # of the common ground's size, for what moved in from outside


@dataclass(frozen=True)
class Loaded:
    surveys: list[Survey]
    known: Georeference | None  # the scene's, or one that leaves its objects where they are
    stated: bool  # whether any file said where on the planet it lies
    exaggeration: float
    cropped: bool  # to the common ground


def name_of(source: Source) -> str:
    return source.stem if isinstance(source, Path) else source.name


def load(
    context: bpy.types.Context,
    sources: list[Source],
    known: Georeference | None,
    options: MorphOptions,
    progress: Progress,
) -> Loaded:
    budget = options.vertex_budget
    rasters: dict[int, Raster] = {}
    for index, source in enumerate(sources):
        if isinstance(source, Path):
            progress(0, f"Reading {source.name}")
            rasters[index] = read_raster(source, budget)
    crs = (known and known.crs) or _shared_crs(list(rasters.values()))
    objects = [source for source in sources if isinstance(source, bpy.types.Object)]
    if objects and known is None and not rasters:
        known = Georeference(None, 0.0, 0.0)
    exaggeration = _exaggeration(objects)

    def survey_of(index: int, source: Source) -> Survey:
        if isinstance(source, Survey):
            return source
        if index in rasters:
            return _projected(rasters[index], natural_crs(rasters[index]) if options.ignore_position else crs, budget)
        grid = read_surface(source, context.evaluated_depsgraph_get()).to_grid(budget)
        origin = (known.x, known.y) if known else (0.0, 0.0)
        return Survey(source.name, Grid(grid.z / exaggeration, grid.lattice.shifted(*origin)), crs)

    surveys = [survey_of(index, source) for index, source in enumerate(sources)]
    area = None if options.ignore_position else _common_area(surveys, options)
    cropped = False
    for index, source in enumerate(sources):
        # Cropped first, a large file keeps the detail that the budget would have taken from all of it.
        if area and isinstance(source, Path) and rasters[index].reduced:
            cropped = True
            surveys[index] = _projected(read_raster(source, budget, area), crs, budget)
    stated = not options.ignore_position and any(is_placed(raster.crs) for raster in rasters.values())
    return Loaded(surveys, known, stated, exaggeration, cropped)


def _shared_crs(rasters: list[Raster]) -> str | None:
    """One in which some epoch keeps its nodes, if there is one."""
    choices = [(raster, natural_crs(raster)) for raster in rasters if is_placed(raster.crs)]
    return next((crs for raster, crs in choices if keeps_nodes(raster, crs)), choices[0][1] if choices else None)


def _projected(raster: Raster, crs: str | None, budget: int) -> Survey:
    try:
        return project(raster, crs, budget)
    except OutOfRange as error:
        raise InputError(
            f"{raster.name} has no common ground with the other epochs: it lies outside the range of {crs}. "
            "To lay one on the other regardless, turn on Ignore Position (--ignore-position)."
        ) from error


def _exaggeration(objects: list[bpy.types.Object]) -> float:
    """A Z scale that all the objects share is the artist's exaggeration, and passes to the morph."""
    scales = {
        (round(x, 5), round(y, 5), round(z, 5)) for x, y, z in (thing.matrix_world.to_scale() for thing in objects)
    }
    if len(scales) != 1 or any("terralapse_role" not in thing for thing in objects):
        return 1.0
    x, _, z = scales.pop()
    return z / x if min(x, z) > 0 else 1.0


def _common_area(surveys: list[Survey], options: MorphOptions) -> Area | None:
    boxes = [survey.grid.known_bounds() for survey in surveys]
    west, south, east, north = intersection(boxes)
    lattice = finest([survey.grid.lattice for survey in surveys])
    if west >= east or south >= north or not only_common(options.extent, boxes, lattice, options.vertex_budget):
        return None
    margin = CROP_MARGIN * max(east - west, north - south)
    return Area((west - margin, south - margin, east + margin, north + margin), surveys[0].crs)
