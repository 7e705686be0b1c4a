"""The change look: how far the ground has risen or sunk since the first frame, with its legend."""

import math
from itertools import accumulate

import bpy
import numpy as np

from ....core.base.arrays import Array
from ....core.morph.rigid_motion import RigidMotion
from ....core.raster.grid import Grid
from ....scene.data.terrain_shape import TerrainShape
from ....scene.graphics.legend import add_change_legend
from ....scene.graphics.overlays import LEGEND, remove_overlays
from ....scene.looks.cartographic import RANGE
from ....scene.looks.change_modifier import add_change_modifier, remove_change_modifier
from ....scene.looks.materials import find_look_node
from ....scene.looks.scenery import suggest_inputs
from ....scene.terrain.morph_metadata import is_morph, read_offsets, sample_stations


def show_change(scene: bpy.types.Scene, shape: TerrainShape, metres: float, is_named: bool) -> None:
    """Measure the change anew. Its range is `metres`, or else chosen; the artist's own stays unless it `is_named`."""
    terrain, (first, typical) = shape.obj, _measure_change(shape)
    node, chosen = find_look_node(terrain.active_material), metres or typical
    suggest_inputs(node, {RANGE: chosen})
    if is_named:
        node.inputs[RANGE].default_value = chosen
    shown, noise_floor = node.inputs[RANGE].default_value, read_offsets(terrain)[1] if is_morph(terrain) else 0.0
    remove_overlays(scene, LEGEND)
    remove_change_modifier(terrain)
    add_change_modifier(terrain, first, shown, noise_floor, *_sample_offsets(scene, terrain))
    add_change_legend(scene, float(f"{shown:.6g}"), noise_floor)


def _sample_offsets(scene: bpy.types.Scene, terrain: bpy.types.Object) -> tuple[Array, list[RigidMotion]]:
    """Return a morph's frames, and the datum offset that it shows at each since the scene's first. Others have none."""
    steps = read_offsets(terrain)[0] if is_morph(terrain) else []
    if not any(each.shift.any() or each.rotation_vector.any() for each in steps):
        return np.empty(0), []
    frames, stations = sample_stations(terrain)
    totals = list(accumulate(steps, lambda so_far, step: step.compose(so_far), initial=RigidMotion()))
    legs = np.clip(stations.astype(int), 0, len(steps) - 1)
    shown = [
        steps[leg].interpolate(station - leg).compose(totals[leg]) for leg, station in zip(legs, stations, strict=True)
    ]
    back = shown[int(np.abs(frames - scene.frame_start).argmin())].invert()
    return frames, [each.compose(back) for each in shown]


def _measure_change(shape: TerrainShape) -> tuple[Grid, float]:
    """Return the ground at the first frame in its own space, and the change that is to have the full colour."""
    terrain, shapes, first = shape.obj, shape.shapes, shape.local_ground
    offsets = _sample_offsets(bpy.context.scene, terrain)[1] or [RigidMotion()]

    def measure(points: Array) -> Array:
        """Return the change under the offset that explains most, which is that of the shape's own frame."""
        tried = (each.invert()(points) for each in offsets[:: len(offsets) // 12 + 1] + offsets[-1:])
        return min((np.abs(np.nan_to_num(z - first.sample(x, y))) for x, y, z in tried), key=np.median)

    change = np.hstack([measure(shape[:, :: shape.shape[1] // 40_000 + 1]) for shape in shapes])
    # A quarter of the earth that moves lies where the change is greater than this.
    change = np.sort(change)
    typical = change[np.searchsorted(np.cumsum(change), 0.75 * change.sum())]
    return first, round_to_nice(max(1.4 * float(typical), 1e-3))


def round_to_nice(metres: float) -> float:
    """Return the nearest of 1, 2, 5, 10 and so on."""
    power = 10.0 ** math.floor(math.log10(metres))
    return min((step * power for step in (1, 2, 5, 10)), key=lambda each: abs(math.log(each / metres)))
