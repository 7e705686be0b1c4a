"""This module makes a morph's object, with its shape keys, their keyframes and its timeline markers."""

from collections.abc import Sequence

import bpy
import numpy as np

from ...core.base.keyframes import Keyframe, make_key_curves
from ...core.morph.dtpm_table import DtpmTable
from ...core.morph.flow import compute_velocities, list_spans, make_flow_curves
from ...core.morph.rigid_motion import RigidMotion
from ...core.morph.series import Morph
from ...core.raster.grid import find_corners
from ..data.attributes import set_attribute
from ..data.fcurves import animate_shape_key, remove_fcurve
from ..data.mesh_copies import swap_mesh
from ..data.meshes import build_grid_mesh, interleave, read_triangles
from ..data.shape_keys import add_shape_key, read_shapes
from .morph_metadata import (
    Epoch,
    find_morph_keys,
    is_morph,
    read_epochs,
    read_flow_keys,
    read_markers,
    set_flow_keys,
    set_markers,
    store_datums,
    store_morph,
    store_offsets,
    store_volumes,
)


def set_morph(terrain: bpy.types.Object, morph: Morph, epochs: list[Epoch], crs: str | None, aligned: bool) -> None:
    """Give a terrain the morph's mesh, with its attributes, shape keys and metadata, but no keyframes yet."""
    swap_mesh(terrain, build_grid_mesh(name_morph(epochs), morph.keys[0], morph.cells))
    used = find_corners(morph.cells)
    for attribute, values in morph.attributes.items():
        set_attribute(terrain.data, attribute, "FLOAT", "POINT", values[used])
    for positions, station in zip(morph.keys, morph.stations, strict=True):
        label = epochs[int(station)].label + (f" +{station % 1:.0%}" if station % 1 else "")
        add_shape_key(terrain, label, interleave(positions, used) if station else None)
    tables = [DtpmTable.from_dtpm(interval.dtpm, morph.origin, crs) for interval in morph.intervals if interval.dtpm]
    store_morph(terrain.data, epochs, morph.stations, tables)
    offsets = [RigidMotion() if aligned else each.offset for each in morph.intervals]
    store_offsets(terrain.data, offsets, max(each.change.noise_floor for each in morph.intervals), aligned)
    volumes = [each.change.volumes for each in morph.intervals]
    store_volumes(
        terrain.data, [(each.gained, each.lost, each.gained_uncertainty, each.lost_uncertainty) for each in volumes]
    )
    store_datums(terrain.data, [each.offset for each in morph.intervals] if aligned else [])


def name_morph(epochs: list[Epoch]) -> str:
    """Return the name that a new morph gets."""
    return f"Morph {epochs[0].label} to {epochs[-1].label}"


def keyframe_morph(
    scene: bpy.types.Scene, terrain: bpy.types.Object, frames: list[int], hold: int, easing: str
) -> None:
    """Keyframe a morph so that it reaches its epochs at `frames`, and mark them on the timeline."""
    animate_morph(terrain, frames, hold, easing)
    remove_markers(scene, terrain)
    others = [each for each in scene.objects if each != terrain and is_morph(each)]
    unclaimed = {each.label for each in read_epochs(terrain)} - {name for each in others for name in read_markers(each)}
    for left in [each for each in scene.timeline_markers if each.name in unclaimed and each.camera is None]:
        scene.timeline_markers.remove(left)  # by a morph that was deleted
    markers = [scene.timeline_markers.new(e.label, frame=f) for e, f in zip(read_epochs(terrain), frames, strict=True)]
    for marker in markers:
        marker.select = False
    set_markers(terrain, [marker.name for marker in markers])
    scene.frame_start, scene.frame_end = frames[0], frames[-1] + hold
    scene.frame_set(frames[0])


def animate_morph(terrain: bpy.types.Object, frames: list[int], hold: int, easing: str) -> None:
    """Keyframe a morph's shape keys, and leave the scene as it is."""
    keys, stations = zip(*find_morph_keys(terrain), strict=True)
    _remove_flow_keys(terrain)
    if easing == "flow" and len(keys) > 2:
        curves = _add_flow_keys(terrain, keys, stations, frames, hold)
    else:
        curves = make_key_curves(
            list(stations), frames, hold, easing if easing != "flow" else "smooth" if hold else "linear"
        )
    # The first key is the basis, which shows where no other does.
    for key, curve in list(zip(keys, curves, strict=True))[1:]:
        animate_shape_key(key, curve)


def _add_flow_keys(
    terrain: bpy.types.Object,
    keys: Sequence[bpy.types.ShapeKey],
    stations: Sequence[float],
    frames: list[int],
    hold: int,
) -> list[list[Keyframe]]:
    """Add and keyframe a shape key for the velocity at each key, and return the keyframes of the keys themselves."""
    blocks, shapes, spans = (
        terrain.data.shape_keys.key_blocks,
        read_shapes(terrain.data),
        list_spans(list(stations), frames, hold),
    )
    rests = [hold > 0 and station % 1 == 0 for station in stations]
    names = [key.name for key in keys]
    velocities = compute_velocities(
        [shapes[blocks.find(name)] for name in names], spans, read_triangles(terrain.data), rests
    )
    positions, tangents, scales = make_flow_curves(spans)
    added = []
    for name, velocity, curve, scale in zip(names, velocities, tangents, scales, strict=True):
        if velocity.any():
            key = add_shape_key(
                terrain, f"{name} flow", np.transpose(shapes[0] + scale * velocity).astype(np.float32, order="C")
            )
            key.slider_min = -1
            animate_shape_key(key, curve)
            added.append(key.name)
    set_flow_keys(terrain, added)
    return positions


def _remove_flow_keys(terrain: bpy.types.Object) -> None:
    for name in read_flow_keys(terrain):
        if key := terrain.data.shape_keys.key_blocks.get(name):
            remove_fcurve(key, "value")
            terrain.shape_key_remove(key)
    set_flow_keys(terrain, [])


def remove_markers(scene: bpy.types.Scene, terrain: bpy.types.Object, forget: bool = True) -> None:
    """Remove the morph's timeline markers, except those that are bound to a camera. With `forget`, also their names."""
    for name in read_markers(terrain):
        marker = scene.timeline_markers.get(name)
        if marker is not None and marker.camera is None:
            scene.timeline_markers.remove(marker)
    if forget:
        set_markers(terrain, [])
