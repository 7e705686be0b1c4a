"""Epochs to one animated terrain, and new timing for it."""

import math
from collections.abc import Sequence
from itertools import pairwise

import bpy

from ..core.base.dates import date_epochs, parse_date
from ..core.base.errors import InputError
from ..core.base.keyframes import schedule_epochs
from ..core.base.progress import Progress
from ..core.base.report import Report, format_volume
from ..core.base.tasks import Task, run_in_worker, run_to_end
from ..core.morph.series import IntervalMatch, morph_series
from ..core.raster.example_volcano import YEARS, make_example_epochs
from ..core.raster.grid import find_corners
from ..core.raster.survey import Survey
from ..scene.data.georeference import read_georeference
from ..scene.data.objects import check_format, find_by_role, hide, select_only
from ..scene.shot.camera import show_terrain
from ..scene.shot.caption import get_title, set_caption
from ..scene.terrain.arrows import remove_arrows
from ..scene.terrain.morph import add_morph, keyframe_morph, remove_markers
from ..scene.terrain.morph_metadata import Epoch, is_morph, read_epochs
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
    """`dates` has an entry for each source, which may be blank."""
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
    where = place_in_scene(loaded.known, first.name, first.crs, first.grid.lattice.centre, loaded.stated)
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
    notes += [f"{survey.name}: {note}" for survey in loaded.surveys for note in survey.notes] + list(where.notes)
    notes += result.notes
    summary = [
        line for pair, step in zip(pairwise(epochs), result.intervals, strict=True) for line in _told(*pair, step)
    ]

    progress(0.9, "Building the mesh")
    _hide_replaced(context, sources, epochs)
    where.apply(scene)
    terrain = add_morph(scene, f"Morph {epochs[0].label} to {epochs[-1].label}", result, epochs, first.crs)
    terrain.location, terrain.scale.z = where.location, loaded.exaggeration
    terrain[SUMMARY] = "\n".join(summary)
    keyframe_morph(scene, terrain, frames, options.hold, options.easing)
    select_only(context, terrain)
    if (title := get_title(scene)) is not None:
        set_caption(scene, terrain, title)
    show_terrain(context, terrain, result.keys, find_corners(result.cells), result.lattice, options.shot)
    report = Report(summary, notes)
    # The scene has changed by now, so this must not be stopped.
    return report + run_to_end(fill_holes(context, terrain, False, FillOptions(), progress)) if options.fill else report


def morph_example(context: bpy.types.Context, options: MorphOptions, progress: Progress) -> Task[Report]:
    progress(0, "Generating a volcano")
    grids = yield from run_in_worker(make_example_epochs)
    surveys = [Survey(f"volcano_{year}", grid, None) for year, grid in zip(YEARS, grids, strict=True)]
    return (yield from morph(context, surveys, [""] * len(surveys), options, progress))


def split_dates(text: str, count: int) -> list[str]:
    dates = text.split(",") if text.strip() else [""] * count
    if len(dates) != count:
        raise InputError(f"There are {count} epochs but {len(dates)} dates. Give one for each, with commas between.")
    return dates


def schedule_morph(epochs: list[Epoch], options: TimingOptions) -> list[int]:
    days = list(range(len(epochs)))
    if all(epoch.date for epoch in epochs) and not options.even_spacing:
        days = [parse_date(epoch.date, epoch.name).day for epoch in epochs]
        if days != sorted(set(days)):
            raise InputError("These dates would change the order of the epochs. Morph again to do that.")
    return schedule_epochs(days, options.start_frame, options.end_frame, options.hold)


def _told(source: Epoch, target: Epoch, step: IntervalMatch) -> list[str]:
    lines = [f"{source.label} to {target.label}:"]
    if step.offset is not None:
        east, north, up = (round(float(value), 2) + 0 for value in step.offset.shift)
        turn = round(math.degrees(step.offset.rotation_vector[2]), 2) + 0
        offset = f"offset {east:+.2f} m east, {north:+.2f} m north, {up:+.2f} m up, turned {turn:+.2f}°"
        lines.append(f"  {offset if any((east, north, up, turn)) else 'no offset'}")
    if step.dtpm is not None:
        lines.append(f"  {step.dtpm.matched_share:.0%} of frames matched")
    lines.append(f"  gained {format_volume(step.gained)}, lost {format_volume(step.lost)}")
    return lines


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
