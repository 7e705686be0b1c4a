"""Import and Morph as first steps. Morphing the same ground again changes the terrain that it has."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import bpy

from ...core.base.errors import InputError
from ...core.base.options import read_options
from ...core.base.progress import Progress, ignore_progress
from ...core.base.report import Report
from ...core.base.tasks import Task, run_to_end
from ...core.io.extensions import ARCHIVE_EXTENSIONS
from ...core.io.footprints import SAME_GROUND, Extent
from ...core.io.opening import PASSED_OVER
from ...core.raster.survey import Georeference
from ...scene.data.georeference import FARTHEST, read_georeference
from ...scene.data.objects import ROLE, check_format, find_by_role, hide, remove_object, select_only
from ...scene.data.timeline import map_frames
from ...scene.looks.edge import list_other_terrains
from ...scene.shot.caption import get_title, set_caption
from ...scene.shot.flyover import is_as_flown, remove_flight
from ...scene.shot.overlays import CAPTION, LEGEND, place_overlays, remove_overlays
from ...scene.shot.setup import show_new_terrain
from ...scene.terrain.arrows import remove_arrows
from ...scene.terrain.coordinates import store_coordinates
from ...scene.terrain.draft import copy_with_town, restore_place_on_failure
from ...scene.terrain.hand_edits import is_edited, seal
from ...scene.terrain.history import AS_FOUND, History, Step, read_history, store_history
from ...scene.terrain.morph import remove_markers
from ...scene.terrain.morph_metadata import Epoch, is_morph, read_epochs
from ..arrays.dem import Dem
from ..common.epochs import EpochSource, list_lasting_steps
from ..common.terrain_objects import measure_extent
from ..drape_image import NoPictureError
from ..drape_image_options import DrapeOptions
from ..fill_holes_options import FillOptions
from ..import_terrain import add_imported, read_imports
from ..import_terrain_options import ImportOptions
from ..morph import SolvedMorph, make_example_surveys, solve_morph, write_morph
from ..morph_options import DatedMorphOptions, MorphOptions
from ..place_options import LocatedPlaceOptions
from ..redo_options import RedoOptions
from .adding import apply_change
from .catalogue import TOOLS, get_options, move_step
from .following import note_followed
from .ground import append_ground_step, check_change, plan_change
from .real_data import add_real_data, show_credits, use_real_data
from .running import run_step
from .sources import make_step, relink
from .staleness import SCENERY, find_flight


def create_import(
    context: bpy.types.Context, sources: Sequence[Path | Dem], options: ImportOptions, progress: Progress
) -> Task[Report]:
    """Add a terrain for each DEM, and one or more for the files. The last becomes the active object."""
    check_format(context.scene)
    ready, report = yield from read_imports(sources, options, _read_place(context.scene), progress)
    report += _remove_examples(context)
    for each in ready:
        terrain, is_last = add_imported(context.scene, each), each is ready[-1]
        step = (
            make_step(context.scene, "import", options, each.paths, part=each.dem.name)
            if each.paths
            else Step(AS_FOUND)
        )
        if is_last:
            select_only(context, terrain)
        report += show_new_terrain(context, terrain, options.shot, frame=is_last)
        begin_history(context.scene, terrain, History([step], list(each.origin)))
        report += _drape_from_archives(context, terrain, each.paths, report)
    return report


def _drape_from_archives(
    context: bpy.types.Context, terrain: bpy.types.Object, sources: Sequence[Any], told: Report
) -> Report:
    """Drape the orthophotos that came in one archive with the heights, if reading those has passed over any file."""
    if not any(PASSED_OVER in note for note in told.notes):
        return Report()
    archives = [each for each in sources if isinstance(each, Path) and each.name.lower().endswith(ARCHIVE_EXTENSIONS)]
    try:
        return (
            run_to_end(use_real_data(context, terrain, "drape", archives, DrapeOptions(), ignore_progress))
            if archives
            else Report()
        )
    except NoPictureError:
        return Report()
    except InputError as error:
        return Report([], [f"The picture that came with the heights is not draped. {error}"])


def create_place(context: bpy.types.Context, options: LocatedPlaceOptions, progress: Progress) -> Task[Report]:
    """Add a place's terrain with its photograph, land cover and surroundings, and make it active."""
    from ..place import get_place
    from ..redo import redo

    scene = context.scene
    check_format(scene)
    if earlier := _find_place_in_the_way(scene, options):
        changes = {f"place.{name}": value for name, value in asdict(options).items() if name != "shot"}
        select_only(context, earlier)
        return (yield from redo(context, earlier, changes, RedoOptions(), progress))
    dem = yield from get_place(options, progress)
    (ready,), report = yield from read_imports([dem], ImportOptions(), _read_place(scene), progress)
    history = History([make_step(scene, "place", options)], list(ready.origin))
    with restore_place_on_failure(scene):
        terrain = add_imported(scene, ready)
        try:
            # The drape comes last, as it alone adds more than the terrain.
            for tool in ("surroundings", "cover", "drape")[: 2 + options.photograph]:
                step = make_step(scene, tool, TOOLS[tool].options())
                report += yield from add_real_data(context, terrain, history, step, progress)
        except BaseException:
            remove_object(terrain)
            raise
    report += _remove_examples(context)
    if others := list_other_terrains(scene, terrain):
        report.notes.append(
            f"{others[0].name} stays, so neither has land around it. To go elsewhere instead, change its Place step."
            if read_history(others[0]).steps[0].tool == "place"
            else f"{others[0].name} stays, so neither has land around it."
        )
    select_only(context, terrain)
    report += show_new_terrain(context, terrain, options.shot)
    if options.shot:
        show_credits(scene, terrain)
    begin_history(scene, terrain, history)
    return report


def _find_place_in_the_way(scene: bpy.types.Scene, options: LocatedPlaceOptions) -> bpy.types.Object | None:
    """Return an earlier place that the new one would lie over, or that is too far from it to share its scene."""
    from ..place import measure_separation

    terrains = find_by_role(scene, "terrain")
    for terrain in [each for each in terrains if not each.hide_render]:
        if (step := read_history(terrain).steps[0]).tool == "place":
            apart = measure_separation(earlier := get_options(step), options)
            if apart < (earlier.width + options.width) / 2 or (apart > FARTHEST / 2 and terrains == [terrain]):
                return terrain
    return None


def begin_history(scene: bpy.types.Scene, terrain: bpy.types.Object, history: History) -> None:
    """Store the steps by which a new terrain was made."""
    seal(terrain, history, set())
    store_coordinates(scene, terrain)
    note_followed(scene, terrain, history, SCENERY, history.checksum or "")


def create_example(context: bpy.types.Context, options: MorphOptions, progress: Progress) -> Task[Report]:
    """Morph three epochs of a generated volcano."""
    surveys = yield from make_example_surveys(progress)
    return (yield from create_morph(context, surveys, [], options, progress, tool="example"))


def create_morph(
    context: bpy.types.Context,
    sources: Sequence[EpochSource],
    dates: list[str],
    options: MorphOptions,
    progress: Progress,
    least_shared: int = 2,
    tool: str = "morph",
    pictures: Sequence[Path | None] = (),
) -> Task[Report]:
    """Morph the epochs, and make the terrain active. `pictures` has a photograph, or None, for each source.

    An earlier morph of the same ground that has `least_shared` of these epochs is redone in its own object.
    """
    scene, alike = context.scene, list[bpy.types.Object]()
    check_format(scene)

    def choose(epochs: list[Epoch], extent: Extent) -> tuple[bpy.types.Object | None, list[float] | None]:
        alike.extend(_list_alike(scene, epochs, extent, least_shared))
        usable = [each for each in alike if each not in sources and _can_redo(scene, each, tool, len(sources))]
        return (usable[-1], read_history(usable[-1]).origin) if usable else (None, None)

    place = _read_place(scene) if tool == "morph" else read_georeference(scene)
    solved = yield from solve_morph(context, sources, dates, replace(options, fill=False), place, progress, choose)
    step = _make_source_step(scene, tool, sources, dates, options, solved)
    fill = [make_step(scene, "fill", FillOptions())] if options.fill else []
    paired = {pictures[at]: epoch for epoch, at in enumerate(solved.order, 1) if at < len(pictures) and pictures[at]}
    if solved.into is not None:
        report = yield from _morph_again(context, solved, step, fill, progress, replaces_drape=bool(paired))
        return report + _drape_epochs(context, solved.into, paired)
    report = _remove_examples(context) if tool == "morph" else Report()
    terrain, written = write_morph(context, solved, replace(options, fill=False), progress)
    report = written + report + _hide_earlier(context, alike)
    select_only(context, terrain)
    history = History([replace(step, frame=scene.frame_current)], list(solved.result.origin))
    seal(terrain, history, set())
    if (title := get_title(scene)) is not None:
        set_caption(scene, terrain, title)
    # The scene has changed by now, so this must not be stopped.
    for later in [*fill, *list_lasting_steps(sources)]:
        try:
            work = run_step(context, terrain, found := relink(later), ignore_progress)
            report += run_to_end(append_ground_step(context, terrain, history, found, work))[1]
        except InputError as error:
            report.notes.append(f"{TOOLS[later.tool].label} could not be done on the morph. {error}")
    report += show_new_terrain(context, terrain, options.shot)
    begin_history(scene, terrain, history)
    if paired:
        return report + _drape_epochs(context, terrain, paired)
    return report + _drape_from_archives(context, terrain, sources, report)


def _drape_epochs(context: bpy.types.Context, terrain: bpy.types.Object, paired: dict[Any, int]) -> Report:
    """Drape each picture on its epoch, which counts from 1. The morph is made by now, so a failure is a note."""
    options = DrapeOptions(drape_epochs=",".join(map(str, paired.values())))
    try:
        return (
            run_to_end(use_real_data(context, terrain, "drape", list(paired), options, ignore_progress))
            if paired
            else Report()
        )
    except InputError as error:
        return Report([], [f"The photographs are not draped. {error}"])


def _make_source_step(
    scene: bpy.types.Scene,
    tool: str,
    sources: Sequence[Any],
    dates: list[str],
    options: MorphOptions,
    solved: SolvedMorph,
) -> Step:
    """Return a morph's step. Where each source is one epoch, they are listed in the epochs' order."""
    plain = asdict(read_options(MorphOptions, replace(options, fill=False)))
    if tool == "example":
        return make_step(scene, tool, MorphOptions(**plain))
    if sorted(solved.order) == list(range(len(sources))):
        sources, dates = [sources[at] for at in solved.order], [dates[at] for at in solved.order] if dates else []
    typed = ",".join(dates) if "".join(dates).strip() else ""
    return make_step(scene, tool, DatedMorphOptions(**plain, dates=typed), sources)


def _morph_again(
    context: bpy.types.Context,
    solved: SolvedMorph,
    step: Step,
    fill: list[Step],
    progress: Progress,
    replaces_drape: bool,
) -> Task[Report]:
    terrain: bpy.types.Object = solved.into
    history = read_history(terrain)
    later = [each for each in history.steps[1:] if not (replaces_drape and each.tool == "drape")]
    steps = retime_later_steps([step, *later], history.steps[0])
    for each in fill if history.find("fill") is None else []:
        steps.insert(1, each)
    change = plan_change(terrain, history, steps, [step])
    select_only(context, terrain)
    copies = copy_with_town(context, terrain) if change.loses_edits else []
    try:
        report = yield from apply_change(context, terrain, history, change, progress, solved)
    except BaseException:
        for each in copies:
            remove_object(each)
        raise
    notes = [f"Your hand edits are not in the new morph. The hidden {each.name} has them." for each in copies[:1]]
    return Report([], notes) + report


def retime_later_steps(steps: list[Step], earlier: Step) -> list[Step]:
    """Return the steps with their frames moved as the first one's range has been since the `earlier` first step."""
    if "end_frame" not in earlier.options or "end_frame" not in steps[0].options:
        return steps
    old, new = ((each.options["start_frame"], each.options["end_frame"]) for each in (earlier, steps[0]))
    return steps if old == new else [steps[0], *(move_step(each, map_frames(old, new)) for each in steps[1:])]


def _can_redo(scene: bpy.types.Scene, obj: bpy.types.Object, tool: str, count: int) -> bool:
    """Return whether a morph can be made again from `count` sources, with all its later steps."""
    history = read_history(obj)
    if history.steps[0].tool != tool or obj.hide_render:
        return False
    step = replace(history.steps[0], sources=[None] * count if tool == "morph" else [])
    change = plan_change(obj, history, [step, *history.steps[1:]], [step])
    try:
        check_change(scene, obj, replace(change, redone=change.redone[1:]))
    except InputError:
        return False
    return True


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
        and extent.measure_overlap(measure_extent(each)) > SAME_GROUND
    ]


def _hide_earlier(context: bpy.types.Context, alike: list[bpy.types.Object]) -> Report:
    """Hide the earlier morphs that could not be redone, as they would show through the new one."""
    notes = []
    for other in [each for each in alike if _exists(each) and not each.hide_render]:
        hide(context, other)
        remove_markers(context.scene, other)
        remove_arrows(other)
        notes.append(
            f"{other.name} is from an earlier Terralapse, or lacks a file for its steps. It is kept, and hidden."
        )
    return Report([], notes)


def _exists(obj: bpy.types.Object) -> bool:
    try:
        return bool(obj.name)
    except ReferenceError:
        return False


def _list_examples(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    terrains = find_by_role(scene, "terrain")
    return [each for each in terrains if not each.hide_render and read_history(each).steps[0].tool == "example"]


def _read_place(scene: bpy.types.Scene) -> Georeference | None:
    """Return the scene's georeference, unless it is only that of the example, which is about to go."""
    place, examples = read_georeference(scene), _list_examples(scene)
    return None if place and not place.crs and examples and examples == find_by_role(scene, "terrain") else place


def _remove_examples(context: bpy.types.Context) -> Report:
    """Remove the example volcano, with what we made for it. One that the artist has worked on is only hidden."""
    scene, lines = context.scene, []
    for example in _list_examples(scene):
        history = read_history(example)
        remove_markers(scene, example)
        remove_overlays(scene, CAPTION)
        remove_overlays(scene, LEGEND)
        if (camera := find_flight(scene, example, history)) and is_as_flown(camera):
            remove_flight(camera)
        place_overlays(scene)
        is_worked_on = is_edited(example, history) or any(each.follows_edits for each in history.steps)
        if is_worked_on or any(ROLE not in child for child in example.children):
            hide(context, example)
            lines.append("The example volcano is hidden.")
            continue
        store_history(scene, example, History())
        for obj in (*example.children, example):
            remove_object(obj)
        lines.append("The example volcano has made way.")
    return Report(lines)
