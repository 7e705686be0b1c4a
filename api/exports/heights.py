"""Export Terrain: a terrain object as a DEM, or as an elevation file."""

from pathlib import Path

import bpy

from ...core.base.report import Report
from ...core.io.options import FileOptions
from ...scene.data.frame_sampling import visit_frames
from ...scene.terrain.history import read_history
from ..arrays.dem import Dem
from ..common.step_lists import follows_cameras
from ..common.terrain_objects import read_terrain_survey


def make_dem(context: bpy.types.Context, terrain: bpy.types.Object, frame: int | None = None) -> Dem:
    """Return the terrain's heights at `frame`, or at the current one, without vertical exaggeration."""
    scene, budget = context.scene, max(FileOptions.vertex_budget, 4 * len(terrain.data.vertices))
    (survey,) = [
        read_terrain_survey(context, terrain, budget)
        for _ in visit_frames(scene, [scene.frame_current if frame is None else frame])
    ]
    return Dem._from_survey(survey, Report())


def export_terrain(context: bpy.types.Context, terrain: bpy.types.Object, path: Path) -> Report:
    """Write the heights at the current frame as a GeoTIFF or a 16-bit heightmap."""
    is_graded = any(map(follows_cameras, read_history(terrain).steps))
    note = f"{path.name} has one cell size throughout, so it lacks the finest detail along the camera."
    return make_dem(context, terrain).write(path) + Report([], [note] if is_graded else [])
