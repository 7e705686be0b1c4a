"""Matching a morph's epochs, and giving a terrain the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import bpy
import numpy as np

from ....core.base.progress import Progress
from ....core.base.report import Report, note_names
from ....core.base.tasks import Task, run_in_worker
from ....core.io.footprints import Extent
from ....core.morph.pins import Pin
from ....core.morph.series import Morph, morph_series
from ....core.raster.survey import NO_GEOREFERENCE, Georeference
from ....scene.data.objects import hide
from ....scene.terrain.arrows import remove_arrows
from ....scene.terrain.morph import keyframe_morph, remove_markers, set_morph
from ....scene.terrain.morph_metadata import Epoch, is_morph
from ....scene.terrain.pins import list_pins_without_end
from ...arrays.match import LAST_MATCHES, Interval
from ...common.change import Change
from ...common.new_terrain import put_on_map
from ...common.placement import Placement, keep_origin, place_in_scene
from ...common.terrain_objects import get_exaggeration
from .epochs import EpochSource, LoadedEpochs, load_epochs
from .guidance import gather_guidance
from .options import MorphOptions
from .pins import show_file_pins
from .retiming import schedule_morph

SUMMARY = "terralapse_summary"
ChooseObject: TypeAlias = Callable[[list[Epoch], Extent], tuple[bpy.types.Object | None, list[float] | None]]


@dataclass(frozen=True)
class SolvedMorph:
    """All that is computed before the scene is changed."""

    result: Morph
    loaded: LoadedEpochs
    objects: list[bpy.types.Object]  # those among the sources
    placement: Placement | None  # None leaves `into` where it is
    into: bpy.types.Object | None  # the earlier terrain that is to get the mesh
    file_pins: list[Pin]
    notes: list[str]


def solve_morph(
    context: bpy.types.Context,
    sources: Sequence[EpochSource],
    dates: Sequence[str],
    options: MorphOptions,
    georeference: Georeference | None,
    progress: Progress,
    choose: ChooseObject,
) -> Task[SolvedMorph]:
    """Read and match the epochs. `dates` has a date or a blank for each source or for each epoch, or is empty.

    `choose` gets the epochs and their extent in the scene. It gives the terrain to redo, if any, and that one's origin.
    """
    loaded = yield from load_epochs(context, sources, dates, georeference, options, progress)
    epochs, objects = loaded.epochs, [each for each in sources if isinstance(each, bpy.types.Object)]
    if objects == list(sources):  # they stay where they are
        georeference = georeference or NO_GEOREFERENCE
    first = loaded.surveys[0]
    centre = first.grid.lattice.centre
    placement = place_in_scene(georeference, first.name, first.crs, centre, loaded.stated)
    shift = np.subtract(placement.location[:2], centre)
    into, origin = choose(epochs, Extent(first.grid.lattice.translate(*shift).bounds, None))
    kept_origin = keep_origin(origin, first.grid.lattice)
    guidance, file_pins = gather_guidance(
        context, options, [*objects, *filter(None, [into])], georeference, first, len(epochs) - 1
    )
    result = yield from run_in_worker(
        _match,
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
        origin=kept_origin,
    )
    notes = (
        loaded.notes
        + [f"{survey.name}: {note}" for survey in loaded.surveys for note in survey.notes]
        + list(placement.notes)
    )
    notes += result.notes
    notes += note_names(("Pins left out, as their ends were deleted", list_pins_without_end(context.scene)))
    progress(0.9, "Building the mesh")
    return SolvedMorph(result, loaded, objects, None if kept_origin else placement, into, file_pins, notes)


def _match(*given: Any, **named: Any) -> Morph:
    """Morph with the last matches of whichever process this runs in."""
    return morph_series(*given, **named, memory=LAST_MATCHES)


def write_morph(change: Change, solved: SolvedMorph, options: MorphOptions) -> Report:
    """Give the terrain the keyframed mesh."""
    scene, terrain, epochs = change.scene, change.terrain, solved.loaded.epochs
    intervals = [
        Interval.from_match(source.label, target.label, found)
        for (source, target), found in zip(pairwise(epochs), solved.result.intervals, strict=True)
    ]
    summary, frames = [line for interval in intervals for line in interval.describe()], schedule_morph(epochs, options)
    if is_morph(terrain):
        remove_markers(scene, terrain, forget=False)
        remove_arrows(terrain)
    put_on_map(change, solved.placement, solved.result.origin)
    set_morph(terrain, solved.result, epochs, solved.loaded.surveys[0].crs, options.align)
    if change.is_new:
        terrain.scale.z = get_exaggeration(solved.objects)
    for source in solved.objects:  # they would show through
        hide(change.context, source)
    terrain[SUMMARY] = "\n".join(summary)
    keyframe_morph(scene, terrain, frames, options.hold, options.easing)
    if options.pins:
        show_file_pins(change.context, terrain, solved.file_pins)
    figures = {"intervals": intervals, "epoch_frames": frames, "epochs": epochs}
    return Report([*summary, _describe_order(epochs)], solved.notes, figures)


def _describe_order(epochs: list[Epoch]) -> str:
    if not epochs[0].date:
        return f"The epochs have no dates, and are in the order given: {', '.join(each.name for each in epochs)}."
    named = (each.name if each.name.endswith(each.date) else f"{each.name} ({each.date})" for each in epochs)
    return f"The epochs are, by date: {', '.join(named)}."
