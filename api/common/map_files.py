"""Reading routes and names into a terrain's own space."""

from collections.abc import Sequence
from pathlib import Path

import bpy
import numpy as np

from ...core.base.arrays import Array, Points2
from ...core.base.progress import Progress
from ...core.io.map_features import MapFeatures, read_map_features
from ...core.io.options import FileOptions
from ...scene.data.georeference import read_place
from ...scene.data.objects import get_upright_matrix
from .file_reading import make_request


def read_map_files(
    scene: bpy.types.Scene, terrain: bpy.types.Object, paths: Sequence[Path], progress: Progress
) -> list[MapFeatures]:
    """Return each file's features, in the metres in which tools work on the terrain."""
    georeference, request = read_place(scene, terrain), make_request(FileOptions(), progress)
    return [read_map_features(each, georeference, request) for each in paths]


def to_terrain_plan(terrain: bpy.types.Object, points: Array, in_scene: bool = False) -> Points2:
    """Return the X and Y in the terrain's own space of points, (n, 2 or 3), from a file or else `in_scene`."""
    matrix = np.array(terrain.matrix_world, float) if in_scene else get_upright_matrix(terrain)
    return np.linalg.solve(matrix[:2, :2], points[:, :2].T - matrix[:2, 3:])
