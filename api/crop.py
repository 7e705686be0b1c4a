"""Crop: a terrain cut to a circle, a box or any outline."""

from dataclasses import replace

import bpy
import numpy as np
import shapely

from ..core.base.errors import InputError
from ..core.base.options import is_file_name
from ..core.base.progress import Progress
from ..core.base.report import Report, format_area
from ..core.base.tasks import Task, run_in_worker
from ..core.fit.anchoring import anchor_ground
from ..core.fit.cropping import crop_mesh, find_crossed_triangles, make_circle
from ..core.fit.fit import MeshScale
from ..core.io.features import read_areas
from ..core.io.options import FileOptions
from ..core.mesh.mesh import Mesh
from ..core.raster.crs import is_georeferenced, parse_crs
from ..core.raster.grid import measure_bounds
from ..core.raster.reprojection import guard_projection, transform_points
from ..core.raster.survey import NO_GEOREFERENCE
from ..scene.data.georeference import read_georeference
from ..scene.data.moving_keys import set_key_move
from ..scene.data.objects import check_format, check_ground, get_upright_matrix, select_only
from ..scene.data.paths import resolve_path
from ..scene.terrain import outlines
from .common.file_reading import make_request
from .common.moving_ground import read_moving_ground
from .common.terrain_mesh import TerrainMesh, check_no_town, make_single_user
from .crop_options import CropOptions, OutlineOptions, parse_place


def crop(
    context: bpy.types.Context, obj: bpy.types.Object, options: CropOptions, cut: str, progress: Progress
) -> Task[Report]:
    """Remove the ground outside an outline, or outside a `cut` from `read_cut`. The new edge stays put in a morph."""
    check_no_town(obj)
    terrain = TerrainMesh.read(context, obj, selection=False)
    mesh, notes = terrain.mesh, list[str]()
    outline = (
        _move(shapely.from_wkt(cut), get_upright_matrix(obj))
        if cut
        else _find_outline(context, obj, mesh, options, progress)
    )
    progress(0.1, "Cutting the ground")
    crossed = yield from run_in_worker(find_crossed_triangles, mesh, outline)
    edit = yield from run_in_worker(crop_mesh, mesh, outline, crossed)
    if not edit.removed.any():
        raise InputError(f"All of {obj.name} lies within the outline, so nothing would be cut off. Make it smaller.")
    names, moving = read_moving_ground(obj, mesh)
    if len(crossed) and any(move[:2].any() for move in moving.moves):
        rim, cell = np.unique(mesh.triangles[0][:, crossed]), MeshScale.from_mesh(mesh).cell
        anchored = yield from run_in_worker(anchor_ground, moving, mesh.triangles[0], rim, cell)
        make_single_user(obj)
        blocks, keys = obj.data.shape_keys.key_blocks, list(mesh.keys)
        for name, move in zip(names, anchored.moves, strict=True):
            set_key_move(obj, blocks[name], move)
            keys[blocks.find(name) - 1] = move
        terrain = replace(terrain, mesh=replace(mesh, keys=keys))
    obj = terrain.apply(context, edit, notes)
    area = abs(float(TerrainMesh.read(context, obj, selection=False).mesh.areas.sum()))
    return Report([f"{obj.name} is cropped to {format_area(area)}."], notes, {"area": area})


def read_cut(context: bpy.types.Context, obj: bpy.types.Object, options: CropOptions) -> str:
    """Return a boundary that is an object as WKT in the terrain's own space, by which to redo the crop; or else ""."""
    boundary = context.scene.objects.get(options.boundary)
    if boundary in (None, obj) or options.centre or options.radius:
        return ""
    return shapely.to_wkt(_move(outlines.read_outline(context, boundary), np.linalg.inv(get_upright_matrix(obj))), 5)


def _move(area: shapely.Geometry, matrix: np.ndarray) -> shapely.Geometry:
    return shapely.transform(area, lambda at: at @ matrix[:2, :2].T + matrix[:2, 3])


def add_outline(context: bpy.types.Context, terrain: bpy.types.Object, options: OutlineOptions) -> Report:
    """Add an outline over the terrain for the artist to shape, and select it."""
    check_format(context.scene)
    check_ground(terrain)
    obj = outlines.add_outline(context.scene, terrain, options.shape)
    select_only(context, obj)
    return Report([f"Added {obj.name}. Move and scale it, and then crop."], [], {"outline": obj.name})


def _find_outline(
    context: bpy.types.Context, obj: bpy.types.Object, mesh: Mesh, options: CropOptions, progress: Progress
) -> shapely.Geometry:
    """Return the area to keep, in scene coordinates."""
    place, name = read_georeference(context.scene) or NO_GEOREFERENCE, options.boundary
    if name and (options.centre or options.radius):
        raise InputError("A boundary has its own place and size. Give it, or a circle's centre and radius.")
    if name == obj.name:
        raise InputError(f"{name} cannot be its own outline. Choose another object.")
    if name and is_file_name(name):
        return read_areas(resolve_path(name), place, make_request(FileOptions(), progress))
    if name:
        raise InputError(f'The scene has no object "{name}" to crop by. Check its name.')
    west, south, east, north = measure_bounds(mesh.points)
    x, y = (west + east) / 2, (south + north) / 2
    if options.centre:
        if place.crs is None or not is_georeferenced(parse_crs(place.crs)):
            raise InputError(f"{obj.name} has no known place on Earth, so it has no latitude. Crop by an outline.")
        with guard_projection(options.centre, place.crs):
            degrees = np.array(parse_place(options.centre))[::-1, None]
            x, y = transform_points("EPSG:4326", place.crs, degrees)[:, 0] - (place.x, place.y)
    room = min(x - west, east - x, y - south, north - y)
    if not (options.radius or room > 0):
        raise InputError(
            f"{options.centre} does not lie on {obj.name}. Give its latitude first, and then its longitude."
        )
    # A little inside, so that the circle does not graze the mesh's own edge.
    return make_circle(x, y, options.radius or max(room - MeshScale.from_mesh(mesh).cell / 2, room / 2))
