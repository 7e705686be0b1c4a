"""Add Labels: the names of places, from files or one at a time."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ....core.base.errors import InputError
from ....core.base.report import Report, format_count, format_names, note_names
from ....scene.data.credits import add_credit
from ....scene.data.objects import LABEL_PLATE, check_ground, find_parts
from ....scene.graphics import labels
from ....scene.terrain.history import Step, find_step
from ...common.change import Change
from ...common.map_files import read_map_files, to_terrain_plan
from ...common.sources import open_sources
from ...common.step_lists import get_options
from ...common.tool import Stale
from ...common.work import ToolWork, park, unpark

USUAL_LIMIT, MAP_LIMIT = 60, 12


class LabelsWork(ToolWork):
    """A step has the labels that come from files. Those that are placed one by one are no step."""

    def check(self, change: Change, step: Step) -> None:
        if not _is_as_made(step):
            super().check(change, step)

    def run(self, change: Change, step: Step) -> Report:
        if unpark(change, step) and _is_as_made(step):
            return Report([f"The labels are back on {change.terrain.name}."])
        report = _add_labels(change, step)
        step.state["made_from"] = [step.stamps, vars(get_options(step))]
        return report

    def undo(self, change: Change, step: Step) -> Report:
        found = [each for each in labels.list_labels(change.terrain) if labels.FROM_FILE in each]
        park(
            find_step(change.steps, step.tool),
            [obj for each in found for obj in (each, *find_parts(each, LABEL_PLATE))],
        )
        return Report()

    def remove(self, change: Change) -> Report:
        found = labels.list_labels(change.terrain)
        for label in found:
            labels.remove_label(label)
        return Report([f"Removed {format_count(len(found), 'label')}."])

    def describe_job(
        self, terrain: bpy.types.Object, steps: list[Step], step: Step, table: dict[str, Any]
    ) -> list[str]:
        hidden = [each[labels.NAME] for each in labels.list_labels(terrain) if any(labels.read_own_hiding(each))]
        return note_names(("The job shows these hidden or deleted labels", hidden + _list_deleted(terrain, step)))


def _list_deleted(terrain: bpy.types.Object, step: Step) -> list[str]:
    """Return the names that a step has labelled, and whose labels the artist has deleted since."""
    left = {each[labels.NAME] for each in labels.list_labels(terrain) if labels.FROM_FILE in each}
    return [name for name in step.state.get("names", []) if name not in left]


def _is_as_made(step: Step) -> bool:
    return not step.is_forced and step.state.get("made_from") == [step.stamps, vars(get_options(step))]


def _add_labels(change: Change, step: Step) -> Report:
    """Label the named points of files, in place of the labels from earlier ones. One that is the same stays."""
    scene, terrain, paths, options = change.scene, change.terrain, open_sources(step), get_options(step)
    names = format_names([each.name for each in paths])
    check_ground(terrain)
    files = read_map_files(scene, terrain, paths, change.progress)
    named = [(each, file.credit) for file in files for each in file.features if each.is_named and each.kind != "line"]
    if not named:
        raise InputError(f"{names} has no points with names. Give each a field or a column called name.")
    plan = to_terrain_plan(terrain, np.array([each.runs[0].mean(axis=0) for each, _ in named]))
    found = np.flatnonzero(labels.locate_spots(change.context, terrain, plan)[0] >= 0)
    if not len(found):
        raise InputError(f"The places in {names} all lie beside {terrain.name}. Choose a terrain that covers them.")
    own, mapped = ([at for at in found if bool(named[at][1]) == is_map] for is_map in (False, True))
    chosen = (own + mapped)[: options.label_limit] or own[:USUAL_LIMIT] + mapped[:MAP_LIMIT]

    earlier = [each for each in labels.list_labels(terrain) if labels.FROM_FILE in each]
    deleted = [] if step.is_forced else _list_deleted(terrain, step)
    step.state["names"] = [named[at][0].name for at in chosen]
    chosen = [at for at in chosen if named[at][0].name not in deleted]
    for rank, at in enumerate(chosen):
        (feature, credit), place = named[at], plan[:, at]
        same = next(
            (e for e in earlier if e[labels.NAME] == feature.name and np.allclose(e[labels.PLACE], place, atol=0.01)),
            None,
        )
        earlier = [each for each in earlier if each != same]
        label = (
            labels.resize_label(scene, same, options.label_size)
            if same
            else labels.add_label(scene, terrain, feature.name, place, rank, options.label_size)
        )
        label[labels.FROM_FILE], label[labels.RANK] = True, rank
        if credit:
            add_credit(scene, credit)
            step.state["needs_caption"] = True
    for label in earlier:
        labels.remove_label(label)
    notes = [note for file in files for note in file.notes]
    if beside := [each.name for at, (each, credit) in enumerate(named) if not credit and at not in found]:
        notes.append(f"Beside the ground, and left out: {format_names(beside)}.")
    more = f" of {len(found):,}; Most Labels (--label-limit) allows more" if len(chosen) < len(found) else ""
    return Report(
        [f"Added {format_count(len(chosen), 'label')}{more}."], notes, {"labels": [named[at][0].name for at in chosen]}
    )


def add_label(change: Change, name: str, place: Sequence[float], size: float) -> bpy.types.Object:
    """Add and return a label for one spot, by its X and Y in the scene. It takes precedence over those from files."""
    context, terrain = change.context, change.terrain
    check_ground(terrain)
    if not str(name).strip():
        raise InputError("A label needs a name. Type one.")
    try:
        plan = to_terrain_plan(terrain, np.array([[float(place[0]), float(place[1])]]), in_scene=True)
    except (TypeError, ValueError, IndexError):
        raise InputError(f"{place!r:.60} is no place. Give its X and Y in the scene.") from None
    if not np.isfinite(plan).all() or labels.locate_spots(context, terrain, plan)[0][0] < 0:
        raise InputError(f"({place[0]:g}, {place[1]:g}) lies beside {terrain.name}. Choose a spot on its ground.")
    rank = sum(labels.FROM_FILE not in each for each in labels.list_labels(terrain)) - 1e6
    label = labels.add_label(context.scene, terrain, str(name).strip(), plan[:, 0], rank, size)
    label.show_name = True  # its plate faces the camera, and may be edge-on in the view that was clicked
    change.stale |= Stale.LABELS
    change.report += Report([f"Added the label {name}."], [], {"labels": [name]})
    return label


WORK = LabelsWork()
