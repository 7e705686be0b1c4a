"""Finding a scene's terrain, and reading an object as a survey."""

import bpy
import numpy as np

from ...core.base.errors import InputError
from ...core.io.datasets import PointSource
from ...core.io.footprints import Extent
from ...core.io.mosaic import project_survey
from ...core.io.options import FileOptions
from ...core.io.request import ReadRequest
from ...core.io.surveys import read_datasets
from ...core.raster.crs import make_local_crs
from ...core.raster.grid import Grid, measure_bounds
from ...core.raster.survey import Georeference, Survey
from ...scene.data.meshes import read_tin
from ...scene.data.objects import ROLE, find_by_role, is_own_ground
from ..fit_options import CollectionOptions


def get_exaggeration(objects: list[bpy.types.Object]) -> float:
    """Return the Z scale that our own terrains share: it is the artist's exaggeration, and no part of their heights."""
    scales = {tuple(round(term, 5) for term in obj.matrix_world.to_scale()) for obj in objects}
    if len(scales) != 1 or any(ROLE not in obj for obj in objects):
        return 1.0
    x, _, z = scales.pop()
    return z / x if min(x, z) > 0 else 1.0


def read_object_survey(
    context: bpy.types.Context, obj: bpy.types.Object, georeference: Georeference, exaggeration: float, budget: int
) -> Survey:
    """Return the object as it is at the current frame, in map coordinates and true heights."""
    tin = read_tin(obj, context.evaluated_depsgraph_get())
    if tin.triangles.size or not tin.points.size:
        grid = tin.to_grid(budget)
    else:  # BlenderGIS makes no faces unless it is asked to
        options = FileOptions(vertex_budget=budget)
        points = PointSource(obj.name, lambda: iter([tin.points]), make_local_crs(1.0))
        grid = project_survey(read_datasets([points], ReadRequest.from_options(options))[0], None, options).grid
    base = obj.matrix_world.translation.z if exaggeration != 1 else 0
    z = (grid.z - base) / exaggeration + base + georeference.z
    return Survey(obj.name, Grid(z, grid.lattice.translate(georeference.x, georeference.y)), georeference.crs)


def find_terrain(
    context: bpy.types.Context, name: str, targets: str = CollectionOptions.collection
) -> bpy.types.Object:
    """Return the active terrain, or else the only one that renders. An error calls the scene `name`."""
    scene, active = context.scene, context.view_layer.objects.active
    if is_own_ground(active, targets):
        return active
    meshes = find_by_role(scene, "terrain") or [obj for obj in scene.objects if obj.type == "MESH"]
    shown = [obj for obj in meshes if not obj.hide_render]
    if active not in shown and len(shown) != 1:
        raise InputError(f"{name} has {len(shown) or 'no'} terrains to choose from. Select one, and save the file.")
    return active if active in shown else shown[0]


def measure_extent(obj: bpy.types.Object) -> Extent:
    """Return the box around an object in plan, in scene coordinates."""
    matrix = np.array(obj.matrix_world)
    return Extent(measure_bounds(matrix[:2, :3] @ np.array(obj.bound_box).T + matrix[:2, 3:]), None)
