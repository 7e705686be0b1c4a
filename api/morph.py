"""Morph: epochs as one animated terrain."""

from collections.abc import Sequence
from itertools import pairwise

import bpy

from ..core.base.dates import date_epochs, parse_date
from ..core.base.errors import InputError
from ..core.base.keyframes import schedule_epochs
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task, run_in_worker, run_to_end
from ..core.morph.series import morph_series
from ..core.raster.example_volcano import YEARS, make_example_epochs
from ..core.raster.survey import Survey
from ..scene.data.georeference import read_georeference
from ..scene.data.objects import check_format, find_by_role, hide, select_only
from ..scene.shot.caption import get_title, set_caption
from ..scene.shot.setup import show_new_terrain
from ..scene.terrain.arrows import remove_arrows
from ..scene.terrain.morph import add_morph, keyframe_morph, remove_markers
from ..scene.terrain.morph_metadata import Epoch, is_morph, read_epochs
from .arrays.match import Interval
from .common.epochs import EpochSource, get_epoch_name, load_epochs
from .common.placement import place_in_scene
from .fill_holes import fill_holes
from .fill_holes_options import FillOptions
from .morph_options import MorphOptions, TimingOptions

SUMMARY = "terralapse_summary"


def morph(
    context: bpy.types.Context,
    sources: Sequence[EpochSource],
    dates: list[str],
    options: MorphOptions,
    progress: Progress,
) -> Task[Report]:
    """Add a terrain that moves through the epochs, and make it active. `dates` has one entry for each, or a blank."""
    scene = context.scene
    check_format(scene)
    if len(sources) < 2:
        raise InputError("A morph needs two epochs or more. Add elevation files to the list, or select terrain meshes.")
    found, notes = date_epochs([get_epoch_name(source) for source in sources], dates)
    order = sorted(range(len(sources)), key=lambda index: found[index].day if found else index)
    epochs = [Epoch(get_epoch_name(sources[index]), found[index].label if found else "") for index in order]
    frames = schedule_morph(epochs, options)

    loaded = yield from load_epochs(
        context, [sources[index] for index in order], read_georeference(scene), options, progress
    )
    first = loaded.surveys[0]
    placement = place_in_scene(loaded.georeference, first.name, first.crs, first.grid.lattice.centre, loaded.stated)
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
    )
    notes += [f"{survey.name}: {note}" for survey in loaded.surveys for note in survey.notes] + list(placement.notes)
    notes += result.notes
    intervals = [
        Interval.from_match(source.label, target.label, found)
        for (source, target), found in zip(pairwise(epochs), result.intervals, strict=True)
    ]
    summary = [line for interval in intervals for line in interval.describe()]
    progress(0.9, "Building the mesh")
    _hide_replaced(context, sources, epochs)
    placement.apply(scene)
    terrain = add_morph(scene, f"Morph {epochs[0].label} to {epochs[-1].label}", result, epochs, first.crs)
    terrain.location, terrain.scale.z = placement.location, loaded.exaggeration
    terrain[SUMMARY] = "\n".join(summary)
    keyframe_morph(scene, terrain, frames, options.hold, options.easing)
    select_only(context, terrain)
    if (title := get_title(scene)) is not None:
        set_caption(scene, terrain, title)
    report = Report(summary, notes, {"intervals": intervals, "epoch_frames": frames})
    # The scene has changed by now, so this must not be stopped.
    if options.fill:
        report += run_to_end(fill_holes(context, terrain, False, FillOptions(), progress))
    return report + show_new_terrain(context, terrain, options.shot)


def morph_example(context: bpy.types.Context, options: MorphOptions, progress: Progress) -> Task[Report]:
    """Morph three epochs of a generated volcano."""
    progress(0, "Generating a volcano")
    grids = yield from run_in_worker(make_example_epochs)
    surveys = [Survey(f"volcano_{year}", grid, None) for year, grid in zip(YEARS, grids, strict=True)]
    return (yield from morph(context, surveys, [""] * len(surveys), options, progress))


def split_dates(text: str, count: int) -> list[str]:
    """Return the `count` dates in text with commas between them. Blank text gives blank dates."""
    dates = text.split(",") if text.strip() else [""] * count
    if len(dates) != count:
        raise InputError(f"There are {count} epochs but {len(dates)} dates. Give one for each, with commas between.")
    return dates


def schedule_morph(epochs: list[Epoch], options: TimingOptions) -> list[int]:
    """Return the frame at which each epoch is reached."""
    days = list(range(len(epochs)))
    if all(epoch.date for epoch in epochs) and not options.even_spacing:
        days = [parse_date(epoch.date, epoch.name).day for epoch in epochs]
        if days != sorted(set(days)):
            raise InputError("These dates would change the order of the epochs. Morph again to do that.")
    return schedule_epochs(days, options.start_frame, options.end_frame, options.hold)


def _hide_replaced(context: bpy.types.Context, sources: Sequence[EpochSource], epochs: list[Epoch]) -> None:
    """Hide the epochs' own objects, and an earlier morph of the same epochs: they would show through the new one."""
    for source in sources:
        if isinstance(source, bpy.types.Object):
            hide(context, source)
    names = {epoch.name for epoch in epochs}
    for other in find_by_role(context.scene, "terrain"):
        if is_morph(other) and len(names & {epoch.name for epoch in read_epochs(other)}) >= 2:
            hide(context, other)
            remove_markers(context.scene, other)
            remove_arrows(other)
