"""Files and terrain objects as surveys in one coordinate system."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import bpy

from ...core.assembly import survey_of
from ...core.errors import InputError
from ...core.georef import Georeference, Survey, is_placed
from ...core.grid import intersection
from ...core.morph.layout import finest, only_common
from ...core.progress import Progress
from ...core.projection import Area, OutOfRange, keeps_nodes
from ...core.steps import Steps, aside
from ...core.surveys import Reading, read_files
from ...scene import fits, record
from ..options import MorphOptions
from .terrains import NOWHERE, exaggeration_of, request_for, survey_of_object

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
) -> Steps[Loaded]:
    request = request_for(options, progress)
    paths = {index: source for index, source in enumerate(sources) if isinstance(source, Path)}
    readings = yield from aside(lambda: {index: read_files([path], request)[0] for index, path in paths.items()})
    crs = (known and known.crs) or _shared_crs(list(readings.values()))
    objects = [source for source in sources if isinstance(source, bpy.types.Object)]
    for thing in objects:
        _check_still(thing)
    if objects and known is None and not readings:
        known = NOWHERE
    exaggeration = exaggeration_of(objects)

    def epoch(index: int, source: Source) -> Steps[Survey]:
        if isinstance(source, Survey):
            return source
        if index in readings:
            return (
                yield from aside(
                    _projected,
                    readings[index],
                    readings[index].natural_crs if options.ignore_position else crs,
                    options,
                )
            )
        where = replace(known or NOWHERE, crs=crs)
        return survey_of_object(context, source, where, exaggeration, options.vertex_budget)

    surveys = []
    for index, source in enumerate(sources):
        surveys.append((yield from epoch(index, source)))
    area = None if options.ignore_position else _common_area(surveys, options)
    cropped = False
    for index, source in enumerate(sources):
        # Cropped first, a large file keeps the detail that the budget would have taken from all of it.
        if area and isinstance(source, Path) and readings[index].reduced:
            cropped = True
            (reading,) = yield from aside(read_files, [source], replace(request, area=area))
            surveys[index] = yield from aside(_projected, reading, crs, options)
    stated = not options.ignore_position and any(is_placed(reading.crs) for reading in readings.values())
    return Loaded(surveys, known, stated, exaggeration, cropped)


def _check_still(thing: bpy.types.Object) -> None:
    """An epoch is one moment. That of an earlier morph is taken at the current frame."""
    keys = thing.data.shape_keys if thing.type == "MESH" else None
    if fits.has_fit(thing, fits.TOWN) or (keys and keys.animation_data and not record.is_morph(thing)):
        raise InputError(
            f"{thing.name} has a town or animated shape keys, which a morph would lose. "
            "Morph first, and use the other tools on the result."
        )


def _shared_crs(readings: list[Reading]) -> str | None:
    """One in which some epoch keeps its nodes, if there is one."""
    choices = [(reading.crs, reading.natural_crs) for reading in readings if is_placed(reading.crs)]
    return next((crs for own, crs in choices if keeps_nodes(own, crs)), choices[0][1] if choices else None)


def _projected(reading: Reading, crs: str | None, options: MorphOptions) -> Survey:
    try:
        return survey_of(reading, crs, options)
    except OutOfRange as error:
        raise InputError(
            f"{reading.name} has no common ground with the other epochs: it lies outside the range of {crs}. "
            "To lay one on the other regardless, turn on Ignore Position (--ignore-position)."
        ) from error


def _common_area(surveys: list[Survey], options: MorphOptions) -> Area | None:
    boxes = [survey.grid.known_bounds() for survey in surveys]
    west, south, east, north = intersection(boxes)
    lattice = finest([survey.grid.lattice for survey in surveys])
    if west >= east or south >= north or not only_common(options.extent, boxes, lattice, options.vertex_budget):
        return None
    margin = 0 if options.bbox else CROP_MARGIN * max(east - west, north - south)
    return Area((west - margin, south - margin, east + margin, north + margin), surveys[0].crs)
