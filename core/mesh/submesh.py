"""This module holds the triangles within reach of a fit, while they are being divided."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Points2
from .edit import MeshEdit, make_blend_weights
from .mesh import Faces, Mesh, make_edge_keys, measure_doubled_areas
from .point_location import compute_barycentric

STEPS_A_CELL = 8192  # of the lattice to which outlines are rounded


@dataclass
class Submesh:
    """This is the part of a mesh that a fit divides.

    Its vertices are numbered among themselves: first those of the mesh that are within reach, then new ones.
    """

    old: Array  # the mesh's number for each of the first vertices
    corners: Array  # (3, triangles)
    roots: Array  # for each triangle, the one of `first` that it lies in
    first: Array  # `corners` before any division
    faces: Array  # the mesh's face for each of `first`
    frozen: Array  # keys of the edges that are shared with faces out of reach
    hosts: Array  # for each new vertex, a triangle of `first`
    weights: Array  # and its barycentric weights there, (3, new vertices)

    @classmethod
    def from_mesh(cls, mesh: Mesh, reached: Array) -> "Submesh":
        """Return the undivided submesh of the faces for which `reached` is true."""
        triangles, faces = mesh.triangles
        chosen = np.flatnonzero(reached[faces])
        used = np.zeros(mesh.count, bool)
        used[triangles[:, chosen]] = True
        numbers = np.cumsum(used, dtype=np.int32) - 1
        corners = numbers[triangles[:, chosen]]
        beside = mesh.faces.select(mesh.faces.mask_touching(used) & ~reached)
        shared = used[beside.corners] & used[beside.following]
        frozen = np.unique(make_edge_keys(numbers[beside.corners[shared]], numbers[beside.following[shared]]))
        return cls(
            np.flatnonzero(used),
            corners,
            np.arange(len(chosen)),
            corners,
            faces[chosen],
            frozen,
            np.empty(0, np.intp),
            np.empty((3, 0)),
        )

    @property
    def added(self) -> int:
        """Return the number of new vertices."""
        return len(self.hosts)

    def number_vertices(self, mesh_count: int) -> Array:
        """Return each vertex's number after the edit, (vertices,), where the mesh had `mesh_count` before."""
        return np.append(self.old, mesh_count + np.arange(self.added))

    def zero_frozen_vertices(self, lift: Array) -> None:
        """Set `lift`, (vertices,), to 0 at both ends of each frozen edge, so that the faces out of reach stay."""
        lift[np.append(self.frozen >> 32, self.frozen & 0xFFFFFFFF)] = 0

    def interpolate(self, values: Array) -> Array:
        """Return the `values` of the mesh's vertices, (..., vertices), interpolated to those of the submesh."""
        own = values[..., self.old]
        return np.concatenate([own, (own[..., self.first[:, self.hosts]] * self.weights).sum(axis=-2)], axis=-1)

    def add_vertices(self, plan: Array, places: Points2, hosts: Array) -> None:
        """Add vertices at `places`, in or at the edge of the triangles `hosts`.

        The first two rows of `plan` are x and y of the vertices so far.
        """
        weights = np.nan_to_num(compute_barycentric(plan[:2, self.first[:, hosts]], places)[0], nan=1 / 3)
        weights[np.abs(weights) < 1e-9] = 0
        self.hosts, self.weights = np.append(self.hosts, hosts), np.hstack([self.weights, weights])


@dataclass(frozen=True)
class MeshScale:
    """These are the two lengths that cutting takes from the mesh."""

    cell: float  # metres across a typical face
    step: float  # metres between the nodes of the lattice to which outlines are rounded

    @classmethod
    def from_mesh(cls, mesh: Mesh) -> "MeshScale":
        """Measure the scale on a sample of the mesh's triangles."""
        triangles = mesh.triangles[0][:, :: mesh.triangles[0].shape[1] // 5000 + 1]
        areas = np.abs(measure_doubled_areas(mesh.points, triangles))
        cell = float(np.sqrt(max(np.median(areas), areas.mean() / 100)))
        precision = 4 * np.spacing(np.float32(np.abs(mesh.points[:2, triangles]).max()))
        return cls(cell, float(2 ** np.floor(np.log2(max(min(cell, 32) / STEPS_A_CELL, precision)))))


def make_edit(mesh: Mesh, submesh: Submesh) -> MeshEdit:
    """Return the edit that puts the submesh into the mesh. Only faces that were divided are replaced."""
    removed, sources = np.zeros(len(mesh.faces.sizes), bool), submesh.faces[submesh.roots]
    removed[sources[(submesh.corners >= len(submesh.old)).any(axis=0)]] = True
    # An outline from one old vertex to another can change a triangle and add no vertex.
    removed[
        sources[(np.sort(submesh.corners, axis=0) != np.sort(submesh.first[:, submesh.roots], axis=0)).any(axis=0)]
    ] = True
    parents = submesh.old[submesh.first[:, submesh.hosts]]
    points = (mesh.points[:, parents] * submesh.weights).sum(axis=1)
    faces = Faces.from_tables(submesh.number_vertices(mesh.count)[submesh.corners[:, removed[sources]]].T)
    return MeshEdit(
        removed,
        points,
        make_blend_weights(parents.T.astype(np.int32), submesh.weights.T, mesh.count),
        faces,
        sources[removed[sources]],
    )
