"""Terrain objects: a plain one from a grid, or a morph with its shape keys and timing."""

from dataclasses import replace

import bpy
import numpy as np

from ..core.grid import Array, Grid, Lattice, corners_of
from ..core.morph.series import Morph
from ..core.morph.table import DtpmTable
from ..core.timeline import key_curves
from . import record
from .animation import add_shape_key, animate_value
from .looks.common import Measures
from .looks.wearing import mark_hollows, wear
from .meshes import interleaved, lattice_mesh, set_attribute
from .objects import add_object


def add_terrain(
    scene: bpy.types.Scene, name: str, keys: list[Array], cells: Array, lattice: Lattice
) -> bpy.types.Object:
    """A mesh in the shape of the first of `keys`, with a material that suits them all."""
    mesh, used = lattice_mesh(name, keys[0], cells), corners_of(cells)
    terrain = add_object(scene, name, mesh, "terrain")
    stride = max(round(np.sqrt(lattice.size) / 400), 1)
    some = (slice(None, None, stride if used[::stride, ::stride].sum() > 1000 else 1),) * 2
    land = Measures.of([key[:, *some][:, used[some]] for key in keys])
    wear(terrain, "natural", replace(land, cell=lattice.cell))
    mark_hollows(terrain, Grid(np.where(used, keys[0][2], np.nan), lattice))
    return terrain


def add_morph(
    scene: bpy.types.Scene, name: str, morph: Morph, epochs: list[record.Epoch], crs: str | None
) -> bpy.types.Object:
    terrain, used = add_terrain(scene, name, morph.keys, morph.cells, morph.lattice), corners_of(morph.cells)
    for attribute, values in morph.attributes.items():
        set_attribute(terrain.data, attribute, "FLOAT", "POINT", values[used])
    for positions, station in zip(morph.keys, morph.stations, strict=True):
        label = epochs[int(station)].label + (f" +{station % 1:.0%}" if station % 1 else "")
        add_shape_key(terrain, label, interleaved(positions, used) if station else None)
    tables = [DtpmTable.of(step.dtpm, morph.origin, crs) for step in morph.steps if step.dtpm]
    record.store(terrain.data, epochs, morph.stations, tables)
    return terrain


def time_morph(scene: bpy.types.Scene, terrain: bpy.types.Object, frames: list[int], hold: int, easing: str) -> None:
    """Keyframe a morph so that it reaches its epochs at `frames`, and mark them on the timeline."""
    keys, stations = zip(*record.keys_of(terrain), strict=True)
    # The first key is the basis, which shows where no other does.
    for key, curve in list(zip(keys, key_curves(list(stations), frames, hold, easing), strict=True))[1:]:
        animate_value(key, curve)
    remove_markers(scene, terrain)
    markers = [
        scene.timeline_markers.new(e.label, frame=f) for e, f in zip(record.epochs_of(terrain), frames, strict=True)
    ]
    for marker in markers:
        marker.select = False
    record.set_markers(terrain, [marker.name for marker in markers])
    scene.frame_start, scene.frame_end = frames[0], frames[-1] + hold
    scene.frame_set(frames[0])


def remove_markers(scene: bpy.types.Scene, terrain: bpy.types.Object) -> None:
    for name in record.markers_of(terrain):
        marker = scene.timeline_markers.get(name)
        if marker is not None and marker.camera is None:
            scene.timeline_markers.remove(marker)
    record.set_markers(terrain, [])
