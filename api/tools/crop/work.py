"""Crop: a terrain cut to a circle, a box or any outline."""

import zlib
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
import shapely

from ....core.base.errors import InputError
from ....core.base.options import is_file_name
from ....core.base.report import Report, format_area
from ....core.base.tasks import Task, run_in_worker
from ....core.io.features import read_areas
from ....core.io.options import FileOptions
from ....core.mesh.anchoring import anchor_ground
from ....core.mesh.cropping import crop_mesh, find_crossed_triangles, make_circle
from ....core.mesh.mesh import Mesh
from ....core.mesh.submesh import MeshScale
from ....core.raster.crs import is_georeferenced, parse_crs
from ....core.raster.grid import measure_bounds
from ....core.raster.reprojection import guard_projection, transform_points
from ....scene.data.georeference import read_place
from ....scene.data.mesh_editing import apply_edit, read_mesh
from ....scene.data.moving_keys import set_key_move
from ....scene.data.objects import check_format, check_ground, get_upright_matrix, select_only
from ....scene.data.paths import resolve_path
from ....scene.terrain import outlines
from ....scene.terrain.history import Step
from ...common.change import Change
from ...common.file_reading import make_request
from ...common.moving_ground import read_moving_ground
from ...common.step_lists import find_enabled, get_options
from ...common.terrain_mesh import read_terrain_mesh
from ...common.work import ToolWork
from .options import OutlineOptions, parse_place


class CropWork(ToolWork):
    """A boundary that is an object is kept as `cut`, in the terrain's own space, so that it stays on its ground."""

    def place(self, change: Change, step: Step) -> None:
        super().place(change, step)
        outline = change.scene.objects.get(step.options["boundary"])
        corners = [len(each.points) for each in outline.data.splines] if outline and outline.type == "CURVE" else []
        step.state["is_round"] = corners != [4]
        if (
            step.state["is_round"]
            and (look := find_enabled(change.steps, "look"))
            and look.options.get("edge") == "haze"
        ):
            look.options["edge"] = "plinth"

    def revise(self, change: Change, step: Step, named: dict[str, Any]) -> None:
        super().revise(change, step, named)
        if "boundary" in named:
            step.state = {"is_round": step.state.get("is_round", False)}

    def run(self, change: Change, step: Step) -> Task[Report]:
        """Remove the ground outside the outline. The new edge stays put in a morph."""
        obj, (mesh, _) = change.terrain, read_terrain_mesh(change.terrain, step)
        outline = _find_outline(change, step, mesh)
        change.progress(0.1, "Cutting the ground")
        crossed = yield from run_in_worker(find_crossed_triangles, mesh, outline)
        edit = yield from run_in_worker(crop_mesh, mesh, outline, crossed)
        if not edit.removed.any():
            raise InputError(
                f"All of {obj.name} lies within the outline, so nothing would be cut off. Make it smaller."
            )
        names, moving = read_moving_ground(obj, mesh)
        if len(crossed) and any(move[:2].any() for move in moving.moves):
            rim, cell = np.unique(mesh.triangles[0][:, crossed]), MeshScale.from_mesh(mesh).cell
            anchored = yield from run_in_worker(anchor_ground, moving, mesh.triangles[0], rim, cell)
            blocks, keys = obj.data.shape_keys.key_blocks, list(mesh.keys)
            for name, move in zip(names, anchored.moves, strict=True):
                set_key_move(obj, blocks[name], move)
                keys[blocks.find(name) - 1] = move
            mesh = replace(mesh, keys=keys)
        apply_edit(obj, mesh, edit)
        area = abs(float(read_mesh(obj, obj.data).areas.sum()))
        return Report([f"{obj.name} is cropped to {format_area(area)}."], [], {"area": area})

    def describe_job(
        self, terrain: bpy.types.Object, steps: list[Step], step: Step, table: dict[str, Any]
    ) -> list[str]:
        if step.state.get("cut"):
            raise InputError(f"it needs {step.options['boundary']}, which is in the scene.")
        return []


def _read_cut(change: Change, step: Step, boundary: bpy.types.Object) -> None:
    """Note a boundary in the terrain's own space, unless it is where it was: then only the terrain may have moved."""
    outline = outlines.read_outline(change.context, boundary)
    placed = f"{zlib.crc32(shapely.to_wkt(outline, 3).encode()):08x}"
    if placed != step.state.get("placed"):
        to_own = np.linalg.inv(np.array(change.terrain.matrix_world, float))
        step.state |= {"placed": placed, "cut": shapely.to_wkt(_move(outline, to_own), 5)}


def _move(area: shapely.Geometry, matrix: np.ndarray) -> shapely.Geometry:
    return shapely.transform(area, lambda at: at @ matrix[:2, :2].T + matrix[:2, 3])


def add_outline(context: bpy.types.Context, terrain: bpy.types.Object, options: OutlineOptions) -> Report:
    """Add an outline over the terrain for the artist to shape, and select it."""
    check_format(context.scene)
    check_ground(terrain)
    obj = outlines.add_outline(context.scene, terrain, options.shape)
    select_only(context, obj)
    return Report([f"Added {obj.name}. Move and scale it, and then crop."], [], {"outline": obj.name})


def _find_outline(change: Change, step: Step, mesh: Mesh) -> shapely.Geometry:
    """Return the area to keep, in the coordinates of `mesh`."""
    obj, options, progress = change.terrain, get_options(step), change.progress
    place, name = read_place(change.scene, obj), options.boundary
    if name and (options.centre or options.radius):
        raise InputError("A boundary has its own place and size. Give it, or a circle's centre and radius.")
    if name == obj.name:
        raise InputError(f"{name} cannot be its own outline. Choose another object.")
    if name in change.scene.objects and (step.is_forced or "cut" not in step.state):
        _read_cut(change, step, change.scene.objects[name])
    if "cut" in step.state:
        return _move(shapely.from_wkt(step.state["cut"]), get_upright_matrix(obj))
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


WORK = CropWork()
