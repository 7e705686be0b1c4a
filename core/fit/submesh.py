"""The triangles within reach of a fit, while they are being divided."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..mesh.mesh import Mesh, make_edge_keys
from ..mesh.point_location import compute_barycentric


@dataclass
class Submesh:
    """Vertices are numbered among themselves: first those of the mesh that are within reach, then new ones."""

    old: Array  # the mesh's number for each of the first vertices
    corners: Array  # (3, triangles)
    roots: Array  # for each triangle, the one of `first` that it lies in
    first: Array  # `corners` before any division
    faces: Array  # the mesh's face for each of `first`
    frozen: Array  # keys of the edges that are shared with faces out of reach
    homes: Array  # for each new vertex, a triangle of `first`
    shares: Array  # and its corners' shares, (3, new vertices)

    @classmethod
    def of(cls, mesh: Mesh, reached: Array) -> "Submesh":
        """`reached` is true for each face to work on."""
        triangles, faces = mesh.triangles
        chosen = np.flatnonzero(reached[faces])
        used = np.zeros(mesh.count, bool)
        used[triangles[:, chosen]] = True
        numbers = np.cumsum(used, dtype=np.int32) - 1
        corners = numbers[triangles[:, chosen]]
        beside = mesh.faces.select(mesh.faces.any_corner(used) & ~reached)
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
        return len(self.homes)

    def spread(self, values: Array) -> Array:
        """From values at the mesh's vertices, (..., vertices), to ours."""
        own = values[..., self.old]
        return np.concatenate([own, (own[..., self.first[:, self.homes]] * self.shares).sum(axis=-2)], axis=-1)

    def add(self, plan: Array, places: Array, homes: Array) -> None:
        """Vertices at `places`, in or at the edge of the triangles `homes`. `plan` has the vertices so far."""
        shares = np.nan_to_num(compute_barycentric(plan[:2, self.first[:, homes]], places)[0], nan=1 / 3)
        shares[np.abs(shares) < 1e-9] = 0
        self.homes, self.shares = np.append(self.homes, homes), np.hstack([self.shares, shares])
