"""This module measures what a camera has in front of it, and chooses its view."""

from dataclasses import dataclass

import bpy
import numpy as np

from ...core.base.arrays import Points3, Raster
from ...core.camera.framing import StagedGround, View, frame_model, frame_subject
from ...core.camera.obstacles import map_made_up_ground
from ...core.camera.subject import Subject, find_subject
from ...core.raster.grid import Bounds, Grid, Lattice
from ..data.attributes import get_attribute
from ..data.meshes import read_world_positions
from ..data.objects import PLINTH, SURROUNDINGS, find_parts
from ..data.shape_keys import read_shapes
from ..data.terrain_shape import TerrainShape
from ..looks.stored_site import EDGE
from ..terrain.morph_metadata import is_morph
from ..terrain.route import find_route, read_route_points
from .camera import LENS, MODEL_LENS, get_half_angles

NODES_ACROSS = 240
ROUGH_KEYS = "Patch Roughness", "Detail"
WATER = "terralapse_water"


@dataclass(frozen=True)
class Staging:
    """This is a terrain as a camera sees it, in scene coordinates."""

    stage: StagedGround
    subject: Subject
    model: Points3 | None  # the outline of a plinth, which is shown whole

    @property
    def lens(self) -> float:
        """The focal length that suits it, in millimetres."""
        return LENS if self.model is None else MODEL_LENS

    def choose_view(self, scene: bpy.types.Scene, lens: float, all_round: bool = False) -> View:
        """Return the best view for a camera that stands still, or with `all_round` for one that circles."""
        half_angles = get_half_angles(scene, lens)
        if self.model is not None:
            return frame_model(self.model, self.stage.survey, half_angles, all_round)
        return frame_subject(self.subject, self.stage, half_angles, all_round)


def stage_terrain(context: bpy.types.Context, shape: TerrainShape, watched: Points3 | None = None) -> Staging:
    """Return the staging of what is `watched`, or else of a route, a town, the change or the boldest relief."""
    terrain = shape.obj
    context.view_layer.update()
    matrix = np.array(terrain.matrix_world)

    def to_scene(local: Points3) -> Points3:
        return matrix[:3, :3] @ local + matrix[:3, 3:]

    first, last = shape.shapes[0], shape.to_local(shape.first if shape.last is None else shape.last)
    if shape.last is None and shape.has_own_vertices:  # what a fit has changed is the subject too
        first = _read_ground_before(terrain)
    before, after, slide, shore = _grid_in_scene(shape, first, last, matrix)
    town = _find_town_centre(terrain) if watched is None else None
    centre = watched if town is None else to_scene(town)
    if watched is None and not is_morph(terrain) and (route := find_route(terrain)):
        centre = read_route_points(route)
    subject = find_subject(before, after, slide, _measure_cell(shape, matrix), centre, shore)
    model = None
    if watched is None and terrain.get(EDGE) == PLINTH and (walls := find_parts(terrain, PLINTH)):
        seen = walls[0].evaluated_get(context.evaluated_depsgraph_get())
        tops = [to_scene(each[:, :: each.shape[1] // 20_000 + 1]) for each in (first, last)]
        model = np.hstack([read_world_positions(seen.data, seen), *tops])
    return Staging(StagedGround(after, read_made_up_ground(terrain, after.lattice.bounds)), subject, model)


def _read_ground_before(terrain: bpy.types.Object) -> Points3:
    """Return the vertices without their shape keys, but with the roughness of patches and detail, which is no event."""
    basis, *others = read_shapes(terrain.data)
    keys = terrain.data.shape_keys.key_blocks[1:] if others else []
    rough = [(key, shape) for key, shape in zip(keys, others, strict=True) if key.name.startswith(ROUGH_KEYS)]
    return basis + sum(key.value * (shape - basis) for key, shape in rough)


def read_made_up_ground(terrain: bpy.types.Object, bounds: Bounds) -> Grid | None:
    """Return the heights around the terrain, in scene coordinates, if its land goes on to the horizon."""
    parts = find_parts(terrain, SURROUNDINGS) if terrain.get(EDGE) == "haze" else []
    return map_made_up_ground(read_world_positions(parts[0].data, terrain), bounds) if parts else None


def _measure_cell(shape: TerrainShape, matrix: np.ndarray) -> float:
    """Return the size of a cell in the scene, where the terrain may have been scaled."""
    return shape.ground.lattice.cell * float(np.linalg.norm(matrix[:3, 0]) / shape.scale[0, 0])


def _grid_in_scene(
    shape: TerrainShape, first: Points3, last: Points3, matrix: np.ndarray
) -> tuple[Grid, Grid, Raster, Raster]:
    """Return the first and the last heights, the metres slid, and the shores, on a coarse lattice in the scene."""
    own = shape.ground.lattice
    stride = max(int(np.sqrt(own.size) / NODES_ACROSS / 1.5), 1)
    known = shape.ground.known[::stride, ::stride]
    nodes = np.array([*own.nodes()[:, ::stride, ::stride][:, known], shape.ground.z[::stride, ::stride][known]])
    step = first.shape[1] // 400_000 + 1
    ground, start, end = (
        matrix[:3, :3] @ each + matrix[:3, 3:] for each in (shape.to_local(nodes), first[:, ::step], last[:, ::step])
    )
    west, south, east, north = np.append(ground[:2].min(axis=1), ground[:2].max(axis=1))
    cell = max(np.sqrt((east - west) * (north - south)) / NODES_ACROSS, 1.5 * _measure_cell(shape, matrix) * stride)
    lattice = Lattice.from_bounds((west, south, east + cell, north + cell), cell)

    def average(points: Points3, values: np.ndarray) -> np.ndarray:
        at = tuple(np.rint(each).astype(np.intp) for each in lattice.locate(points[0], points[1]))
        flat = np.ravel_multi_index(at, lattice.shape, "clip")
        counts = np.bincount(flat, minlength=lattice.size)
        return (
            (np.bincount(flat, values, lattice.size) / np.where(counts, counts, np.nan))
            .reshape(lattice.shape)
            .astype(np.float32)
        )

    moves = end - start
    heights = average(ground, ground[2])
    rise, slide = (
        np.nan_to_num(average(start, each))
        for each in (moves[2], np.hypot(*(moves[:2] - np.median(moves[:2], axis=1)[:, None])))
    )
    before = heights if shape.last is not None else heights - rise
    has_water = shape.has_own_vertices and WATER in shape.obj.data.attributes
    water = get_attribute(shape.obj.data, WATER)[::step, 0] if has_water else np.zeros(start.shape[1])
    shore = np.nan_to_num(average(start, 4 * water * (1 - water)))
    return Grid(before, lattice), Grid(before + rise, lattice), slide, shore


def _find_town_centre(terrain: bpy.types.Object) -> Points3 | None:
    """Return the vertices of the buildings that stand closest together, or None if there are no buildings."""
    building_keys = [part.data.shape_keys for part in find_parts(terrain, "building") if part.data.shape_keys]
    if not building_keys:
        return None
    points = np.empty((len(building_keys[0].key_blocks[-1].points), 3), np.float32)
    building_keys[0].key_blocks[-1].points.foreach_get("co", points.ravel())
    points = points[:: len(points) // 1500 + 1].astype(float)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    nearest = distances[np.quantile(distances, 0.3, axis=1).argmin()]
    return np.transpose(points[nearest <= np.quantile(nearest, 0.45)])
