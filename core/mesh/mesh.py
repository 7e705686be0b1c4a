"""These classes hold any polygon mesh as arrays, and recognise one whose faces are the cells of a lattice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array, Points3, Raster
from ..raster.grid import Lattice
from .tin import Tin, compute_cross_2d, detect_lattice


@dataclass(frozen=True)
class Faces:
    """Faces with any number of corners are held as Blender holds them: one flat list, and the size of each."""

    corners: Array  # the vertices of one face after another
    sizes: Array

    @classmethod
    def from_tables(cls, *tables: Array) -> "Faces":
        """Return the faces in tables of vertex indices, each (faces, corners)."""
        sizes = np.repeat([table.shape[1] for table in tables], [len(table) for table in tables])
        return cls(np.concatenate([table.ravel() for table in tables], dtype=np.int32), sizes.astype(np.int32))

    @cached_property
    def starts(self) -> Array:
        """Return the index of each face's first corner, (faces,)."""
        return np.cumsum(self.sizes, dtype=np.int32) - self.sizes

    @cached_property
    def owners(self) -> Array:
        """Return the face of each corner, (corners,)."""
        return np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)

    @cached_property
    def following(self) -> Array:
        """Return the vertex at the next corner of the same face, (corners,)."""
        following = np.roll(self.corners, -1)
        following[self.starts + self.sizes - 1] = self.corners[self.starts]
        return following

    def select(self, faces: Array) -> "Faces":
        """Return the faces where the mask `faces` is true."""
        return Faces(self.corners[np.repeat(faces, self.sizes)], self.sizes[faces])

    def table(self, faces: Array, size: int) -> Array:
        """Return the first `size` vertices, (faces, size), of the faces with these indices."""
        return self.corners[self.starts[faces, None] + np.arange(size, dtype=np.int32)]

    def used(self, count: int) -> Array:
        """Return which of `count` vertices belong to a face, (count,)."""
        used = np.zeros(count, bool)
        used[self.corners] = True
        return used

    def mask_touching(self, flags: Array) -> Array:
        """Return which faces have a vertex whose flag is set, (faces,)."""
        return np.logical_or.reduceat(flags[self.corners], self.starts)

    def find_boundary_corners(self) -> Array:
        """Return the indices of the corners whose edge to the next belongs to no other face."""
        _, first, uses = np.unique(make_edge_keys(self.corners, self.following), return_index=True, return_counts=True)
        return first[uses == 1]


def make_edge_keys(first: Array, second: Array) -> Array:
    """Return one int64 for each edge between two vertices, the same whichever way it runs."""
    return np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)


@dataclass(frozen=True)
class Mesh:
    """A mesh holds vertices, faces and shape keys. Z is up, and a unit is a metre."""

    name: str
    points: Points3  # float64, without any shape key
    faces: Faces
    evaluated: Points3  # the same at the current frame
    keys: list[Points3]  # float32: how far each shape key lies from `points`
    tessellation: tuple[Array, Array] | None = None  # Blender's `triangles`; needed where a face has over four corners

    @property
    def count(self) -> int:
        """Return the number of vertices."""
        return self.points.shape[1]

    @cached_property
    def triangles(self) -> tuple[Array, Array]:
        """Return the triangles' vertex indices, (3, triangles), and the face of each."""
        if self.tessellation is not None:
            return self.tessellation
        faces, quads = self.faces, np.flatnonzero(self.faces.sizes == 4).astype(np.int32)
        every = np.arange(len(faces.sizes), dtype=np.int32)
        halves = [faces.table(every, 3), faces.table(quads, 4)[:, [0, 2, 3]]]
        return np.concatenate(halves).T, np.concatenate([every, quads])

    @cached_property
    def areas(self) -> Array:
        """Return the faces' areas in plan, in square metres, (faces,). One that faces down is negative."""
        (x, y), faces = self.points[:2], self.faces
        twice = (x[faces.corners] - x[faces.following]) * (y[faces.corners] + y[faces.following])
        return np.add.reduceat(twice, faces.starts) / 2

    @property
    def faces_up(self) -> bool:
        """Return whether most of the area faces up."""
        return bool(self.areas.sum() > 0)

    def to_tin(self, points: Points3) -> Tin:
        """Return this mesh's triangles as a TIN with its vertices at `points`."""
        return Tin(self.name, points, self.triangles[0])


@dataclass(frozen=True)
class GridMesh:
    """This maps a mesh whose faces are cells onto its lattice."""

    lattice: Lattice
    nodes: Array  # the flat index of each vertex
    cells: Array  # the flat index of each face

    @classmethod
    def from_mesh(cls, mesh: Mesh) -> "GridMesh | None":
        """Return where `mesh` lies on a lattice, or None unless every face is one cell."""
        faces = mesh.faces
        if (faces.sizes != 4).any() or not faces.used(mesh.count).all():
            return None
        quads = faces.corners.reshape(-1, 4)
        sample = mesh.points[:2, quads[:: len(quads) // 5000 + 1].T]
        lattice = detect_lattice(
            mesh.points[0], mesh.points[1], np.abs(sample - np.roll(sample, 1, axis=1)).transpose(1, 0, 2)
        )
        if lattice is None or lattice.size > 50 * mesh.count:
            return None
        row, column = (np.rint(at).astype(np.int32) for at in lattice.locate(*mesh.points[:2]))
        nodes = row * lattice.columns + column
        corners = nodes[quads.T]
        first, total = corners.min(axis=0), corners.sum(axis=0)
        whole = (corners.max(axis=0) == first + lattice.columns + 1) & (total == 4 * first + 2 * lattice.columns + 2)
        if not whole.all() or np.bincount(nodes).max() > 1:
            return None
        return cls(lattice, nodes, first - first // lattice.columns)

    def spread(self, values: Array, blank: float = np.nan) -> Raster:
        """Return one value for each vertex as a raster, with `blank` at the nodes that have no vertex."""
        field = np.full(self.lattice.size, blank, np.float32 if np.isnan(blank) else values.dtype)
        field[self.nodes] = values
        return field.reshape(self.lattice.shape)

    def mask_cells(self, faces: Array | slice) -> Raster:
        """Return the mask of the cells that `faces` cover."""
        cells = np.zeros(np.subtract(self.lattice.shape, 1), bool)
        cells.ravel()[self.cells[faces]] = True
        return cells


def measure_doubled_areas(plan: Array, triangles: Array) -> Array:
    """Return twice the area in plan of `triangles`, (3, triangles), negative where they run clockwise.

    `plan` is (2, vertices), or (3, vertices) with heights that play no part.
    """
    first, second = (plan[:2, triangles[corner]] - plan[:2, triangles[0]] for corner in (1, 2))
    return compute_cross_2d(first, second)
