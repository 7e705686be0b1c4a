"""Morph as a first step. Morphing the same ground again changes the terrain that it has."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ....core.base.errors import InputError
from ....core.base.progress import Progress
from ....core.base.report import Report
from ....core.base.tasks import Task
from ....core.io.footprints import SAME_GROUND, Extent
from ....core.raster.grid import measure_bounds
from ....core.raster.survey import NO_GEOREFERENCE
from ....scene.data.georeference import read_georeference, read_place
from ....scene.data.objects import check_local, find_by_role, get_upright_matrix, hide, select_only
from ....scene.terrain.arrows import remove_arrows
from ....scene.terrain.history import Step, find_step, read_history
from ....scene.terrain.morph import name_morph, remove_markers
from ....scene.terrain.morph_metadata import Epoch, is_morph, read_epochs
from ....scene.terrain.pins import FROM_FILE, PIN
from ...common.change import Change
from ...common.new_terrain import (
    choose_place_again,
    dress_new_terrain,
    list_archive_drapes,
    read_scene_place,
    remove_examples,
)
from ...common.sources import check_sources, make_step, open_sources
from ...common.step_lists import get_options, put_step
from ...common.tool import TOOLS, Stale
from ..drape.options import DrapeOptions
from .epochs import list_lasting_steps
from .options import TIMING, GivenEpochs, MorphOptions
from .retiming import RetimingWork, map_timing, move_with_morph, split_dates
from .solving import SolvedMorph, solve_morph, write_morph


class MorphWork(RetimingWork):
    """A new step's `given` is first its `GivenEpochs`, and then also the `SolvedMorph`."""

    def read_flags(self, flags: Namespace, steps: list[Step], step: Step) -> None:
        if flags.frames and step.options["end_frame"] != MorphOptions.end_frame:
            raise InputError("--frames and --end-frame both set the end. Give one of them.")
        if flags.frames:
            step.options["end_frame"] = step.options["start_frame"] + flags.frames - 1

    def list_epochs(self, step: Step, progress: Progress) -> Task[GivenEpochs]:
        """Return the epochs of a step, with a date or a blank for each, or with no dates."""
        yield from ()
        given = step.given or GivenEpochs(open_sources(step))
        return replace(given, dates=split_dates(step.options.get("dates", "")) or given.dates)

    def begin(
        self, context: bpy.types.Context, step: Step, progress: Progress
    ) -> Task[list[tuple[bpy.types.Object | None, Step]]]:
        scene, alike, given = context.scene, list[bpy.types.Object](), (yield from self.list_epochs(step, progress))

        def choose(epochs: list[Epoch], extent: Extent) -> tuple[bpy.types.Object | None, list[float] | None]:
            alike.extend(_list_alike(scene, epochs, extent, 1 if given.is_listed else 2))
            usable = [each for each in alike if each not in given.sources and _can_redo(scene, each, step.tool)]
            return (usable[-1], read_history(usable[-1]).origin) if usable else (None, None)

        place = read_scene_place(scene) if step.sources else read_georeference(scene)
        solved = yield from solve_morph(context, given.sources, given.dates, get_options(step), place, progress, choose)
        report = remove_examples(context) if step.sources and not solved.into else Report()
        if not solved.into:
            report += _hide_earlier(context, [e for e in alike if e.users_scene and e not in given.sources])
        order, dates = solved.loaded.order, list(given.dates)
        if step.sources and sorted(order) == list(range(len(step.sources))):  # they are kept in the epochs' order
            step.sources, dates = [step.sources[at] for at in order], [dates[at] for at in order if dates]
        step.options |= {"dates": ",".join(dates)} if "".join(dates).strip() else {}
        step.given = given, solved, report
        return [(solved.into, step)]

    def place(self, change: Change, step: Step) -> None:
        given, solved, _ = step.given
        change.steps[:1] = [step]
        if not change.is_new:
            super().revise(change, step, {})
        self._add_fill(change, step)
        for lasting in list_lasting_steps(given.sources) if change.is_new else ():
            excuse = f"{TOOLS[lasting.tool].label} could not be done on the morph."
            put_step(change.steps, lasting.copy(is_new=True, excuse=excuse))
        pictured = {
            given.pictures[at]: epoch
            for epoch, at in enumerate(solved.loaded.order, 1)
            if any(given.pictures[at : at + 1])
        }
        drapes = list_archive_drapes(given.sources, solved.notes) if change.is_new else []
        if pictured:
            options = DrapeOptions(drape_epochs=",".join(map(str, pictured.values())))
            drapes = [make_step("drape", options, list(pictured), excuse="The photographs are not draped.")]
        for drape in drapes:
            TOOLS[drape.tool].work.place(change, drape)

    def revise(self, change: Change, step: Step, named: dict[str, Any]) -> None:
        super().revise(change, step, named)
        self._add_fill(change, step)

    def _add_fill(self, change: Change, step: Step) -> None:
        """Turn the option Fill Holes into a step of its own."""
        if step.options.get("fill") and not find_step(change.steps, "fill"):
            change.steps.insert(1, make_step("fill", excuse="Fill Holes could not be done on the morph."))
        step.options["fill"] = False

    def run(self, change: Change, step: Step) -> Task[Report]:
        scene, options = change.scene, get_options(step)
        _, solved, report = step.given or (None, (yield from self._solve_again(change, step)), Report())
        if change.is_new:
            report = write_morph(change, solved, options) + report
            dress_new_terrain(change, name_morph(solved.loaded.epochs), options.shot)
            return report
        old, frames = change.history.steps[0], (scene.frame_start, scene.frame_end)
        is_retimed = any(getattr(get_options(old), name) != getattr(options, name) for name in TIMING)
        report = write_morph(change, solved, options) + report
        select_only(change.context, change.terrain)
        if is_retimed:
            move_with_morph(change, map_timing(old, step))
        else:  # the scene is as long as the artist, or a film, has made it
            scene.frame_start, scene.frame_end = frames
        return report

    def _solve_again(self, change: Change, step: Step) -> Task[SolvedMorph]:
        georeference, origin = choose_place_again(change, step)
        given, kept = (yield from self.list_epochs(step, change.progress)), (change.terrain, origin)
        return (
            yield from solve_morph(
                change.context,
                given.sources,
                given.dates,
                get_options(step),
                georeference,
                change.progress,
                lambda *_: kept,
            )
        )

    def describe_job(
        self, terrain: bpy.types.Object, steps: list[Step], step: Step, table: dict[str, Any]
    ) -> list[str]:
        has_own_pins = any(not each.get(FROM_FILE) for each in find_by_role(bpy.context.scene, PIN))
        return ["Morph is written without the pins that were placed in the scene."] if has_own_pins else []


def _can_redo(scene: bpy.types.Scene, obj: bpy.types.Object, tool: str) -> bool:
    """Return whether a morph can be made again, with all its later steps."""
    first, *later = read_history(obj).steps
    try:
        check_local(obj)
        for step in [each for each in later if each.enabled]:
            if TOOLS[step.tool].shapes_ground or Stale.MESH in TOOLS[step.tool].redone_after:
                check_sources(scene, step, obj.name)
    except InputError:
        return False
    return first.tool == tool and not obj.hide_render


def _list_alike(
    scene: bpy.types.Scene, epochs: list[Epoch], extent: Extent, least_shared: int
) -> list[bpy.types.Object]:
    """Return the morphs of the same epochs and the same ground. Another site's files may have the same names."""
    names = {epoch.name for epoch in epochs}
    return [
        each
        for each in find_by_role(scene, "terrain")
        if is_morph(each)
        and len(names & {epoch.name for epoch in read_epochs(each)}) >= least_shared
        and extent.measure_overlap(_measure_surveyed_extent(scene, each)) > SAME_GROUND
    ]


def _measure_surveyed_extent(scene: bpy.types.Scene, obj: bpy.types.Object) -> Extent:
    """Return the box around a terrain in scene coordinates, where it lay before the artist moved it."""
    own, known = read_place(scene, obj), read_georeference(scene) or NO_GEOREFERENCE
    matrix = get_upright_matrix(obj)
    shift = matrix[:2, 3:] + [[own.x - known.x], [own.y - known.y]]
    return Extent(measure_bounds(matrix[:2, :3] @ np.transpose(obj.bound_box) + shift), None)


def _hide_earlier(context: bpy.types.Context, alike: list[bpy.types.Object]) -> Report:
    """Hide the earlier morphs that could not be redone, as they would show through the new one."""
    shown = [each for each in alike if not each.hide_render]
    for other in shown:
        hide(context, other)
        remove_markers(context.scene, other)
        remove_arrows(other)
    advice = "is from an earlier Terralapse, or lacks a file for its steps. It is kept, and hidden."
    return Report([], [f"{each.name} {advice}" for each in shown])


WORK = MorphWork()
