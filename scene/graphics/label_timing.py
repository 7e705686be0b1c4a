"""This module fits what depends on the view to the scene's cameras: the labels' places and fades, and the scale bar."""

from collections.abc import Callable

import bpy
import numpy as np

from ...core.camera.flight import find_line_of_sight_height
from ...core.camera.label_layout import lay_out_labels
from ...core.camera.obstacles import ObstacleMap
from ...core.camera.sight import Sights, measure_centre_distances
from ..data.frame_sampling import visit_frames
from ..data.moving_keys import list_moving_keys, sample_key_values
from ..data.objects import NORTH_ARROW, SCALE_BAR, find_by_role
from ..data.picture_nodes import get_picture_size
from ..data.timeline import get_fps
from ..shot.sights import list_moments, read_sights
from .compass import set_scale
from .labels import SIZE, fade_label, list_labels, move_plate
from .overlays import CAPTION, CORNERS, LEGEND

MOMENTS = 120
BAR_GROWTH = 0.15  # picture units by which the scale bar may be longer at other frames
GRAZING = 0.01  # the slope by which a line of sight may pass under a ridge, since the map of the ground is coarse


def fit_to_cameras(scene: bpy.types.Scene, terrain: bpy.types.Object, read_ground: Callable[[], ObstacleMap]) -> None:
    """Lay out and keyframe the terrain's labels, and the scale bar, for the cameras as they are now."""
    labels = [each for each in list_labels(terrain) if not (each.hide_viewport and each.hide_render)]
    bars = find_by_role(scene, SCALE_BAR)
    if not (labels or bars) or scene.camera is None or scene.camera.type != "CAMERA":
        return
    frames = list_moments(scene, MOMENTS)
    sights = read_sights(scene, frames)
    ground = read_ground()
    for bar in bars:
        spans = (
            2 * measure_centre_distances(ground, sights, frames) * sights.tangents[:, 0] / get_picture_size(scene)[0]
        )
        set_scale(bar, frames, spans / abs(terrain.matrix_world.to_scale().x))
    if labels:
        _lay_out(scene, labels, frames, sights, ground)


def _lay_out(
    scene: bpy.types.Scene, labels: list[bpy.types.Object], frames: np.ndarray, sights: Sights, ground: ObstacleMap
) -> None:
    bpy.context.view_layer.update()
    spots = _track_spots(scene, labels, frames)
    half_picture = np.array(get_picture_size(scene)) / 2
    seen = np.einsum("mij,mnj->mni", sights.axes, spots - sights.eyes[:, None])
    places = seen[..., :2] / np.maximum(seen[..., 2:], 1e-6) / sights.tangents[:, None] * half_picture
    x, y, z = sights.eyes.T
    raised = spots + GRAZING * np.abs(seen[..., 2:]) * (0, 0, 1)  # a hut just behind a crest is still named
    needed = np.transpose([find_line_of_sight_height(x, y, each, ground, frames) for each in raised.transpose(1, 2, 0)])
    in_sight = (seen[..., 2] > 0) & (needed < z[:, None] + GRAZING * seen[..., 2])
    cuts = sorted(each.frame for each in scene.timeline_markers if each.camera)
    sizes = np.array([each[SIZE][:] for each in labels])
    layout = lay_out_labels(
        places,
        in_sight,
        sizes,
        half_picture,
        _list_overlay_boxes(scene, half_picture),
        frames / get_fps(scene),
        np.searchsorted(cuts, frames, "right"),
    )
    for label, offset, opacity in zip(labels, layout.offsets, layout.opacity.T, strict=True):
        move_plate(label, offset)
        fade_label(label, frames, opacity)


def _track_spots(scene: bpy.types.Scene, labels: list[bpy.types.Object], frames: np.ndarray) -> np.ndarray:
    """Return where the labels point, (frames, labels, 3): by the keys' F-curves, where nothing else moves them."""
    terrain = labels[0].parent
    if terrain.animation_data or terrain.constraints or terrain.parent:
        return np.array([[each.matrix_world.translation[:] for each in labels] for _ in visit_frames(scene, frames)])
    spots, keys = (
        np.array([[each.matrix_world.translation[:] for each in labels]] * len(frames)),
        list_moving_keys(terrain),
    )
    vertices = [each.parent_vertices[0] for each in labels]
    for key in keys if max(vertices) < len(terrain.data.vertices) else []:
        moves = [
            terrain.matrix_world.to_3x3() @ (key.points[at].co - key.relative_key.points[at].co) for at in vertices
        ]
        spots += np.multiply.outer(sample_key_values(key, frames) - key.value, moves)
    return spots


def _list_overlay_boxes(scene: bpy.types.Scene, half_picture: np.ndarray) -> np.ndarray:
    """Return the middle and the half size of each overlay that labels keep clear of, (overlays, 2, 2)."""
    boxes, depsgraph = [], bpy.context.evaluated_depsgraph_get()
    for role in (CAPTION, LEGEND, SCALE_BAR, NORTH_ARROW):
        corner = np.where(CORNERS[role][:2], 1, -1)
        for obj in find_by_role(scene, role):
            points = np.array(obj.evaluated_get(depsgraph).bound_box)[:, :2]
            low, high = points.min(axis=0), points.max(axis=0)
            low[0] -= BAR_GROWTH if role == SCALE_BAR else 0
            boxes.append([corner * half_picture + (low + high) / 2, (high - low) / 2])
    return np.reshape(boxes, (-1, 2, 2))
