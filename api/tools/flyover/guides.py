"""What the artist gives a flyover to go by: a path to fly along, and an object to watch."""

import bpy
import numpy as np

from ....core.base.arrays import Points3
from ....core.base.errors import InputError
from ....core.base.options import is_file_name
from ....core.base.progress import Progress
from ....core.camera.obstacles import ObstacleMap
from ....scene.data.frame_sampling import is_animated, visit_frames
from ....scene.data.objects import to_scene
from ....scene.data.paths import resolve_path
from ....scene.shot.flyover import read_curve_path
from ....scene.terrain.route import find_route, track_marker
from ...common.map_files import read_map_files


def find_object(scene: bpy.types.Scene, name: str, use: str) -> bpy.types.Object:
    if name not in scene.objects:
        raise InputError(f'The scene has no object "{name}" {use}. Check its name.')
    return scene.objects[name]


def read_path(context: bpy.types.Context, terrain: bpy.types.Object, name: str, progress: Progress) -> Points3:
    """Return the points of the curve or the file of this name, in scene metres. A free height is NaN."""
    if not name:
        raise InputError("A flight along a curve needs one. Select a curve, or name it or a GPX file (--curve).")
    if name not in context.scene.objects and is_file_name(name):
        features = read_map_files(context.scene, terrain, [resolve_path(name)], progress)[0].features
        lines = [np.concatenate(each.runs) for each in features if each.kind == "line"]
        route = max(lines, key=len, default=np.concatenate([run for each in features for run in each.runs])).T
        # A track with gaps in its heights is flown by the ground alone.
        has_heights, route = np.isfinite(route[2]).all(), to_scene(terrain, np.nan_to_num(route))
        route[2] = route[2] if has_heights else np.nan
    else:
        obj = find_object(context.scene, name, "to fly along")
        if obj.type != "CURVE":
            raise InputError(f"{name} is not a curve. Convert it to one, or choose another.")
        route = read_curve_path(context, obj)
    if route.shape[1] < 2 or not np.ptp(route[:2], axis=1).max() > 0:
        raise InputError(f"{name} goes nowhere. A path needs two points or more, at different places.")
    return route


def track_object(context: bpy.types.Context, obj: bpy.types.Object, first: int, last: int) -> Points3:
    """Return the middle of an object at every frame, (3, frames), in scene metres."""
    if obj.parent and obj == find_route(obj.parent):
        return track_marker(obj, np.arange(first, last + 1))
    frames = np.unique(np.linspace(first, last, 100 if is_animated(obj) else 1).round())
    middles = []
    for _ in visit_frames(context.scene, frames):
        seen = obj.evaluated_get(context.evaluated_depsgraph_get())
        middles.append(np.array(seen.matrix_world) @ np.append(np.mean(seen.bound_box, axis=0), 1))
    return np.array([np.interp(np.arange(first, last + 1), frames, terms) for terms in np.transpose(middles)[:3]])


def surround(middle: Points3 | None, chosen: bpy.types.Object | None, ground: ObstacleMap) -> Points3 | None:
    """Return points around the middle of the object that is watched, or None if there is none."""
    if middle is None or chosen is None:
        return None
    return middle + max(*chosen.dimensions, 8 * ground.lattice.cell) * np.hstack([np.eye(3), -np.eye(3)])
