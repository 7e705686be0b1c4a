"""Epochs to one animated terrain, and new timing for it."""

import math
from collections.abc import Sequence
from itertools import pairwise

import bpy

from ...core.dates import date_epochs, parse_date
from ...core.errors import InputError
from ...core.example import YEARS, example_epochs
from ...core.georef import Survey
from ...core.grid import corners_of
from ...core.morph.series import Step, morph_series
from ...core.progress import Progress
from ...core.report import Report, volume_text
from ...core.steps import Steps, aside, finished
from ...core.timeline import arrivals
from ...scene import caption, georeference, record
from ...scene.arrows import remove_arrows
from ...scene.objects import check_format, hide, select_only, with_role
from ...scene.overlays import place_overlays
from ...scene.shot import show_terrain
from ...scene.terrain import add_morph, remove_markers, time_morph
from ..options import FillOptions, MorphOptions, TimingOptions
from .epochs import Source, load, name_of
from .filling import fill_terrain
from .placing import place

SUMMARY = "terralapse_summary"


def morph(
    context: bpy.types.Context, sources: Sequence[Source], dates: list[str], options: MorphOptions, progress: Progress
) -> Steps[Report]:
    """`dates` has an entry for each source, which may be blank."""
    scene = context.scene
    check_format(scene)
    if len(sources) < 2:
        raise InputError("A morph needs two epochs or more. Add elevation files to the list, or select terrain meshes.")
    found, notes = date_epochs([name_of(source) for source in sources], dates)
    order = sorted(range(len(sources)), key=lambda index: found[index].day if found else index)
    epochs = [record.Epoch(name_of(sources[index]), found[index].label if found else "") for index in order]
    frames = _frames(epochs, options)

    loaded = yield from load(context, [sources[index] for index in order], georeference.read(scene), options, progress)
    first = loaded.surveys[0]
    where = place(loaded.known, first.name, first.crs, first.grid.lattice.centre, loaded.stated)
    result = yield from aside(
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
    summary = [line for pair, step in zip(pairwise(epochs), result.steps, strict=True) for line in _told(*pair, step)]

    progress(0.9, "Building the mesh")
    _retire(context, sources, epochs)
    where.apply(scene)
    terrain = add_morph(scene, f"Morph {epochs[0].label} to {epochs[-1].label}", result, epochs, first.crs)
    terrain.location, terrain.scale.z = where.location, loaded.exaggeration
    terrain[SUMMARY] = "\n".join(summary)
    time_morph(scene, terrain, frames, options.hold, options.easing)
    select_only(context, terrain)
    if (title := caption.title_of(scene)) is not None:
        caption.set_caption(scene, terrain, title)
    show_terrain(context, terrain, result.keys, corners_of(result.cells), result.lattice, options.shot)
    report = Report(summary, notes)
    # The scene has changed by now, so this must not be stopped.
    return report + finished(fill_terrain(context, terrain, False, FillOptions(), progress)) if options.fill else report


def example(context: bpy.types.Context, options: MorphOptions, progress: Progress) -> Steps[Report]:
    progress(0, "Generating a volcano")
    grids = yield from aside(example_epochs)
    surveys = [Survey(f"volcano_{year}", grid, None) for year, grid in zip(YEARS, grids, strict=True)]
    return (yield from morph(context, surveys, [""] * len(surveys), options, progress))


def retime(scene: bpy.types.Scene, terrain: bpy.types.Object, dates: str, options: TimingOptions) -> Report:
    check_format(scene)
    old = record.epochs_of(terrain)
    typed = split_dates(dates, len(old))
    epochs = [
        record.Epoch(e.name, parse_date(d, e.name).label if d.strip() else e.date)
        for e, d in zip(old, typed, strict=True)
    ]
    frames = _frames(epochs, options)
    record.keys_of(terrain)  # fails, if it must, before anything is changed
    record.set_dates(terrain, [epoch.date for epoch in epochs])
    time_morph(scene, terrain, frames, options.hold, options.easing)
    if (title := caption.title_of(scene)) is not None:
        caption.set_caption(scene, terrain, title)
        place_overlays(scene)
    return Report([f"The epochs are at frames {', '.join(map(str, frames))}."])


def split_dates(text: str, count: int) -> list[str]:
    dates = text.split(",") if text.strip() else [""] * count
    if len(dates) != count:
        raise InputError(f"There are {count} epochs but {len(dates)} dates. Give one for each, with commas between.")
    return dates


def _frames(epochs: list[record.Epoch], options: TimingOptions) -> list[int]:
    days = list(range(len(epochs)))
    if all(epoch.date for epoch in epochs) and not options.even_spacing:
        days = [parse_date(epoch.date, epoch.name).day for epoch in epochs]
        if days != sorted(set(days)):
            raise InputError("These dates would change the order of the epochs. Morph again to do that.")
    return arrivals(days, options.start_frame, options.end_frame, options.hold)


def _told(source: record.Epoch, target: record.Epoch, step: Step) -> list[str]:
    lines = [f"{source.label} to {target.label}:"]
    if step.offset is not None:
        east, north, up = (round(float(value), 2) + 0 for value in step.offset.shift)
        turn = round(math.degrees(step.offset.turn[2]), 2) + 0
        offset = f"offset {east:+.2f} m east, {north:+.2f} m north, {up:+.2f} m up, turned {turn:+.2f}°"
        lines.append(f"  {offset if any((east, north, up, turn)) else 'no offset'}")
    if step.dtpm is not None:
        lines.append(f"  {step.dtpm.matched_share:.0%} of frames matched")
    lines.append(f"  gained {volume_text(step.gained)}, lost {volume_text(step.lost)}")
    return lines


def _retire(context: bpy.types.Context, sources: Sequence[Source], epochs: list[record.Epoch]) -> None:
    """Hide the epochs' own objects, and an earlier morph of the same epochs: they would show through the new one."""
    for source in sources:
        if isinstance(source, bpy.types.Object):
            hide(context, source)
    names = {epoch.name for epoch in epochs}
    for other in with_role(context.scene, "terrain"):
        if record.is_morph(other) and len(names & {epoch.name for epoch in record.epochs_of(other)}) >= 2:
            hide(context, other)
            remove_markers(context.scene, other)
            remove_arrows(other)
