"""Add Labels: the names of places, from files or one at a time."""

from collections.abc import Sequence
from pathlib import Path

import bpy
import numpy as np

from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import Report, format_count, format_names
from ..scene.data.credits import add_credit
from ..scene.data.objects import check_format, check_ground
from ..scene.shot import labels
from ..scene.shot.label_timing import fit_to_cameras
from .common.map_files import read_map_files, to_terrain_plan
from .labels_options import LabelOptions

USUAL_LIMIT, MAP_LIMIT = 60, 12


def add_labels(
    context: bpy.types.Context,
    terrain: bpy.types.Object,
    paths: Sequence[Path],
    options: LabelOptions,
    progress: Progress,
) -> Report:
    """Label the named points of files, in place of the labels from earlier ones. They have yet to be laid out."""
    scene, names = context.scene, format_names([each.name for each in paths])
    check_format(scene)
    check_ground(terrain)
    files = read_map_files(scene, paths, progress)
    named = [(each, file.credit) for file in files for each in file.features if each.is_named and each.kind != "line"]
    if not named:
        raise InputError(f"{names} has no points with names. Give each a field or a column called name.")
    plan = to_terrain_plan(terrain, np.array([each.runs[0].mean(axis=0) for each, _ in named]))
    found = np.flatnonzero(labels.locate_spots(context, terrain, plan)[0] >= 0)
    if not len(found):
        raise InputError(f"The places in {names} all lie beside {terrain.name}. Choose a terrain that covers them.")
    own, mapped = ([at for at in found if bool(named[at][1]) == is_map] for is_map in (False, True))
    chosen = (own + mapped)[: options.label_limit] or own[:USUAL_LIMIT] + mapped[:MAP_LIMIT]
    remove_labels(terrain, from_files=True)
    for rank, at in enumerate(chosen):
        label = labels.add_label(scene, terrain, named[at][0].name, plan[:, at], rank, options.label_size)
        label[labels.FROM_FILE] = True
        if named[at][1]:
            add_credit(scene, named[at][1])
    labels.pin_labels(context, terrain)
    notes = [note for file in files for note in file.notes]
    if beside := [each.name for at, (each, credit) in enumerate(named) if not credit and at not in found]:
        notes.append(f"Beside the ground, and left out: {format_names(beside)}.")
    more = f" of {len(found):,}; Most Labels (--label-limit) allows more" if len(chosen) < len(found) else ""
    return Report(
        [f"Added {format_count(len(chosen), 'label')}{more}."], notes, {"labels": [named[at][0].name for at in chosen]}
    )


def add_label(
    context: bpy.types.Context, terrain: bpy.types.Object, name: str, place: Sequence[float], size: float
) -> Report:
    """Label one spot, by its X and Y in the scene. It takes precedence over the labels from files."""
    check_format(context.scene)
    check_ground(terrain)
    if not str(name).strip():
        raise InputError("A label needs a name. Type one.")
    try:
        plan = to_terrain_plan(terrain, np.array([[float(place[0]), float(place[1])]]))
    except (TypeError, ValueError, IndexError):
        raise InputError(f"{place!r:.60} is no place. Give its X and Y in the scene.") from None
    if not np.isfinite(plan).all() or labels.locate_spots(context, terrain, plan)[0][0] < 0:
        raise InputError(f"({place[0]:g}, {place[1]:g}) lies beside {terrain.name}. Choose a spot on its ground.")
    rank = sum(labels.FROM_FILE not in each for each in labels.list_labels(terrain)) - 1e6
    label = labels.add_label(context.scene, terrain, str(name).strip(), plan[:, 0], rank, size)
    label.show_name = True  # its plate faces the camera, and may be edge-on in the view that was clicked
    labels.pin_labels(context, terrain)
    fit_to_cameras(context, terrain)
    return Report([f"Added the label {name}."], [], {"labels": [name]})


def remove_labels(terrain: bpy.types.Object, from_files: bool = False) -> int:
    """Remove all the terrain's labels, or only those `from_files`, and return their number."""
    found = [each for each in labels.list_labels(terrain) if labels.FROM_FILE in each or not from_files]
    for label in found:
        labels.remove_label(label)
    return len(found)
