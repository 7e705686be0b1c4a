"""This module makes a morph's object, with its shape keys, their keyframes and its timeline markers."""

import bpy

from ...core.base.keyframes import make_key_curves
from ...core.morph.dtpm_table import DtpmTable
from ...core.morph.series import Morph
from ...core.raster.grid import find_corners
from ..data.attributes import set_attribute
from ..data.fcurves import animate_shape_key
from ..data.meshes import interleave
from ..data.shape_keys import add_shape_key
from .morph_metadata import Epoch, find_morph_keys, read_epochs, read_markers, set_markers, store_morph
from .terrain import add_terrain


def add_morph(
    scene: bpy.types.Scene, name: str, morph: Morph, epochs: list[Epoch], crs: str | None
) -> bpy.types.Object:
    """Add and return a terrain with the morph's attributes, shape keys and metadata, but no keyframes yet."""
    terrain, used = add_terrain(scene, name, morph.keys[0], morph.cells), find_corners(morph.cells)
    for attribute, values in morph.attributes.items():
        set_attribute(terrain.data, attribute, "FLOAT", "POINT", values[used])
    for positions, station in zip(morph.keys, morph.stations, strict=True):
        label = epochs[int(station)].label + (f" +{station % 1:.0%}" if station % 1 else "")
        add_shape_key(terrain, label, interleave(positions, used) if station else None)
    tables = [DtpmTable.from_dtpm(interval.dtpm, morph.origin, crs) for interval in morph.intervals if interval.dtpm]
    store_morph(terrain.data, epochs, morph.stations, tables)
    return terrain


def keyframe_morph(
    scene: bpy.types.Scene, terrain: bpy.types.Object, frames: list[int], hold: int, easing: str
) -> None:
    """Keyframe a morph so that it reaches its epochs at `frames`, and mark them on the timeline."""
    keys, stations = zip(*find_morph_keys(terrain), strict=True)
    # The first key is the basis, which shows where no other does.
    for key, curve in list(zip(keys, make_key_curves(list(stations), frames, hold, easing), strict=True))[1:]:
        animate_shape_key(key, curve)
    remove_markers(scene, terrain)
    markers = [scene.timeline_markers.new(e.label, frame=f) for e, f in zip(read_epochs(terrain), frames, strict=True)]
    for marker in markers:
        marker.select = False
    set_markers(terrain, [marker.name for marker in markers])
    scene.frame_start, scene.frame_end = frames[0], frames[-1] + hold
    scene.frame_set(frames[0])


def remove_markers(scene: bpy.types.Scene, terrain: bpy.types.Object) -> None:
    """Remove the morph's timeline markers, except those that are bound to a camera."""
    for name in read_markers(terrain):
        marker = scene.timeline_markers.get(name)
        if marker is not None and marker.camera is None:
            scene.timeline_markers.remove(marker)
    set_markers(terrain, [])
