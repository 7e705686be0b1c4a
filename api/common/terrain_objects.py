"""Finding a scene's terrain, and reading an object as a survey."""

import bpy

from ...core.base.errors import InputError
from ...core.io.datasets import PointSource
from ...core.io.mosaic import project_survey
from ...core.io.options import FileOptions
from ...core.io.request import ReadRequest
from ...core.io.surveys import read_datasets
from ...core.raster.crs import make_local_crs
from ...core.raster.grid import Grid
from ...core.raster.survey import Georeference, Survey
from ...scene.data.georeference import read_place
from ...scene.data.meshes import read_tin
from ...scene.data.objects import ROLE, TARGETS, find_by_role, find_terrain, has_own_place


def get_exaggeration(objects: list[bpy.types.Object]) -> float:
    """Return the Z scale that our own terrains share: it is the artist's exaggeration, and no part of their heights."""
    scales = {tuple(round(term, 5) for term in obj.matrix_world.to_scale()) for obj in objects}
    if len(scales) != 1 or any(ROLE not in obj for obj in objects):
        return 1.0
    x, _, z = scales.pop()
    return z / x if min(x, z) > 0 else 1.0


def read_object_survey(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    georeference: Georeference,
    exaggeration: float,
    budget: int,
    local: bool = False,
) -> Survey:
    """Return the object as it is at the current frame, in map coordinates and true heights.

    `georeference` is that of the scene, or if `local` of the object's own space.
    """
    tin = read_tin(obj, context.evaluated_depsgraph_get(), local)
    if tin.triangles.size or not tin.points.size:
        grid = tin.to_grid(budget)
    else:  # BlenderGIS makes no faces unless it is asked to
        options = FileOptions(vertex_budget=budget)
        points = PointSource(obj.name, lambda: iter([tin.points]), make_local_crs(1.0))
        grid = project_survey(read_datasets([points], ReadRequest.from_options(options))[0], None, options).grid
    base = obj.matrix_world.translation.z if exaggeration != 1 else 0
    z = (grid.z - base) / exaggeration + base + georeference.z
    return Survey(obj.name, Grid(z, grid.lattice.translate(georeference.x, georeference.y)), georeference.crs)


def read_terrain_survey(context: bpy.types.Context, obj: bpy.types.Object, budget: int) -> Survey:
    """Return the same where the terrain was surveyed, if it knows, however it has been moved or scaled since."""
    place = read_place(context.scene, obj)
    is_own = has_own_place(obj)
    return read_object_survey(context, obj, place, 1.0 if is_own else get_exaggeration([obj]), budget, is_own)


def require_terrain(context: bpy.types.Context, name: str, targets: str = TARGETS) -> bpy.types.Object:
    """Return what `find_terrain` does. An error calls the scene `name`."""
    if terrain := find_terrain(context, targets):
        return terrain
    meshes = find_by_role(context.scene, "terrain") or [obj for obj in context.scene.objects if obj.type == "MESH"]
    count = sum(not each.hide_render for each in meshes)
    raise InputError(f"{name} has {count or 'no'} terrains to choose from. Select one, and save the file.")
