"""Fitting to a whole network of roads and shores, whose outlines are dense enough to need no further subdivision."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..base.arrays import Array
from ..mesh.edit import MeshEdit
from ..mesh.mesh import Faces, Mesh
from ..mesh.point_location import TriangleLocator
from ..raster.grid import Bounds
from .breaklines import insert_breaklines
from .correction import SmoothCorrection
from .fit import MeshScale, make_edit
from .sites import Sites
from .submesh import Submesh

SPOT_SPACING = 4.0  # metres
LEAST_SPREAD = 4.0  # about the spacing of an outline's vertices; narrower hills would scallop


@dataclass(frozen=True)
class DividedGround:
    mesh: Mesh
    work: Submesh
    points: Array  # (3, vertices), numbered as in `work`

    @property
    def triangles(self) -> Array:
        return self.work.corners

    @property
    def numbers(self) -> Array:
        """Of the vertices, in the edited mesh."""
        return np.append(self.work.old, self.mesh.count + np.arange(self.work.added))

    def lift(self, low: Array, high: Array, slope: float) -> Array:
        """The correction that brings each vertex between its limits, with hills and hollows around."""
        z = self.points[2]
        forced = np.clip(z, low, high) - z
        held = (low == high) | (forced != 0)
        edge = self.triangles[:, held[self.triangles].any(axis=0) & ~held[self.triangles].all(axis=0)]
        rim = np.unique(edge[held[edge]])
        if len(rim):
            spread, nothing = np.maximum(slope * np.abs(forced[rim]), LEAST_SPREAD), np.zeros(len(rim))
            x, y = self.points[:2, rim]
            sites = Sites(x, y, z[rim] + forced[rim], forced[rim], spread, nothing + 1, nothing, nothing, nothing, rim)
            forced[~held] = SmoothCorrection(sites, 4 * LEAST_SPREAD)(self.points[:, ~held])
        lift = np.clip(z + forced, low, high) - z
        lift[np.append(self.work.frozen >> 32, self.work.frozen & 0xFFFFFFFF)] = 0
        return lift

    def edit(self, opened: Array) -> tuple[MeshEdit, Array]:
        """Without the `opened` triangles, where that loses no vertex; and which those were."""
        opened = opened & (self.triangles >= len(self.work.old)).all(axis=0)
        opened &= Faces.of(self.triangles[:, ~opened].T).used(self.points.shape[1])[self.triangles].all(axis=0)
        work = replace(self.work, corners=self.triangles[:, ~opened], roots=self.work.roots[~opened])
        return make_edit(self.mesh, work, self.numbers), opened


def divide_ground(mesh: Mesh, bounds: Bounds, lines: Array, spots: Array) -> DividedGround:
    """The ground as it is seen within `bounds`, with linestrings as edges and with `spots`, (spots, 2), as vertices."""
    triangles, faces = mesh.triangles
    reached, (west, south, east, north) = np.zeros(len(mesh.faces.sizes), bool), bounds
    reach = max(east - west, north - south) / 2 + 200
    reached[
        faces[
            TriangleLocator(mesh.evaluated[:2], triangles).near(np.array([[west + east], [south + north]]) / 2, reach)
        ]
    ] = True
    work = Submesh.of(mesh, reached)
    spots = spots[np.unique(np.floor(spots / SPOT_SPACING) @ [1, 1j], return_index=True)[1]]
    lines = lines[shapely.get_dimensions(lines) == 1]
    insert_breaklines(work, work.spread(mesh.evaluated[:2]), lines, spots, SPOT_SPACING / 4, MeshScale.of(mesh).step)
    return DividedGround(mesh, work, work.spread(mesh.evaluated))
