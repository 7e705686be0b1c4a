"""Load Targets and Make Targets: filling a collection for Fit, from a file or from the artist's objects."""

import zlib
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ....core.base.errors import InputError
from ....core.base.options import list_changed, read_options
from ....core.base.progress import Progress
from ....core.base.report import Report, format_count, note_names
from ....core.fit.target import triangulate_rings
from ....core.io.features import Feature, read_features
from ....core.io.options import FileOptions
from ....core.raster.survey import NO_GEOREFERENCE
from ....scene.data.checkpoint import discard
from ....scene.data.georeference import read_georeference, read_place
from ....scene.data.objects import ROLE, SCENERY, check_format, to_scene
from ....scene.terrain.targets import (
    SETTINGS,
    add_target,
    add_target_settings,
    ensure_targets_collection,
    get_target_setting,
)
from ...common.file_reading import make_request
from .options import CollectionOptions, LoadTargetsOptions, TargetFileOptions

SOURCE, SOURCE_FOLDER = "terralapse_source", "terralapse_source_folder"
SOURCE_OPTIONS, AS_LOADED = "terralapse_source_options", "terralapse_as_loaded"
MAX_EMPTIES = 2000  # more points than this become the vertices of one mesh


def load_targets(
    context: bpy.types.Context,
    terrain: bpy.types.Object | None,
    path: Path,
    options: LoadTargetsOptions,
    progress: Progress,
) -> Report:
    """Add a file's points, lines and areas as objects, in place of those that came from it before."""
    scene = context.scene
    check_format(scene)
    reading = FileOptions(
        crs=options.targets_crs, height_unit=options.targets_height_unit, columns=options.targets_columns
    )
    place = read_place(scene, terrain) if terrain else read_georeference(scene) or NO_GEOREFERENCE
    features, notes = read_features(path, place, make_request(reading, progress))
    flat = [each.name for each in features if not all(np.isfinite(run).all() for run in each.runs)]
    features = [each for each in features if all(np.isfinite(run).all() for run in each.runs)]
    points = [each for each in features if each.kind == "point" and not each.settings]
    if len(points) > MAX_EMPTIES:
        others = [each for each in features if each.kind != "point" or each.settings]
        features = [*others, Feature(path.stem, "point", [run for each in points for run in each.runs], {})]
    areas = [triangulate_rings(each.runs) if each.kind == "ring" else None for each in features]
    crossed = [each.name for each, area in zip(features, areas, strict=True) if each.kind == "ring" and area is None]
    notes += note_names(("Left out, without heights", flat), ("Left out, with an outline that crosses itself", crossed))
    if len(crossed) == len(features):
        cure = " Name the field that holds them (--targets-columns)." if flat else ""
        raise InputError(f"{path.name} has no target that can be used. {' '.join(notes)}{cure}")

    context.view_layer.update()
    size = max(terrain.dimensions) / 100 if terrain else 1
    collection = ensure_targets_collection(scene, options.collection)
    discard(obj for obj in collection.objects if _came_from(obj, path))
    loaded = []
    for feature, area in zip(features, areas, strict=True):
        if area or feature.kind != "ring":
            runs = [to_scene(terrain, run.T).T if terrain else run for run in ([area[0]] if area else feature.runs)]
            obj = add_target(collection, feature.name, feature.kind, runs, area[1] if area else None, size)
            obj[SOURCE], obj[SOURCE_FOLDER] = path.name, str(path.resolve().parent)
            obj[SOURCE_OPTIONS] = list_changed(read_options(TargetFileOptions, options))
            loaded.append(obj.name)
            add_target_settings(obj, feature.settings)
            obj[AS_LOADED] = _sum_up(obj)
    context.view_layer.update()
    line = f"Loaded {format_count(len(loaded), 'target')} from {path.name} into {collection.name}."
    return Report([line], notes, {"targets": loaded})


def list_target_files(name: str) -> tuple[list[str], dict[str, Any]]:
    """Return the files that a collection's targets came from, and how they were read. All must have come from one."""
    objects = list(bpy.data.collections[name].all_objects) if name in bpy.data.collections else []
    if not objects or not all(SOURCE in each and SOURCE_FOLDER in each for each in objects):
        raise InputError("its targets are objects in the scene.")
    if any(each.get(AS_LOADED, _sum_up(each)) != _sum_up(each) for each in objects):
        raise InputError("its targets have been changed in the scene.")
    files = dict.fromkeys(str(Path(each[SOURCE_FOLDER], each[SOURCE])) for each in objects)
    return list(files), dict(objects[0].get(SOURCE_OPTIONS, {}))


def _sum_up(obj: bpy.types.Object) -> str:
    """Return a checksum of a target's place and settings."""
    values = [*(tuple(row) for row in obj.matrix_basis), *(get_target_setting(obj, name) for name in SETTINGS)]
    return f"{zlib.crc32(repr((values, bool(obj.animation_data))).encode()):08x}"


def _came_from(obj: bpy.types.Object, path: Path) -> bool:
    """Return whether a target came from this file. One of its name that is no longer there has moved here."""
    earlier = Path(obj.get(SOURCE_FOLDER, path.parent), path.name)
    return obj.get(SOURCE) == path.name and (not earlier.is_file() or earlier.samefile(path))


def make_targets(context: bpy.types.Context, objects: list[bpy.types.Object], options: CollectionOptions) -> Report:
    """Link objects into the targets' collection. They also stay in the collections that they are in."""
    objects = [
        obj for obj in objects if obj.get(ROLE) not in ("terrain", *SCENERY) and obj.type not in ("CAMERA", "LIGHT")
    ]
    if not objects:
        raise InputError(
            "No empty, curve or mesh is selected, other than the terrain. Select what the ground is to meet."
        )
    collection = ensure_targets_collection(context.scene, options.collection or CollectionOptions.collection)
    for obj in objects:
        if obj.name not in collection.objects:
            collection.objects.link(obj)
        if not obj.library:
            add_target_settings(obj, {})
    return Report(
        [f"{collection.name} has {format_count(len(collection.all_objects), 'target')}."],
        [],
        {"targets": [obj.name for obj in objects]},
    )
