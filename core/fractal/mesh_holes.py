"""The holes of a mesh that lies on no lattice are found and triangulated here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..base.arrays import Array, Points2, Raster
from ..mesh.constrained_delaunay import triangulate_constrained
from ..mesh.mesh import Mesh, make_edge_keys
from ..mesh.tin import Tin
from ..raster.grid import Lattice
from .grid_holes import HoleSelection, select_holes
from .options import PatchOptions

MARGIN = 24  # nodes of ground around the hole
MAX_NODES = 1_000_000
CLEARANCE = 0.55  # in cells, between the rim and a new vertex


@dataclass(frozen=True)
class MeshHole:
    """A hole has an outline in plan, and a lattice that covers it and the ground around it."""

    shape: shapely.Polygon
    rings: list[Array]  # the vertices of each
    is_kept: Array  # for each vertex of the mesh
    lattice: Lattice
    triangles: Array  # of the ground under the lattice, (3, triangles)

    @cached_property
    def inside(self) -> Raster:
        """Return the mask of the lattice's nodes that lie in the hole."""
        return shapely.contains_xy(self.shape, *self.lattice.nodes())

    def rasterise(self, mesh: Mesh, values: Array) -> Raster:
        """Return the vertices' `values` interpolated at the nodes, with NaN off the ground."""
        used, triangles = np.unique(self.triangles, return_inverse=True)
        points = np.vstack([mesh.points[:2, used], values[used]])
        return Tin(mesh.name, points, triangles.reshape(3, -1)).rasterise(self.lattice).z

    def triangulate(self, mesh: Mesh) -> tuple[Points2, Array] | None:
        """Return the new vertices in plan, and triangles, (n, 3), over them and the rim; or None if the rim crosses."""
        rim, ends = np.unique(
            [np.concatenate([np.roll(r, s) for r in self.rings]) for s in (0, 1)], return_inverse=True
        )
        clear = shapely.contains_xy(self.shape.buffer(-CLEARANCE * self.lattice.cell), *self.lattice.nodes())
        plan = np.concatenate([mesh.points[:2, rim], self.lattice.nodes()[:, clear]], axis=1)
        triangles = triangulate_constrained(plan, ends.reshape(2, -1).T)
        if triangles is None:
            return None
        triangles = triangles[shapely.contains_xy(self.shape, *plan[:, triangles].mean(axis=2))]
        # On the outline, a removed face leaves vertices that need a new height.
        is_new = np.concatenate([~self.is_kept[rim], np.ones(np.count_nonzero(clear), bool)])
        numbers = np.where(is_new, mesh.count + np.cumsum(is_new) - 1, np.resize(rim, len(is_new)))
        return plan[:, is_new], numbers[triangles]


def find_mesh_holes(mesh: Mesh, removed: Array | None, options: PatchOptions) -> tuple[list[MeshHole], HoleSelection]:
    """Return the holes to fill, and a summary. With `removed` faces, only the holes that hold those count."""
    kept = np.ones(len(mesh.faces.sizes), bool) if removed is None else ~removed
    rims = _find_boundary_edges(mesh, kept)
    lines = rims if removed is None else np.concatenate([rims, _find_boundary_edges(mesh, np.ones_like(kept))], axis=1)
    lines = lines[:, np.unique(make_edge_keys(*lines), return_index=True)[1]]
    shapes = list(shapely.get_parts(shapely.polygonize(shapely.linestrings(mesh.points[:2, lines].T))))
    ground_on_left = set(zip(*rims.tolist(), strict=True))
    # Where a removed wall stood over the rim, the rim's vertex is the one.
    vertex_at = {tuple(mesh.points[:2, v]): v for v in [*lines.ravel().tolist(), *rims.ravel().tolist()]}

    def get_rings(shape: shapely.Polygon) -> list[Array]:
        shape = shapely.geometry.polygon.orient(shape)
        return [np.array([vertex_at[at] for at in ring.coords[:-1]]) for ring in (shape.exterior, *shape.interiors)]

    def is_ground(ring: Array) -> bool:
        return any(edge in ground_on_left for edge in zip(ring.tolist(), np.roll(ring, -1).tolist(), strict=True))

    voids = [shape for shape in shapes if not is_ground(get_rings(shape)[0])]
    if removed is not None:
        triangles, owners = mesh.triangles
        centres = mesh.points[:2, triangles[:, removed[owners]]].mean(axis=1)
        voids = [shape for shape in voids if shapely.contains_xy(shape, *centres).any()]
        selection = HoleSelection(len(voids), float(sum(shape.area for shape in voids)))
    else:
        whole = shapely.union_all(shapes)
        bays = [bay for bay in shapely.get_parts(whole.convex_hull.difference(whole)) if _is_wide(bay, vertex_at)]
        is_open, voids = np.arange(len(voids) + len(bays)) >= len(voids), voids + bays
        chosen, selection = select_holes(
            shapely.area(voids), is_open, np.abs(mesh.areas).sum(), options.largest, options.outline
        )
        voids = [shape for shape, wanted in zip(voids, chosen, strict=True) if wanted]
    if not voids:
        return [], selection
    triangles = mesh.triangles[0][:, kept[mesh.triangles[1]]]
    corners, is_kept = mesh.points[:2, triangles].astype(np.float32), mesh.faces.select(kept).used(mesh.count)
    low, high = corners.min(axis=1), corners.max(axis=1)
    holes = []
    for shape in voids:
        rings = get_rings(shape)
        lattice = _choose_hole_lattice(shape, np.hypot(*np.diff(mesh.points[:2, rings[0]])))
        west, south, east, north = lattice.bounds
        near = (high[0] >= west) & (low[0] <= east) & (high[1] >= south) & (low[1] <= north)
        shapely.prepare(shape)
        holes.append(MeshHole(shape, rings, is_kept, lattice, triangles[:, near]))
    return holes, selection


def _is_wide(bay: shapely.Geometry, vertex_at: dict) -> bool:
    """Return whether a bay is more than what rounding leaves along a straight outline."""
    return bool(bay.area > 1e-4 * bay.length**2 and all(tuple(at) in vertex_at for at in shapely.get_coordinates(bay)))


def _find_boundary_edges(mesh: Mesh, kept: Array) -> Array:
    """Return the boundary of the `kept` faces as vertex indices, (2, edges), with the ground on each edge's left."""
    faces = mesh.faces.select(kept)
    corners = faces.find_boundary_corners()
    edges = np.array([faces.corners[corners], faces.following[corners]])
    edges = edges[:, (mesh.points[:2, edges[0]] != mesh.points[:2, edges[1]]).any(axis=0)]
    return edges if mesh.faces_up else edges[::-1]


def _choose_hole_lattice(shape: shapely.Polygon, edge_lengths: Array) -> Lattice:
    """Return a lattice over the hole and its surroundings, about as dense as the vertices of its rim."""
    west, south, east, north = shape.bounds
    cell = max(float(np.median(edge_lengths)), np.sqrt((east - west) * (north - south) / MAX_NODES))
    margin = max(MARGIN * cell, 0.6 * max(east - west, north - south))
    return Lattice(west, south, cell, cell, 1, 1).extend_over(
        (west - margin, south - margin, east + margin, north + margin)
    )
