"""Morph: epochs as one animated terrain."""

from collections.abc import Sequence
from contextlib import ExitStack
from itertools import pairwise

import bpy
import numpy as np

from ..core.base.dates import parse_date
from ..core.base.errors import InputError
from ..core.base.keyframes import schedule_epochs
from ..core.base.progress import Progress
from ..core.base.report import Report, note_names
from ..core.base.tasks import Task, run_in_worker, run_to_end
from ..core.io.footprints import SAME_GROUND, Extent
from ..core.morph.series import morph_series
from ..core.raster.example_volcano import YEARS, make_example_epochs
from ..core.raster.grid import measure_bounds
from ..core.raster.survey import Survey
from ..scene.data.georeference import read_georeference
from ..scene.data.objects import check_format, find_by_role, hide, select_only
from ..scene.shot.caption import get_title, set_caption
from ..scene.shot.setup import show_new_terrain
from ..scene.terrain.arrows import remove_arrows
from ..scene.terrain.morph import add_morph, keyframe_morph, remove_markers
from ..scene.terrain.morph_metadata import Epoch, is_morph, read_epochs
from ..scene.terrain.pins import list_pins_without_end
from .arrays.match import LAST_MATCHES, Interval
from .common.epochs import EpochSource, load_epochs, open_epochs
from .common.file_reading import make_request
from .common.guidance import gather_guidance
from .common.placement import place_in_scene
from .fill_holes import fill_holes
from .fill_holes_options import FillOptions
from .morph_options import MorphOptions, TimingOptions
from .pins import show_file_pins

SUMMARY = "terralapse_summary"


def morph(
    context: bpy.types.Context,
    sources: Sequence[EpochSource],
    dates: list[str],
    options: MorphOptions,
    progress: Progress,
) -> Task[Report]:
    """Add a terrain that moves through the epochs, and make it active.

    `dates` has a date or a blank for each source or for each epoch, or is empty.
    """
    scene = context.scene
    check_format(scene)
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
        loaded = yield from load_epochs(context, chosen, read_georeference(scene), options, request)
    first = loaded.surveys[0]
    placement = place_in_scene(loaded.georeference, first.name, first.crs, first.grid.lattice.centre, loaded.stated)
    objects = [each for each in sources if isinstance(each, bpy.types.Object)]
    guidance, file_pins = gather_guidance(context, options, objects, loaded.georeference, first, len(epochs) - 1)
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
    )
    notes += [f"{survey.name}: {note}" for survey in loaded.surveys for note in survey.notes] + list(placement.notes)
    notes += result.notes + note_names(("Pins left out, as their ends were deleted", list_pins_without_end(scene)))
    intervals = [
        Interval.from_match(source.label, target.label, found)
        for (source, target), found in zip(pairwise(epochs), result.intervals, strict=True)
    ]
    summary = [line for interval in intervals for line in interval.describe()]
    progress(0.9, "Building the mesh")
    placement.apply(scene)
    terrain = add_morph(
        scene, f"Morph {epochs[0].label} to {epochs[-1].label}", result, epochs, first.crs, options.align
    )
    terrain.location, terrain.scale.z = placement.location, loaded.exaggeration
    _hide_replaced(context, sources, terrain)
    terrain[SUMMARY] = "\n".join(summary)
    keyframe_morph(scene, terrain, frames, options.hold, options.easing)
    if options.pins:
        show_file_pins(context, terrain, file_pins)
    select_only(context, terrain)
    if (title := get_title(scene)) is not None:
        set_caption(scene, terrain, title)
    figures = {"intervals": intervals, "epoch_frames": frames, "epochs": epochs}
    report = Report([*summary, _describe_order(epochs)], notes, figures)
    # The scene has changed by now, so this must not be stopped.
    if options.fill:
        report += run_to_end(fill_holes(context, terrain, False, FillOptions(), progress))
    return report + show_new_terrain(context, terrain, options.shot)


def morph_example(context: bpy.types.Context, options: MorphOptions, progress: Progress) -> Task[Report]:
    """Morph three epochs of a generated volcano."""
    progress(0, "Generating a volcano")
    grids = yield from run_in_worker(make_example_epochs)
    surveys = [Survey(f"volcano_{year}", grid, None) for year, grid in zip(YEARS, grids, strict=True)]
    return (yield from morph(context, surveys, [], options, progress))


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


def _hide_replaced(context: bpy.types.Context, sources: Sequence[EpochSource], terrain: bpy.types.Object) -> None:
    """Hide the epochs' own objects, and an earlier morph of the same epochs: they would show through the new one."""
    for source in sources:
        if isinstance(source, bpy.types.Object):
            hide(context, source)
    context.view_layer.update()
    names = {epoch.name for epoch in read_epochs(terrain)}
    for other in find_by_role(context.scene, "terrain"):
        is_alike = other != terrain and is_morph(other) and len(names & {each.name for each in read_epochs(other)}) >= 2
        # Another site's files may have the same names.
        if is_alike and _measure_extent(terrain).measure_overlap(_measure_extent(other)) > SAME_GROUND:
            hide(context, other)
            remove_markers(context.scene, other)
            remove_arrows(other)


def _measure_extent(obj: bpy.types.Object) -> Extent:
    matrix = np.array(obj.matrix_world)
    return Extent(measure_bounds(matrix[:2, :3] @ np.array(obj.bound_box).T + matrix[:2, 3:]), None)
