"""A mesh that joins a terrain's open edges: it closes the voids, and goes on to an outline or to the horizon."""

from dataclasses import dataclass

import numpy as np
import shapely
from rasterio import features
from scipy import ndimage, sparse
from scipy.spatial import Delaunay, cKDTree

from ..base.arrays import Array, Points2, Raster, expand_runs
from ..mesh.edit import make_blend_weights
from ..mesh.mesh import measure_doubled_areas
from ..raster.grid import Grid, Lattice
from ..raster.reprojection import make_north_up_transform

MAX_NODES_ACROSS = 360  # of the survey, at the spacing of the nearest made-up ground
MAX_RING_NODES = 48  # across each ring of one spacing; the next ring's is twice as wide
HORIZON = 14.0  # in sizes of the survey
PADDING = 0.5  # in sizes of the survey: how far around it distances are exact
NEIGHBOURS = 8  # edge vertices whose values a made-up vertex blends
FULL_RECTANGLE = 0.9  # a survey that fills this share of a rectangle gets that as its outline
MAX_STAIRS = 6  # corners, in an edge that counts as clean
BAY = 0.12  # in sizes of the survey: the radius of the bays that an outline closes
_HEXAGON = np.array([[0, 1, 1], [1, 1, 1], [1, 1, 0]], bool)  # a node's neighbours on a sheared lattice


@dataclass(frozen=True)
class DistanceMap:
    """This tells how far any place lies from a survey's ground, on a lattice that reaches well beyond it."""

    lattice: Lattice
    stride: int  # of the survey's nodes, from one of these to the next
    margin: int  # nodes around the survey's own lattice
    covered: Raster
    distances: Raster  # metres
    nearest: Array  # the row and the column of the nearest covered node, (2, rows, columns)
    size: float  # the side of a square as large as the survey's box, in metres

    @classmethod
    def from_grid(cls, ground: Grid) -> "DistanceMap":
        """Measure the distances from the known nodes of `ground`."""
        own = ground.lattice
        stride = max(round(np.sqrt(own.size) / MAX_NODES_ACROSS), 1)
        inner = ndimage.maximum_filter(ground.known, stride | 1)[::stride, ::stride]
        margin = int(PADDING * np.sqrt(inner.size)) + 8
        covered, dx, dy = np.pad(inner, margin), own.dx * stride, own.dy * stride
        distances, nearest = ndimage.distance_transform_edt(~covered, (dy, dx), return_indices=True)
        lattice = Lattice(own.x0 - margin * dx, own.y0 - margin * dy, dx, dy, *covered.shape)
        return cls(
            lattice, stride, margin, covered, distances.astype(np.float32), nearest, own.cell * np.sqrt(own.size)
        )

    def locate(self, plan: Points2) -> tuple[Array, Array]:
        """Return the fractional rows and columns, (2, n), held within the lattice; and the metres that this took."""
        at = np.array(self.lattice.locate(plan[0], plan[1]))
        held = np.clip(at, 0, np.array(self.lattice.shape)[:, None] - 1)
        return held, np.hypot(*((at - held) * [[self.lattice.dy], [self.lattice.dx]]))

    def measure(self, plan: Points2) -> Array:
        """Return the metres from the survey, (n,)."""
        at, beyond = self.locate(plan)
        return ndimage.map_coordinates(self.distances, at, order=1) + beyond


@dataclass(frozen=True)
class SurroundingsMesh:
    """Its first vertices lie on the terrain's open edges."""

    plan: Points2
    triangles: Array  # (triangles, 3), anticlockwise
    seam: sparse.csr_array  # (vertices on those edges, the terrain's vertices): which of them each one is
    distances: Array  # metres from the survey
    spacings: Array  # metres between vertices
    on_outline: Array  # whether each vertex is on the outline of a model

    def extend_from_seam(self, reach: float) -> sparse.csr_array:
        """Return weights, (vertices, seam vertices), that spread values from the seam and end `reach` metres out."""
        count = self.seam.shape[0]
        near = count + np.flatnonzero(self.distances[count:] < reach)
        tree = cKDTree(self.plan[:, :count].T)
        apart, sources = tree.query(self.plan[:, near].T, list(range(1, min(NEIGHBOURS, count) + 1)), workers=-1)
        shares = (apart + 1e-9) ** -2
        shares *= (np.cos(np.pi / 2 * self.distances[near] / reach) ** 2 / shares.sum(axis=1))[:, None]
        rows, columns = (
            np.append(np.arange(count), np.repeat(near, shares.shape[1])),
            np.append(np.arange(count), sources),
        )
        return sparse.csr_array((np.append(np.ones(count), shares), (rows, columns)), (self.plan.shape[1], count))


def find_cut_footprint(plan: Points2, open_edges: Array, cell: float) -> shapely.Geometry | None:
    """Return the area within the open edges, or None if they all run along a grid, whose nodes then tell as much."""
    ends = np.transpose(plan)[open_edges].astype(float)
    if np.abs(ends[:, 1] - ends[:, 0]).min(axis=1).max() < 0.01 * cell:
        return None
    area = shapely.build_area(shapely.multilinestrings(shapely.linestrings(ends)))
    return area if area.area > 0 else None


def _has_stairs(shape: shapely.Geometry, cell: float) -> bool:
    """Return whether a polygon's edge follows a grid's cells, in sharp corners between short sides."""
    sides = np.diff(shapely.get_coordinates(shape.exterior.simplify(0.02 * cell)) @ [1, 1j])
    is_sharp = np.abs(np.angle(sides / np.roll(sides, 1))) > np.pi / 3
    return bool((is_sharp & (np.minimum(np.abs(sides), np.roll(np.abs(sides), 1)) < 2.5 * cell)).sum() > MAX_STAIRS)


def draw_outline(
    ground: Grid, distance: DistanceMap, rim: Points2, footprint: shapely.Geometry | None = None
) -> shapely.Geometry | None:
    """Return a clean outline just outside the survey, or None if its own is clean and it has no voids.

    `footprint` is from `find_cut_footprint`.
    """
    parts = [] if footprint is None else shapely.get_parts(footprint)
    if len(parts) and not any(_has_stairs(each, ground.lattice.cell) for each in parts):
        whole = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(parts)))
        has_voids = shapely.get_num_interior_rings(parts).any()
        return whole.buffer(0.6 * distance.lattice.cell, join_style="mitre") if has_voids else None
    lattice, box = distance.lattice, shapely.oriented_envelope(shapely.multipoints(np.transpose(rim)))
    if shapely.distance(box.boundary, shapely.points(np.transpose(rim))).max() < 0.05 * ground.lattice.cell:
        return None
    solid = ndimage.binary_fill_holes(distance.covered)
    if solid.sum() * lattice.dx * lattice.dy > FULL_RECTANGLE * box.area:
        return box.buffer(0.6 * lattice.cell, join_style="mitre")
    pieces = features.shapes(solid[::-1].astype(np.uint8), solid[::-1], transform=make_north_up_transform(lattice))
    shape = shapely.union_all([shapely.geometry.shape(each) for each, _ in pieces]).simplify(lattice.cell)
    closed = shape.buffer(BAY * distance.size).buffer(-BAY * distance.size).simplify(1.5 * lattice.cell)
    parts = shapely.get_parts((closed | shape).buffer(3.5 * lattice.cell).simplify(1.2 * lattice.cell))
    return shapely.union_all(shapely.polygons(shapely.get_exterior_ring(parts)))


def mesh_surroundings(
    ground: Grid,
    distance: DistanceMap,
    plan: Points2,
    open_edges: Array,
    outline: shapely.Geometry | None,
    footprint: shapely.Geometry | None = None,
) -> SurroundingsMesh:
    """Return the mesh from `open_edges`, (edges, 2) among the vertices `plan`, to `outline` or else to the horizon."""
    cell = distance.lattice.cell
    seam = _divide_edges(plan, open_edges, 1.5 * cell)
    rim = np.transpose(seam @ np.transpose(plan).astype(float))
    inside = None if outline is None else outline.buffer(-0.5 * cell)
    outside, spacings, regular, layers = _lay_rings(
        distance, (HORIZON if inside is None else 2 * BAY) * distance.size, inside
    )
    ring = (
        np.empty((2, 0)) if outline is None else np.unique(shapely.get_coordinates(outline.segmentize(cell)), axis=0).T
    )
    points, layers = np.hstack([rim, outside, ring]), np.pad(layers, (rim.shape[1], ring.shape[1]))
    # Within a ring the triangles are known, so only the joints between rings need the slow triangulation.
    joined = np.flatnonzero(layers < 2)
    triangles = joined[Delaunay((points[:, joined] - points[:, :1]).T).simplices]
    triangles = triangles[layers[triangles].min(axis=1) == 0]
    areas, centres = measure_doubled_areas(points, triangles.T), points[:, triangles].mean(axis=2)
    kept = np.abs(areas) > 1e-6 * cell**2
    on_seam = (triangles < rim.shape[1]).all(axis=1)
    if footprint is None:
        kept[on_seam] &= np.isnan(ground.sample(*centres[:, on_seam]))
    else:
        shapely.prepare(footprint)
        kept &= ~shapely.contains_xy(footprint, *centres)
    if outline is not None:
        kept &= shapely.contains_xy(outline, *centres)
    numbers = np.arange(points.shape[1])
    return SurroundingsMesh(
        points,
        np.vstack([np.where(areas[:, None] > 0, triangles, triangles[:, ::-1])[kept], regular + rim.shape[1]]),
        seam,
        np.where(numbers < rim.shape[1], 0, distance.measure(points)),
        np.concatenate([np.full(rim.shape[1], cell), spacings, np.full(ring.shape[1], cell)]),
        numbers >= points.shape[1] - ring.shape[1],
    )


def _divide_edges(plan: Points2, edges: Array, longest: float) -> sparse.csr_array:
    """Return the weights of the edges' ends, and of points on them that leave no piece longer than `longest`."""
    ends = np.unique(edges)
    added = np.ceil(np.hypot(*(plan[:, edges[:, 0]] - plan[:, edges[:, 1]])) / longest).astype(int).clip(1) - 1
    owner, number = expand_runs(added)
    share = np.append(np.zeros(len(ends)), (number + 1) / (added[owner] + 1))
    return make_blend_weights(np.vstack([np.c_[ends, ends], edges[owner]]), np.c_[1 - share, share], plan.shape[1])


def _lay_rings(
    distance: DistanceMap, reach: float, inside: shapely.Geometry | None
) -> tuple[Points2, Array, Array, Array]:
    """Return points around the survey, in rings of equilateral triangles whose spacing doubles.

    With them come the spacing at each, the triangles that lie well within a ring, and each point's layer in its ring:
    0 at the rim, 1 beside that, and 2 further in.
    """
    lattice, random = distance.lattice, np.random.default_rng(0)
    ring_nodes = np.clip(distance.size / lattice.cell / 7, 8, MAX_RING_NODES)
    west, south, east, north = np.add(
        lattice.bounds, np.array([1, 1, -1, -1]) * distance.margin * [lattice.dx, lattice.dy, lattice.dx, lattice.dy]
    )
    rings, count, inner, spacing = [], 0, 0.8 * lattice.cell, lattice.cell
    while inner < reach:
        outer = min(inner + ring_nodes * spacing * (0.6 if spacing == lattice.cell else 1), reach)
        shear = (north - south + 2 * outer) / np.sqrt(3)
        y, x = np.mgrid[south - outer : north + outer : 0.866 * spacing, west - outer - shear : east + outer : spacing]
        plan = np.array([x + (y - y[0, 0]) / np.sqrt(3), y])
        away = distance.measure(plan.reshape(2, -1)).reshape(x.shape)
        kept = (away >= inner) & (away < outer)
        if inside is not None:
            kept[kept] = shapely.contains_xy(inside, *plan[:, kept])
        within = ndimage.binary_erosion(kept, _HEXAGON)
        layers = within.astype(np.int8) + ndimage.binary_erosion(within, _HEXAGON)
        numbers = np.where(within, count + np.cumsum(kept).reshape(kept.shape) - 1, -1)
        a, b, c, d = numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, :-1], numbers[1:, 1:]
        triangles = [np.stack(each, axis=-1)[np.minimum.reduce(each) >= 0] for each in ((a, b, c), (b, d, c))]
        # Points on one circle would leave the triangulation a choice, which takes it long.
        points = np.transpose(plan[:, kept]) + random.uniform(-0.03, 0.03, (kept.sum(), 2)) * spacing
        rings.append((points, np.full(len(points), spacing), np.vstack(triangles), layers[kept]))
        count, inner, spacing = count + len(points), outer + 0.3 * spacing, 2 * spacing
    points, spacings, regular, layers = (np.concatenate(each) for each in zip(*rings, strict=True))
    return np.transpose(points), spacings, regular, layers
