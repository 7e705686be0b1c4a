"""Files and terrain objects as surveys in one coordinate system."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import bpy

from ....core.base.errors import InputError
from ....core.base.progress import Progress
from ....core.base.tasks import Task, run_in_worker
from ....core.io.extensions import remove_extension
from ....core.io.mosaic import project_survey
from ....core.io.opening import find_data_file, open_datasets
from ....core.io.request import ReadRequest
from ....core.io.series import SeriesEntry, arrange_epochs
from ....core.io.surveys import RawSurvey, read_datasets
from ....core.morph.extent import keeps_only_common, pick_finest
from ....core.raster.crs import is_georeferenced
from ....core.raster.grid import intersect_bounds
from ....core.raster.reprojection import CropArea, OutOfRangeError, keeps_nodes
from ....core.raster.survey import NO_GEOREFERENCE, Georeference, Survey
from ....scene.data.fcurves import find_fcurve
from ....scene.data.moving_keys import list_moving_keys
from ....scene.terrain.fit_metadata import FIT, TOWN, find_fit_keys, has_fit
from ....scene.terrain.hand_edits import list_own_curves
from ....scene.terrain.history import Step, find_step, read_history
from ....scene.terrain.morph_metadata import Epoch, is_morph
from ...arrays.dem import Dem, to_raw_survey
from ...arrays.match import refuse_distant_epoch
from ...common.file_reading import check_no_file_options, make_request
from ...common.growth_options import is_growing
from ...common.terrain_objects import get_exaggeration, read_object_survey
from .options import MorphOptions
from .retiming import schedule_morph

EpochSource: TypeAlias = Path | Dem | bpy.types.Object | Survey
CROP_MARGIN = 0.1  # of the common ground's size, for what moved in from outside


@dataclass(frozen=True)
class LoadedEpochs:
    """The epochs of a morph, in their order and ready to be matched."""

    epochs: list[Epoch]
    surveys: list[Survey]
    order: list[int]  # the index of each epoch's source
    stated: bool  # whether any file said where on the planet it lies
    cropped: bool  # to the common ground
    notes: list[str]


def load_epochs(
    context: bpy.types.Context,
    sources: Sequence[EpochSource],
    dates: Sequence[str],
    georeference: Georeference | None,
    options: MorphOptions,
    progress: Progress,
) -> Task[LoadedEpochs]:
    """Read the epochs into the scene's coordinate system, or else into one of theirs. The scene is not changed."""
    request, plain = make_request(options, progress), list(sources)
    for index, obj in [(index, each) for index, each in enumerate(sources) if isinstance(each, bpy.types.Object)]:
        _check_still(obj)
        with _show_as_surveyed(context, obj):
            where = georeference or NO_GEOREFERENCE
            plain[index] = read_object_survey(context, obj, where, get_exaggeration([obj]), options.vertex_budget)
    return (
        yield from run_in_worker(
            _read_epochs, plain, list(dates), (georeference or NO_GEOREFERENCE).crs, options, request
        )
    )


def _read_epochs(
    sources: list[Path | Dem | Survey], dates: list[str], crs: str | None, options: MorphOptions, request: ReadRequest
) -> LoadedEpochs:
    def read(entry: SeriesEntry, request: ReadRequest) -> RawSurvey:
        (raw,) = read_datasets(list(entry.datasets), request)
        return replace(raw, name=entry.name) if any(getattr(each, "date", None) for each in entry.datasets) else raw

    with ExitStack() as stack:
        entries, notes = _open_epochs(stack, sources, dates, request)
        epochs = [Epoch(each.name, each.date.label if each.date else "") for each in entries]
        schedule_morph(epochs, options)  # refuses too few frames before the long work
        given = [sources[each.index] for each in entries]
        raws = {at: read(each, request) for at, each in enumerate(entries) if each.datasets}
        if (dems := {at: each for at, each in enumerate(given) if isinstance(each, Dem)}) and not raws:
            check_no_file_options(next(iter(dems.values())).name, options, "vertex_budget", "cell", "method")
        raws = dict(sorted((raws | {at: to_raw_survey(each) for at, each in dems.items()}).items()))
        crs = crs or _choose_shared_crs(list(raws.values()))
        surveys = [
            replace(each, crs=crs if raws else each.crs)
            if isinstance(each, Survey)
            else _project(raws[at], raws[at].native_crs if options.ignore_position else crs, options)
            for at, each in enumerate(given)
        ]
        area = None if options.ignore_position else _find_common_area(surveys, options)
        # Cropped first, a large file keeps the detail that the budget would have taken from all of it.
        cropped = [at for at, each in enumerate(entries) if area and each.datasets and raws[at].reduced]
        for at in cropped:
            surveys[at] = _project(read(entries[at], replace(request, area=area)), crs, options)
    stated = not options.ignore_position and any(is_georeferenced(raw.crs) for raw in raws.values())
    return LoadedEpochs(epochs, surveys, [each.index for each in entries], stated, bool(cropped), notes)


def _open_epochs(
    stack: ExitStack, sources: Sequence[EpochSource], dates: list[str], request: ReadRequest
) -> tuple[list[SeriesEntry], list[str]]:
    """Return the epochs that the sources make up, in their order, and notes. The files stay open in `stack`."""
    files = {source for source in sources if isinstance(source, Path)}
    # A wildcard also matches the .prj beside each grid.
    given = [
        (index, source if isinstance(source, Path) else None, _get_name(source))
        for index, source in enumerate(sources)
        if not isinstance(source, Path) or find_data_file(source) == source or find_data_file(source) not in files
    ]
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
    if len(epochs) < 2:
        only = f"{epochs[0].name} is the only epoch. " if epochs else ""
        raise InputError(
            f"{only}A morph needs two epochs or more: files, terrain meshes, or one file with several dates."
        )
    return [replace(each, index=given[each.index][0]) for each in epochs], notes


def _get_name(source: EpochSource) -> str:
    """Return the name by which a source is shown, and in which its date is sought."""
    return remove_extension(source.name) if isinstance(source, Path | Dem) else source.name


def _check_still(obj: bpy.types.Object) -> None:
    """Refuse an object whose animation or town no step could make again. A morph is taken at the current frame."""
    if obj.type != "MESH":
        return
    history = read_history(obj)
    lost_town = has_fit(obj, TOWN) and find_step(history.steps, "osm") is None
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
    grows = "fit" in steps and is_growing(steps["fit"].options)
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
