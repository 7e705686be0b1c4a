"""Morph: epochs as one animated terrain."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import bpy
import numpy as np

from ..core.base.dates import parse_date
from ..core.base.errors import InputError
from ..core.base.keyframes import schedule_epochs
from ..core.base.progress import Progress
from ..core.base.report import Report, note_names
from ..core.base.tasks import Task, run_in_worker, run_to_end
from ..core.io.footprints import Extent
from ..core.morph.pins import Pin
from ..core.morph.series import Morph, morph_series
from ..core.raster.example_volcano import YEARS, make_example_epochs
from ..core.raster.survey import Georeference, Survey
from ..scene.data.objects import hide
from ..scene.terrain.arrows import remove_arrows
from ..scene.terrain.morph import add_morph, keyframe_morph, remove_markers
from ..scene.terrain.morph_metadata import Epoch, is_morph
from ..scene.terrain.pins import list_pins_without_end
from .arrays.match import LAST_MATCHES, Interval
from .common.epochs import EpochSource, LoadedEpochs, load_epochs, open_epochs
from .common.file_reading import make_request
from .common.guidance import gather_guidance
from .common.placement import Placement, keep_origin, place_in_scene
from .fill_holes import fill_holes
from .fill_holes_options import FillOptions
from .morph_options import MorphOptions, TimingOptions
from .pins import show_file_pins

SUMMARY = "terralapse_summary"
ChooseObject: TypeAlias = Callable[[list[Epoch], Extent], tuple[bpy.types.Object | None, list[float] | None]]


@dataclass(frozen=True)
class SolvedMorph:
    """All that is computed before the scene is changed."""

    result: Morph
    epochs: list[Epoch]
    frames: list[int]
    order: list[int]  # the index of each epoch's source
    objects: list[bpy.types.Object]  # those among the sources
    loaded: LoadedEpochs
    placement: Placement | None  # None leaves `into` where it is
    into: bpy.types.Object | None  # the terrain that is to get the mesh
    file_pins: list[Pin]
    notes: list[str]


def solve_morph(
    context: bpy.types.Context,
    sources: Sequence[EpochSource],
    dates: list[str],
    options: MorphOptions,
    georeference: Georeference | None,
    progress: Progress,
    choose: ChooseObject,
) -> Task[SolvedMorph]:
    """Read and match the epochs. `dates` has a date or a blank for each source or for each epoch, or is empty.

    `choose` gets the epochs and their extent in the scene. It gives the terrain to redo, if any, and that one's origin.
    """
    request = make_request(options, progress)
    with ExitStack() as stack:
        entries, notes = yield from open_epochs(stack, sources, dates, request)
        if len(entries) < 2:
            only = f"{entries[0].name} is the only epoch. " if entries else ""
            raise InputError(
                f"{only}A morph needs two epochs or more: files, terrain meshes, or one file with several dates."
            )
        epochs = [Epoch(each.name, each.date.label if each.date else "") for each in entries]
        frames = schedule_morph(epochs, options)
        chosen = [each if each.datasets else sources[each.index] for each in entries]
        loaded = yield from load_epochs(context, chosen, georeference, options, request)
    first = loaded.surveys[0]
    centre = first.grid.lattice.centre
    placement = place_in_scene(loaded.georeference, first.name, first.crs, centre, loaded.stated)
    shift = np.subtract(placement.location[:2], centre)
    into, origin = choose(epochs, Extent(first.grid.lattice.translate(*shift).bounds, None))
    kept_origin = keep_origin(origin, first.grid.lattice)
    objects = [each for each in sources if isinstance(each, bpy.types.Object)]
    guidance, file_pins = gather_guidance(
        context, options, [*objects, *filter(None, [into])], loaded.georeference, first, len(epochs) - 1
    )
    result = yield from run_in_worker(
        morph_series,
        [survey.name for survey in loaded.surveys],
        [survey.grid for survey in loaded.surveys],
        budget=options.vertex_budget,
        cross_fade=options.cross_fade,
        align=options.align,
        ignore_position=options.ignore_position,
        extent=options.extent,
        cropped=loaded.cropped,
        progress=progress,
        guidance=guidance,
        memory=LAST_MATCHES,
        origin=kept_origin,
    )
    notes += [f"{survey.name}: {note}" for survey in loaded.surveys for note in survey.notes] + list(placement.notes)
    notes += result.notes
    notes += note_names(("Pins left out, as their ends were deleted", list_pins_without_end(context.scene)))
    progress(0.9, "Building the mesh")
    order, place = [each.index for each in entries], None if kept_origin else placement
    return SolvedMorph(result, epochs, frames, order, objects, loaded, place, into, file_pins, notes)


def write_morph(
    context: bpy.types.Context, solved: SolvedMorph, options: MorphOptions, progress: Progress
) -> tuple[bpy.types.Object, Report]:
    """Make the keyframed terrain, without a look, and return it with its report."""
    scene, epochs = context.scene, solved.epochs
    intervals = [
        Interval.from_match(source.label, target.label, found)
        for (source, target), found in zip(pairwise(epochs), solved.result.intervals, strict=True)
    ]
    summary = [line for interval in intervals for line in interval.describe()]
    if solved.into is not None and is_morph(solved.into):
        remove_markers(scene, solved.into, forget=False)
        remove_arrows(solved.into)
    if solved.placement:
        solved.placement.apply(scene)
    terrain = add_morph(scene, solved.result, epochs, solved.loaded.surveys[0].crs, options.align, solved.into)
    if solved.placement:
        terrain.location = solved.placement.location
    if solved.into is None:
        terrain.scale.z = solved.loaded.exaggeration
    for source in solved.objects:  # they would show through
        hide(context, source)
    terrain[SUMMARY] = "\n".join(summary)
    keyframe_morph(scene, terrain, solved.frames, options.hold, options.easing)
    if options.pins:
        show_file_pins(context, terrain, solved.file_pins)
    figures = {"intervals": intervals, "epoch_frames": solved.frames, "epochs": epochs}
    report = Report([*summary, _describe_order(epochs)], solved.notes, figures)
    if options.fill:
        report += run_to_end(fill_holes(context, terrain, False, FillOptions(), progress))
    return terrain, report


def make_example_surveys(progress: Progress) -> Task[list[Survey]]:
    """Return three epochs of a generated volcano."""
    progress(0, "Generating a volcano")
    grids = yield from run_in_worker(make_example_epochs)
    return [Survey(f"volcano_{year}", grid, None) for year, grid in zip(YEARS, grids, strict=True)]


def split_dates(text: str) -> list[str]:
    """Return the dates in text with commas between them. Blank text gives none."""
    return text.split(",") if text.strip() else []


def _describe_order(epochs: list[Epoch]) -> str:
    if not epochs[0].date:
        return f"The epochs have no dates, and are in the order given: {', '.join(each.name for each in epochs)}."
    named = (each.name if each.name.endswith(each.date) else f"{each.name} ({each.date})" for each in epochs)
    return f"The epochs are, by date: {', '.join(named)}."


def schedule_morph(epochs: list[Epoch], options: TimingOptions) -> list[int]:
    """Return the frame at which each epoch is reached."""
    days: list[float] = list(range(len(epochs)))
    if all(epoch.date for epoch in epochs) and not options.even_spacing:
        days = [parse_date(epoch.date, epoch.name).day for epoch in epochs]
        if days != sorted(set(days)):
            raise InputError("These dates would change the order of the epochs. Morph again to do that.")
    return schedule_epochs(days, options.start_frame, options.end_frame, options.hold)
