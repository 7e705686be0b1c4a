"""Filling a collection with targets: from a file, or from the artist's objects."""

from pathlib import Path

import bpy
import numpy as np

from ...core.errors import InputError
from ...core.features import Feature, read_features
from ...core.file_options import FileOptions
from ...core.progress import Progress
from ...core.report import Report, counted
from ...core.targets.sites import listed
from ...core.targets.target import facets_within
from ...scene import georeference
from ...scene.objects import ROLE, SCENERY, check_format, with_role
from ...scene.targets import add_target, give_settings, targets_collection
from ..options import TargetFileOptions
from .terrains import NOWHERE, exaggeration_of, request_for

SOURCE = "terralapse_source"
MOST_EMPTIES = 2000  # more points than this become the vertices of one mesh


def load_targets(
    context: bpy.types.Context, path: Path, collection_name: str, options: TargetFileOptions, progress: Progress
) -> Report:
    """They replace those that were loaded from a file of the same name."""
    scene = context.scene
    check_format(scene)
    reading = FileOptions(
        crs=options.targets_crs, height_unit=options.targets_height_unit, columns=options.targets_columns
    )
    features, notes = read_features(path, georeference.read(scene) or NOWHERE, request_for(reading, progress))
    flat = [each.name for each in features if not all(np.isfinite(run).all() for run in each.runs)]
    features = [each for each in features if all(np.isfinite(run).all() for run in each.runs)]
    points = [each for each in features if each.kind == "point" and not each.settings]
    if len(points) > MOST_EMPTIES:
        others = [each for each in features if each.kind != "point" or each.settings]
        features = [*others, Feature(path.stem, "point", [run for each in points for run in each.runs], {})]
    areas = [facets_within(each.runs) if each.kind == "ring" else None for each in features]
    crossed = [each.name for each, area in zip(features, areas, strict=True) if each.kind == "ring" and area is None]
    for title, names in (
        ("Left out, without heights", flat),
        ("Left out, with an outline that crosses itself", crossed),
    ):
        notes += [f"{title}: {listed(names)}."] * bool(names)
    if len(crossed) == len(features):
        cure = " Name the field that holds them (--targets-columns)." * bool(flat)
        raise InputError(f"{path.name} has no target that can be used. {' '.join(notes)}{cure}")

    terrains = [thing for thing in with_role(scene, "terrain") if not thing.hide_render]
    size, stretch = max((max(thing.dimensions) / 100 for thing in terrains), default=1), exaggeration_of(terrains)
    base = terrains[0].matrix_world.translation.z if terrains else 0
    collection = targets_collection(scene, collection_name)
    bpy.data.batch_remove([thing for thing in collection.objects if thing.get(SOURCE) == path.name])
    for feature, area in zip(features, areas, strict=True):
        if area or feature.kind != "ring":
            runs = [
                run * [1, 1, stretch] + [0, 0, base * (1 - stretch)] for run in ([area[0]] if area else feature.runs)
            ]
            thing = add_target(collection, feature.name, feature.kind, runs, area[1] if area else None, size)
            thing[SOURCE] = path.name
            give_settings(thing, feature.settings)
    context.view_layer.update()
    return Report(
        [f"Loaded {counted(len(features) - len(crossed), 'target')} from {path.name} into {collection.name}."], notes
    )


def make_targets(context: bpy.types.Context, things: list[bpy.types.Object], collection_name: str) -> Report:
    """The objects stay in the collections that they are in."""
    things = [
        thing
        for thing in things
        if thing.get(ROLE) not in ("terrain", *SCENERY) and thing.type not in ("CAMERA", "LIGHT")
    ]
    if not things:
        raise InputError(
            "No empty, curve or mesh is selected, other than the terrain. Select what the ground is to meet."
        )
    collection = targets_collection(context.scene, collection_name)
    for thing in things:
        if thing.name not in collection.objects:
            collection.objects.link(thing)
        if not thing.library:
            give_settings(thing, {})
    return Report([f"{collection.name} has {counted(len(collection.all_objects), 'target')}."])
