"""Chosen faces are subdivided evenly here, without cracks at their neighbours."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..base.arrays import Array, find_sorted
from ..mesh.edit import MeshEdit, make_blend_weights
from ..mesh.mesh import Faces, Mesh, make_edge_keys


@dataclass(frozen=True)
class Subdivision:
    """A subdivision holds the faces and edges to divide, which are known before a factor is chosen."""

    mesh: Mesh
    chosen: Array
    tables: list[tuple[Array, Array]]  # the chosen triangles and quads, each as (faces, corners) and their faces
    edges: Array  # their keys, in order
    beside: Array  # the other faces that have one of those edges

    @classmethod
    def from_mesh(cls, mesh: Mesh, chosen: Array) -> "Subdivision":
        """Return the subdivision of the faces where `chosen` is true."""
        tables = _tabulate_faces(mesh, chosen)
        edges = np.unique(
            np.concatenate([make_edge_keys(table, np.roll(table, -1, axis=1)).ravel() for table, _ in tables])
        )
        faces = mesh.faces
        beside = ~chosen & faces.mask_touching(faces.select(chosen).used(mesh.count))
        near = faces.select(beside)
        if beside.any():
            beside[beside] = np.logical_or.reduceat(
                find_sorted(edges, make_edge_keys(near.corners, near.following))[1], near.starts
            )
        return cls(mesh, chosen, tables, edges, beside)

    def count_vertices(self, factor: int) -> int:
        """Return how many vertices the whole mesh would have at `factor`."""
        triangles, quads = (len(table) for table, _ in self.tables)
        inside = triangles * (factor - 1) * (factor - 2) // 2 + quads * (factor - 1) ** 2
        fans = sum(len(table) for table, _ in _tabulate_faces(self.mesh, self.beside)) if self.beside.any() else 0
        return self.mesh.count + len(self.edges) * (factor - 1) + inside + fans

    def make_edit(self, factor: int) -> MeshEdit:
        """Return the edit that divides each edge into `factor` parts. New vertices lie on the old faces."""
        mesh, shares = self.mesh, np.arange(1, factor) / factor
        ends = np.repeat(np.stack([self.edges >> 32, self.edges & 0xFFFFFFFF], 1).astype(np.int32), factor - 1, axis=0)
        blends = [
            make_blend_weights(ends, np.tile(np.stack([1 - shares, shares], 1), (len(self.edges), 1)), mesh.count)
        ]
        made, sources = [], []

        def add_inner_vertices(table: Array, weights: Array) -> Array:
            """Add vertices inside each face, and return their indices, (faces, vertices)."""
            first = mesh.count + sum(blend.shape[0] for blend in blends)
            blends.append(
                make_blend_weights(
                    np.repeat(table, len(weights), axis=0), np.tile(weights, (len(table), 1)), mesh.count
                )
            )
            return np.arange(first, first + len(table) * len(weights), dtype=np.int32).reshape(len(table), len(weights))

        for table, owners in self.tables:
            inner, pattern = _make_pattern(table.shape[1], factor)
            vertices = np.concatenate(
                [self._list_rim_vertices(table, factor)[0], add_inner_vertices(table, inner)], axis=1
            )
            made.append(vertices[:, pattern].reshape(-1, table.shape[1]))
            sources.append(np.repeat(owners, len(pattern)))
        for table, owners in _tabulate_faces(mesh, self.beside):
            rims, exists = self._list_rim_vertices(table, factor)
            loops = Faces(rims[exists], exists.sum(axis=1))
            centres = add_inner_vertices(table, np.full((1, table.shape[1]), 1 / table.shape[1]))[:, 0]
            made.append(np.stack([loops.corners, loops.following, centres[loops.owners]], axis=1))
            sources.append(owners[loops.owners])
        weights = sparse.vstack(blends, "csr")
        # In double precision, and from a nearby vertex, so that level ground stays level to the last bit.
        base = mesh.points[:, weights.indices[weights.indptr[:-1]]]
        points = base + (weights @ mesh.points.T).T - base * (weights @ np.ones(mesh.count))
        return MeshEdit(self.chosen | self.beside, points, weights, Faces.from_tables(*made), np.concatenate(sources))

    def _list_rim_vertices(self, table: Array, factor: int) -> tuple[Array, Array]:
        """Return the vertices around each face, and which of them exist: an undivided edge has none inside."""
        ahead, steps = np.roll(table, -1, axis=1), np.arange(factor - 1, dtype=np.int32)
        edge, divided = find_sorted(self.edges, make_edge_keys(table, ahead))
        along = np.where((table < ahead)[..., None], steps, steps[::-1])
        inside = (self.mesh.count + edge * (factor - 1)).astype(np.int32)[..., None] + along
        shape = len(table), table.shape[1] * factor
        exists = divided[..., None] | (np.arange(factor) == 0)
        return np.concatenate([table[..., None], inside], axis=2).reshape(shape), exists.reshape(shape)


def _tabulate_faces(mesh: Mesh, chosen: Array) -> list[tuple[Array, Array]]:
    """Return the chosen triangles and quads, each as (faces, corners) with their faces. N-gons become triangles."""
    faces = mesh.faces
    triangles, quads = (np.flatnonzero(chosen & (faces.sizes == size)).astype(np.int32) for size in (3, 4))
    table, larger = faces.table(triangles, 3), chosen & (faces.sizes > 4)
    if larger.any():
        pieces, owners = mesh.triangles
        table, triangles = np.vstack([table, pieces.T[larger[owners]]]), np.append(triangles, owners[larger[owners]])
    return [(table, triangles), (faces.table(quads, 4), quads)]


def _make_pattern(corners: int, factor: int) -> tuple[Array, Array]:
    """Return the weights of the vertices inside a face, and its small faces, over its rim's vertices and then those."""
    outline = np.array([(0, 0), (1, 0), (1, 1), (0, 1)] if corners == 4 else [(0, 0), (1, 0), (0, 1)])
    rim = [
        tuple(a * (factor - s) + b * s)
        for a, b in zip(outline, np.roll(outline, -1, 0), strict=True)
        for s in range(factor)
    ]
    inner = [(i, j) for j in range(1, factor) for i in range(1, factor) if corners == 4 or i + j < factor]
    number = {place: index for index, place in enumerate(rim + inner)}
    shapes = [outline] if corners == 4 else [outline, np.array([(1, 0), (1, 1), (0, 1)])]
    small = [
        [number.get((i + a, j + b), -1) for a, b in shape]
        for j in range(factor)
        for i in range(factor)
        for shape in shapes
    ]
    u, v = np.reshape(inner, (-1, 2)).T / factor
    weights = [(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v] if corners == 4 else [1 - u - v, u, v]
    return np.stack(weights, axis=1), np.array([face for face in small if -1 not in face])
