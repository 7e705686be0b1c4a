"""Files and objects as surveys: what every tool starts from."""

import bpy

from ...core.assembly import survey_of
from ...core.errors import InputError
from ...core.file_options import FileOptions
from ...core.formats.contents import Points
from ...core.georef import Georeference, Survey, site_grid
from ...core.grid import Grid
from ...core.progress import Progress
from ...core.request import Request
from ...core.surveys import read_contents
from ...scene.images import read_exr
from ...scene.meshes import read_surface
from ...scene.objects import ROLE, with_role

NOWHERE = Georeference(None, 0.0, 0.0)


def request_for(options: FileOptions, progress: Progress) -> Request:
    return Request.of(options, progress, read_exr)


def exaggeration_of(things: list[bpy.types.Object]) -> float:
    """A Z scale that our own terrains share is the artist's exaggeration, and no part of their heights."""
    scales = {tuple(round(term, 5) for term in thing.matrix_world.to_scale()) for thing in things}
    if len(scales) != 1 or any(ROLE not in thing for thing in things):
        return 1.0
    x, _, z = scales.pop()
    return z / x if min(x, z) > 0 else 1.0


def survey_of_object(
    context: bpy.types.Context, thing: bpy.types.Object, known: Georeference, exaggeration: float, budget: int
) -> Survey:
    """The object as it is at the current frame, in map coordinates and true heights."""
    surface = read_surface(thing, context.evaluated_depsgraph_get())
    if surface.triangles.size or not surface.points.size:
        grid = surface.to_grid(budget)
    else:  # BlenderGIS makes no faces unless it is asked to
        options = FileOptions(vertex_budget=budget)
        points = Points(thing.name, lambda: iter([surface.points]), site_grid(1.0))
        grid = survey_of(read_contents([points], Request.of(options))[0], None, options).grid
    base = thing.matrix_world.translation.z if exaggeration != 1 else 0
    z = (grid.z - base) / exaggeration + base + known.z
    return Survey(thing.name, Grid(z, grid.lattice.shifted(known.x, known.y)), known.crs)


def terrain_in(context: bpy.types.Context, name: str) -> bpy.types.Object:
    """The terrain of a .blend called `name`: the active one, or else the only one that renders."""
    scene, active = context.scene, context.view_layer.objects.active
    meshes = with_role(scene, "terrain") or [thing for thing in scene.objects if thing.type == "MESH"]
    shown = [thing for thing in meshes if not thing.hide_render]
    if active not in shown and len(shown) != 1:
        raise InputError(f"{name} has {len(shown) or 'no'} terrains to choose from. Select one, and save the file.")
    return active if active in shown else shown[0]
