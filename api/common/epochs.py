"""Files and terrain objects as surveys in one coordinate system."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import bpy

from ...core.base.errors import InputError
from ...core.base.tasks import Task, run_in_worker
from ...core.io.extensions import remove_extension
from ...core.io.mosaic import project_survey
from ...core.io.opening import find_data_file, open_datasets
from ...core.io.request import ReadRequest
from ...core.io.series import SeriesEntry, arrange_epochs
from ...core.io.surveys import RawSurvey, read_datasets
from ...core.morph.extent import keeps_only_common, pick_finest
from ...core.raster.crs import is_georeferenced
from ...core.raster.grid import intersect_bounds
from ...core.raster.reprojection import CropArea, OutOfRangeError, keeps_nodes
from ...core.raster.survey import NO_GEOREFERENCE, Georeference, Survey
from ...scene.data.fcurves import find_fcurve
from ...scene.data.moving_keys import list_moving_keys
from ...scene.terrain.fit_metadata import FIT, TOWN, find_fit_keys, has_fit
from ...scene.terrain.hand_edits import list_own_curves
from ...scene.terrain.history import Step, read_history
from ...scene.terrain.morph_metadata import is_morph
from ..arrays.dem import Dem, to_raw_survey
from ..arrays.match import refuse_distant_epoch
from ..morph_options import MorphOptions
from .file_reading import check_no_file_options
from .terrain_objects import get_exaggeration, read_object_survey

EpochSource: TypeAlias = Path | Dem | bpy.types.Object | Survey
CROP_MARGIN = 0.1  # of the common ground's size, for what moved in from outside


@dataclass(frozen=True)
class LoadedEpochs:
    """The epochs of a morph, ready to be matched."""

    surveys: list[Survey]
    georeference: Georeference | None  # the scene's, or one that leaves its objects where they are
    stated: bool  # whether any file said where on the planet it lies
    exaggeration: float
    cropped: bool  # to the common ground


def open_epochs(
    stack: ExitStack, sources: Sequence[EpochSource], dates: list[str], request: ReadRequest
) -> Task[tuple[list[SeriesEntry], list[str]]]:
    """Return the epochs that the sources make up, in their order, and notes. The files stay open in `stack`."""
    files = {source for source in sources if isinstance(source, Path)}
    # A wildcard also matches the .prj beside each grid.
    given = [
        (index, source if isinstance(source, Path) else None, _get_name(source))
        for index, source in enumerate(sources)
        if not isinstance(source, Path) or find_data_file(source) == source or find_data_file(source) not in files
    ]

    def arrange() -> tuple[list[SeriesEntry], list[str]]:
        entries = [
            SeriesEntry(
                name,
                tuple(stack.enter_context(open_datasets([path], request))) if path else (),
                number,
                folder="/".join(path.absolute().parts[-4:-1]) if path else "",
            )
            for number, (_, path, name) in enumerate(given)
        ]
        epochs, notes = arrange_epochs(entries, dates)
        return [replace(each, index=given[each.index][0]) for each in epochs], notes

    return (yield from run_in_worker(arrange))


def _get_name(source: EpochSource) -> str:
    """Return the name by which a source is shown, and in which its date is sought."""
    return remove_extension(source.name) if isinstance(source, Path | Dem) else source.name


def load_epochs(
    context: bpy.types.Context,
    sources: list[SeriesEntry | Dem | bpy.types.Object | Survey],
    georeference: Georeference | None,
    options: MorphOptions,
    request: ReadRequest,
) -> Task[LoadedEpochs]:
    """Read the epochs into the scene's coordinate system, or else into one of theirs. The scene is not changed."""
    files = {index: source for index, source in enumerate(sources) if isinstance(source, SeriesEntry)}

    def read(index: int, request: ReadRequest) -> RawSurvey:
        (raw,) = read_datasets(list(files[index].datasets), request)
        is_layer = any(getattr(each, "date", None) for each in files[index].datasets)
        return replace(raw, name=files[index].name) if is_layer else raw

    raws = yield from run_in_worker(lambda: {index: read(index, request) for index in files})
    dems = {index: source for index, source in enumerate(sources) if isinstance(source, Dem)}
    if dems and not files:
        check_no_file_options(next(iter(dems.values())).name, options, "vertex_budget", "cell", "method")
    raws = dict(sorted((raws | {index: to_raw_survey(dem) for index, dem in dems.items()}).items()))
    crs = (georeference and georeference.crs) or _choose_shared_crs(list(raws.values()))
    objects = [source for source in sources if isinstance(source, bpy.types.Object)]
    for obj in objects:
        _check_still(obj)
    if objects and georeference is None and not raws:
        georeference = NO_GEOREFERENCE

    surveys = []
    for index, source in enumerate(sources):
        if index in raws:
            own_crs = raws[index].native_crs if options.ignore_position else crs
            surveys.append((yield from run_in_worker(_project, raws[index], own_crs, options)))
        elif isinstance(source, Survey):
            surveys.append(source)
        else:
            where = replace(georeference or NO_GEOREFERENCE, crs=crs)
            with _show_as_surveyed(context, source):
                surveys.append(
                    read_object_survey(context, source, where, get_exaggeration([source]), options.vertex_budget)
                )
    area = None if options.ignore_position else _find_common_area(surveys, options)
    # Cropped first, a large file keeps the detail that the budget would have taken from all of it.
    cropped = [index for index in files if area and raws[index].reduced]
    for index in cropped:
        raw = yield from run_in_worker(read, index, replace(request, area=area))
        surveys[index] = yield from run_in_worker(_project, raw, crs, options)
    stated = not options.ignore_position and any(is_georeferenced(raw.crs) for raw in raws.values())
    return LoadedEpochs(surveys, georeference, stated, get_exaggeration(objects), bool(cropped))


def _check_still(obj: bpy.types.Object) -> None:
    """Refuse an object whose animation or town no step could make again. A morph is taken at the current frame."""
    if obj.type != "MESH":
        return
    history = read_history(obj)
    lost_town = has_fit(obj, TOWN) and history.find("osm") is None
    own_curves = list_own_curves(obj.data, history) if history.checksum is not None else list_moving_keys(obj)
    if lost_town or (own_curves and not is_morph(obj)):
        raise InputError(
            f"{obj.name} has a town or animated shape keys that are no steps, which a morph would lose. "
            "Morph first, and add them to the result."
        )


def list_lasting_steps(sources: Sequence[EpochSource]) -> list[Step]:
    """Return the steps that a morph takes over from the terrains that are its epochs: a fit that grows, and a town."""
    objects = [each for each in sources if isinstance(each, bpy.types.Object)]
    steps = {step.tool: step for obj in objects for step in read_history(obj).steps if step.enabled}
    grows = "fit" in steps and any(steps["fit"].options.get(name) for name in ("grow", "in_turn", "bake"))
    return [steps[tool] for tool in ("fit", "osm") if tool in steps and (tool == "osm" or grows)]


@contextmanager
def _show_as_surveyed(context: bpy.types.Context, obj: bpy.types.Object) -> Iterator[None]:
    """Show an epoch without the steps that the morph takes over, and with its patches and detail fully grown."""
    keys = obj.data.shape_keys if obj.type == "MESH" else None
    kinds = [FIT if step.tool == "fit" else TOWN for step in list_lasting_steps([obj])]
    hidden = [key for kind in kinds for key in filter(None, find_fit_keys(obj, kind)) if not key.mute]
    growing = [] if keys is None or is_morph(obj) else [key for key in list_moving_keys(obj) if key not in hidden]
    curves = [(curve, key) for key in growing if (curve := find_fcurve(key, "value")) and not curve.mute]
    try:
        for key in hidden:
            key.mute = True
        for curve, key in curves:
            curve.mute, key.value = True, 1
        context.view_layer.update()
        yield
    finally:
        for each in (*hidden, *(curve for curve, _ in curves)):
            each.mute = False
        if hidden or curves:
            context.scene.frame_set(context.scene.frame_current)


def _choose_shared_crs(raws: list[RawSurvey]) -> str | None:
    """Return a coordinate system in which some epoch keeps its nodes, if there is one, or else the first's."""
    choices = [(raw.crs, raw.native_crs) for raw in raws if is_georeferenced(raw.crs)]
    return next((crs for own, crs in choices if keeps_nodes(own, crs)), choices[0][1] if choices else None)


def _project(raw: RawSurvey, crs: str | None, options: MorphOptions) -> Survey:
    try:
        return project_survey(raw, crs, options)
    except OutOfRangeError as error:
        raise refuse_distant_epoch(raw.name, crs) from error


def _find_common_area(surveys: list[Survey], options: MorphOptions) -> CropArea | None:
    """Return the area that all surveys cover, with a margin, if the morph is to be cropped to it."""
    boxes = [survey.grid.measure_known_bounds() for survey in surveys]
    west, south, east, north = intersect_bounds(boxes)
    lattice = pick_finest([survey.grid.lattice for survey in surveys])
    if west >= east or south >= north or not keeps_only_common(options.extent, boxes, lattice, options.vertex_budget):
        return None
    margin = 0 if options.bbox else CROP_MARGIN * max(east - west, north - south)
    return CropArea((west - margin, south - margin, east + margin, north + margin), surveys[0].crs)
