"""This module reads any terrain's heights as rasters: as it begins, and as it is when it has changed most."""

from dataclasses import dataclass
from typing import Self

import bpy
import numpy as np

from ...core.base.arrays import Array, Points3
from ...core.base.errors import InputError
from ...core.mesh.tin import Tin, detect_lattice
from ...core.raster.grid import Grid, Lattice, find_whole_cells
from ...core.raster.survey import NO_GEOREFERENCE, Georeference
from .attributes import get_attribute
from .frame_sampling import sample_shapes
from .georeference import read_place
from .meshes import read_triangles
from .objects import get_upright_matrix

MAX_NODES = 4_000_000


@dataclass(frozen=True)
class TerrainShape:
    """Points are in true metres, without exaggeration. X and Y count from the object's origin, and Z from sea level."""

    obj: bpy.types.Object
    shapes: list[Points3]  # the evaluated vertices at some frames, in the object's own space
    first: Points3
    last: Points3 | None  # None where nothing moves
    ground: Grid  # of `first`
    end: Grid | None  # the heights of `last`, at the places where that ground began
    slide: Grid | None  # the metres that it moves sideways
    scale: Array  # (3, 1): metres in each of the object's units
    origin: Array  # (3,): the object's place in map coordinates
    crs: str | None

    @classmethod
    def read(cls, context: bpy.types.Context, obj: bpy.types.Object) -> Self:
        """Measure the object over the scene's frames, with its modifiers."""
        context.view_layer.update()
        matrix, shapes = get_upright_matrix(obj), sample_shapes(context, obj)
        scale = np.linalg.norm(matrix[:3, :3], axis=0).astype(np.float32)[:, None]
        place = _read_place(context.scene, obj)
        origin = matrix[:3, 3] + (place.x, place.y, place.z)
        lift = np.array([[0], [0], [origin[2]]], np.float32)
        step = shapes[0].shape[1] // 100_000 + 1
        # Not simply the last shape, since ground can change and change back.
        most = max(reversed(shapes), key=lambda shape: (shape[2, ::step] - shapes[0][2, ::step]).std())
        first = np.ascontiguousarray(shapes[0]) * scale + lift
        last = None if np.array_equal(most, shapes[0]) else np.ascontiguousarray(most) * scale + lift
        mesh = obj.evaluated_get(context.evaluated_depsgraph_get()).data
        mesh = mesh if len(mesh.vertices) == first.shape[1] else obj.data
        heights = [first[2]] if last is None else [first[2], last[2], np.hypot(*(last[:2] - first[:2]))]
        ground, *end = _place_on_lattice(mesh, first, heights) or _rasterise(obj.name, mesh, first, heights)
        return cls(
            obj, shapes, first, last, ground, end[0] if end else None, end[1] if end else None, scale, origin, place.crs
        )

    @property
    def has_own_vertices(self) -> bool:
        """False where a modifier makes the vertices."""
        return self.first.shape[1] == len(self.obj.data.vertices)

    @property
    def on_map(self) -> Grid:
        """The first ground, in map coordinates."""
        return self.ground.translate(self.origin[0], self.origin[1])

    @property
    def local_ground(self) -> Grid:
        """The first ground, in the object's own space."""
        own, (x, y, z) = self.ground.lattice, self.scale[:, 0].tolist()
        lattice = Lattice(own.x0 / x, own.y0 / y, own.dx / x, own.dy / y, *own.shape)
        return Grid((self.ground.z - np.float32(self.origin[2])) / z, lattice)

    def to_local(self, points: Points3) -> Points3:
        """Return points in the object's own space."""
        return (points - np.array([[0], [0], [self.origin[2]]], np.float32)) / self.scale

    def to_metres(self, points: Points3) -> Points3:
        """Return points of the object's own space in true metres."""
        return points * self.scale + np.array([[0], [0], [self.origin[2]]], np.float32)


def _read_place(scene: bpy.types.Scene, obj: bpy.types.Object) -> Georeference:
    try:
        return read_place(scene, obj)
    except InputError:  # a look needs no place
        return NO_GEOREFERENCE


def _place_on_lattice(mesh: bpy.types.Mesh, points: Points3, heights: list[Array]) -> list[Grid] | None:
    """Return each of `heights` as a grid if the mesh is one, which is much quicker than going by its triangles."""
    if len(mesh.loops) != 4 * len(mesh.polygons):
        return None
    quads = np.array([mesh.polygons[int(at)].vertices for at in np.linspace(0, len(mesh.polygons) - 1, 32)]).T
    corners = np.moveaxis(points[:2, quads], 1, 0)
    lattice = detect_lattice(points[0], points[1], np.abs(corners - np.roll(corners, 1, 0)))
    if lattice is None or lattice.size > 8 * MAX_NODES:
        return None
    row, column = (np.rint(at).astype(np.intp) for at in lattice.locate(points[0], points[1]))
    grids = [Grid(np.full(lattice.shape, np.nan, np.float32), lattice) for _ in heights]
    for grid, z in zip(grids, heights, strict=True):
        grid.z[row, column] = z
    return grids if abs(find_whole_cells(grids[0].known).sum() / len(mesh.polygons) - 1) < 0.01 else None


def _rasterise(name: str, mesh: bpy.types.Mesh, points: Points3, heights: list[Array]) -> list[Grid]:
    triangles = read_triangles(mesh)
    first, *others = (Tin(name, np.vstack([points[:2], z], dtype=float), triangles) for z in heights)
    ground = first.to_grid(MAX_NODES)
    return [ground, *(each.rasterise(ground.lattice) for each in others)]


def find_open_edges(mesh: bpy.types.Mesh) -> Array:
    """Return the vertices of the edges that have one face, (edges, 2)."""
    uses = np.zeros(len(mesh.edges), np.uint8)  # bincount would take eight times the memory
    for part in np.array_split(get_attribute(mesh, ".corner_edge")[:, 0], 16):
        np.add.at(uses, part, np.uint8(1))
    del part  # a view, which would keep all the corners in memory
    return get_attribute(mesh, ".edge_verts")[uses == 1]
