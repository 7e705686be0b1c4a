"""This module fits the ground to a whole network of roads and shores.

Their outlines are dense enough to need no further subdivision.
"""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..base.arrays import Array, Points2Rows, Points3
from ..mesh.breaklines import insert_breaklines
from ..mesh.edit import MeshEdit
from ..mesh.mesh import Faces, Mesh
from ..mesh.point_location import TriangleLocator
from ..mesh.submesh import MeshScale, Submesh, make_edit
from ..raster.grid import Bounds
from .correction import SmoothCorrection
from .sites import Sites

SPOT_SPACING = 4.0  # metres
MIN_SPREAD = 4.0  # about the spacing of an outline's vertices; narrower hills would scallop


@dataclass(frozen=True)
class DividedGround:
    """This is the ground with the breaklines cut in, before any vertex is lifted."""

    mesh: Mesh
    submesh: Submesh
    points: Points3  # numbered as in `submesh`

    @property
    def triangles(self) -> Array:
        """Return the vertices of the triangles, (3, triangles), as indices into `points`."""
        return self.submesh.corners

    @property
    def numbers(self) -> Array:
        """Return the number that each vertex has in the edited mesh, (vertices,)."""
        return self.submesh.number_vertices(self.mesh.count)

    def lift(self, low: Array, high: Array, slope: float) -> Array:
        """Return the lift in metres, (vertices,), that brings each vertex between its limits, with banks around."""
        z = self.points[2]
        forced = np.clip(z, low, high) - z
        held = (low == high) | (forced != 0)
        edge = self.triangles[:, held[self.triangles].any(axis=0) & ~held[self.triangles].all(axis=0)]
        rim = np.unique(edge[held[edge]])
        if len(rim):
            spread, zeros = np.maximum(slope * np.abs(forced[rim]), MIN_SPREAD), np.zeros(len(rim))
            x, y = self.points[:2, rim]
            sites = Sites(x, y, z[rim] + forced[rim], forced[rim], spread, zeros + 1, zeros, zeros, zeros, rim)
            forced[~held] = SmoothCorrection(sites, 4 * MIN_SPREAD)(self.points[:, ~held])
        lift = np.clip(z + forced, low, high) - z
        self.submesh.zero_frozen_vertices(lift)
        return lift

    def edit(self, opened: Array) -> tuple[MeshEdit, Array]:
        """Return the edit without the `opened` triangles, where that loses no vertex, and a mask of those left out."""
        opened = opened & (self.triangles >= len(self.submesh.old)).all(axis=0)
        opened &= Faces.from_tables(self.triangles[:, ~opened].T).used(self.points.shape[1])[self.triangles].all(axis=0)
        submesh = replace(self.submesh, corners=self.triangles[:, ~opened], roots=self.submesh.roots[~opened])
        return make_edit(self.mesh, submesh), opened


def divide_ground(mesh: Mesh, bounds: Bounds, lines: Array, spots: Points2Rows) -> DividedGround:
    """Return the ground as it is seen within `bounds`, with linestrings as edges and with `spots` as vertices."""
    triangles, faces = mesh.triangles
    reached, (west, south, east, north) = np.zeros(len(mesh.faces.sizes), bool), bounds
    reach = max(east - west, north - south) / 2 + 200
    reached[
        faces[
            TriangleLocator(mesh.evaluated[:2], triangles).near(np.array([[west + east], [south + north]]) / 2, reach)
        ]
    ] = True
    submesh = Submesh.from_mesh(mesh, reached)
    spots = spots[np.unique(np.floor(spots / SPOT_SPACING) @ [1, 1j], return_index=True)[1]]
    lines = lines[shapely.get_dimensions(lines) == 1]
    insert_breaklines(
        submesh, submesh.interpolate(mesh.evaluated[:2]), lines, spots, SPOT_SPACING / 4, MeshScale.from_mesh(mesh).step
    )
    return DividedGround(mesh, submesh, submesh.interpolate(mesh.evaluated))
