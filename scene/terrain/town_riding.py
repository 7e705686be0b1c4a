"""This module makes a town ride on moving ground: roads stay on it, and buildings stay rigid, upright and grounded."""

import bpy
import numpy as np
from scipy import sparse

from ...core.base.arrays import Array
from ...core.mesh.point_location import TriangleLocator
from ...core.osm.riding import Binding, bind_to_ground
from ..data.attributes import get_attribute, set_attribute
from ..data.followers import follow_keys, read_key_moves
from ..data.frame_sampling import list_keyed_frames, visit_frames
from ..data.mesh_editing import read_faces
from ..data.meshes import read_triangles
from ..data.moving_keys import list_moving_keys
from ..data.objects import ROLE
from ..data.shape_keys import read_shape_mix, read_shapes
from ..looks.town_materials import PATTERN
from .town import find_town_parts

SPARE = 1.1  # a foundation goes this many times as deep as was measured, for the frames in between


def ride_ground(scene: bpy.types.Scene, terrain: bpy.types.Object, own_key: str) -> None:
    """Give the town, which fits the ground at the current frame, a shape key for each of the terrain's that moves."""
    values = {key.name: key.value for key in list_moving_keys(terrain) if key.name != own_key}
    if not values:
        return
    points = read_shape_mix(terrain)
    moves = read_key_moves(terrain, sparse.eye_array(points.shape[1], dtype=np.float32, format="csr"), points)[1]
    moves = {name: move for name, move in moves.items() if name in values}
    ground, blocks = (
        TriangleLocator(points[:2].astype(float), read_triangles(terrain.data)),
        terrain.data.shape_keys.key_blocks,
    )
    frames = list_keyed_frames(terrain, scene.frame_start, scene.frame_end)
    states = [{name: blocks[name].value - values[name] for name in moves} for _ in visit_frames(scene, frames)]
    for part in [each for each in find_town_parts(terrain) if moves and each.data and each.data.shape_keys]:
        built = read_shapes(part.data)[1].T
        binding = bind_to_ground(ground, built[:, :2], read_faces(part.data))
        follow = binding.move_with_ground
        if part[ROLE] == "building":
            follow = binding.move_rigidly
            changes = (sum(share * moves[name] for name, share in state.items()) for state in states)
            depths = SPARE * np.max([binding.measure_gaps(np.asarray(each)) for each in changes], axis=0)
            _deepen_foundations(part, built, depths * _is_below_ground(built, binding, points[2]))
        own = {name: follow(move) for name, move in moves.items()}
        follow_keys(part, terrain, np.sum([values[name] * each for name, each in own.items()], axis=0), own)


def _is_below_ground(built: Array, binding: Binding, heights: Array) -> Array:
    return built[:, 2] < binding.move_with_ground(heights)


def _deepen_foundations(part: bpy.types.Object, built: Array, depths: Array) -> None:
    """Lower the vertices of the built shape by `depths`, and leave the windows where they are."""
    mesh = part.data
    if PATTERN in mesh.attributes:
        faces, pattern = read_faces(mesh), get_attribute(mesh, PATTERN)
        z, storeys = (
            np.maximum.reduceat(each, faces.starts) - np.minimum.reduceat(each, faces.starts)
            for each in (built[faces.corners, 2], pattern[:, 1])
        )
        pattern[:, 1] -= depths[faces.corners] * (storeys / np.maximum(z, 1e-6))[faces.owners]
        set_attribute(mesh, PATTERN, "FLOAT_COLOR", "CORNER", pattern)
    basis = read_shapes(mesh)[0].T
    for key, shape in zip(mesh.shape_keys.key_blocks, (basis, built), strict=True):
        key.points.foreach_set("co", (shape - np.outer(depths, [0, 0, 1])).astype(np.float32).ravel())
