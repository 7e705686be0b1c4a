"""Detail is added here to any mesh that is a height field, or to chosen faces of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, Points3
from ..mesh.edit import MeshEdit
from ..mesh.mesh import GridMesh, Mesh, measure_doubled_areas
from ..raster.grid import Grid, Lattice
from ..raster.smoothing import fill_nodata
from .amplification import Detail
from .character import measure_slope_change
from .fractal_interpolation import FractalSurface
from .grid_detail import check_budget, ease_freedom, invent_detail
from .options import FACTORS, RefineOptions
from .subdivision import Subdivision
from .upsampling import refine_lattice, upsample

MARGIN = 10  # nodes around the chosen faces
# A bulge maps values at the old vertices to how far a smooth curve lies off their linear blend.
Bulge = Callable[[Array], Array]


@dataclass(frozen=True)
class RefinedMesh:
    """A refined mesh holds the edit that subdivides it smoothly, and the detail in metres."""

    edit: MeshEdit
    detail: Detail  # at the last vertices: the new ones, or all


def refine_mesh(mesh: Mesh, chosen: Array, options: RefineOptions, budget: int) -> RefinedMesh:
    """Return the subdivision of the `chosen` faces with its detail. Water and the other faces stay as they are."""
    subdivision = Subdivision.from_mesh(mesh, chosen)
    check_budget(mesh.name, {each: subdivision.count_vertices(each) for each in FACTORS}, options.factor, budget)
    edit, grid_mesh = subdivision.make_edit(options.factor), GridMesh.from_mesh(mesh)
    is_fixed = mesh.faces.select(~chosen).used(mesh.count) | find_level_vertices(mesh)
    free = ease_freedom(edit.weights @ (~is_fixed).astype(np.float32))
    if len(edit.faces.sizes) and subdivision.beside.any():  # the middles of the fans stay on their faces
        free[edit.faces.select(subdivision.beside[edit.sources]).used(mesh.count + len(free))[mesh.count :]] = 0
    bulge, made = (
        _refine_on_lattice(mesh, grid_mesh, edit, options)
        if grid_mesh
        else _refine_off_lattice(mesh, chosen, edit, options, budget)
    )
    detail = made.map(lambda values: free * values)
    if detail.flow is not None:  # the old vertices take after the new ones beside them, or they would show as dots
        nearness = edit.weights.power(6).T
        total = np.maximum(nearness @ np.ones(len(free), np.float32), 1e-30)
        spread = detail.map(lambda values: np.append(nearness @ values / total, values))
        detail = replace(spread, rough=detail.rough)
    return RefinedMesh(bend_edit(mesh, edit, bulge, free) if options.is_curved else edit, detail)


def bend_edit(mesh: Mesh, edit: MeshEdit, bulge: Bulge, free: Array) -> MeshEdit:
    """Return the edit with its vertices on a smooth surface in every shape key, as far as each is `free`."""

    def follow(key: Points3) -> Points3:
        moved = edit.extend_shape_key(key)
        moved[2] += free * bulge(key[2]) if key[2].any() else 0
        return moved

    points = np.vstack([edit.points[:2], edit.points[2] + free * bulge(mesh.points[2])])
    return replace(edit, points=points, follow=follow)


def find_level_vertices(mesh: Mesh) -> Array:
    """Return the mask of lakes and sea with their shores: vertices amid dead level faces in any shape key."""
    faces, level = mesh.faces, np.zeros(mesh.count, bool)
    for z in (mesh.points[2], mesh.evaluated[2], *(mesh.points[2] + key[2] for key in mesh.keys)):
        heights = z.astype(np.float32)[faces.corners]
        spread = np.maximum.reduceat(heights, faces.starts) - np.minimum.reduceat(heights, faces.starts)
        flat = spread <= 3 * np.spacing(np.abs(heights[faces.starts]))
        if flat.any():
            inner = ~faces.select(~flat).used(mesh.count)
            level |= faces.select(flat & faces.mask_touching(inner)).used(mesh.count)
    return level


def _refine_on_lattice(mesh: Mesh, grid_mesh: GridMesh, edit: MeshEdit, options: RefineOptions) -> tuple[Bulge, Detail]:
    """Return the bulge, and the detail in metres, (new vertices,), of a mesh whose faces are cells."""
    margin = MARGIN * max(grid_mesh.lattice.dx, grid_mesh.lattice.dy)
    bounds = (*(edit.points[:2].min(axis=1) - margin), *(edit.points[:2].max(axis=1) + margin))

    def make_grid(values: Array) -> Grid:
        return Grid(grid_mesh.spread(values), grid_mesh.lattice).crop(bounds)

    ground = make_grid(mesh.evaluated[2])
    fine = refine_lattice(ground.lattice, options.factor)
    row, column = (np.rint(at).astype(np.int32) for at in fine.locate(*edit.points[:2]))
    nodes = row * fine.columns + column

    def bulge(values: Array) -> Array:
        z = fill_nodata(make_grid(values).z)
        return (upsample(z, options.factor) - upsample(z, options.factor, cubic=False)).ravel()[nodes]

    return bulge, invent_detail(ground, options, np.array([row, column], np.float32) / np.float32(options.factor))


def make_slope_bulge(mesh: Mesh, edit: MeshEdit) -> Bulge:
    """Return the bulge of any mesh, from the slopes at its vertices."""
    weights, plan = edit.weights, mesh.points[:2]

    def bulge(values: Array) -> Array:
        """Return half of what the vertices' slopes predict, which is exact on a quadratic."""
        slopes = mesh.to_tin(np.vstack([plan, values])).measure_vertex_slopes()
        rises = [
            (weights @ slopes[axis]) * edit.points[axis] - weights @ (slopes[axis] * plan[axis]) for axis in (0, 1)
        ]
        return (rises[0] + rises[1]) / 2

    return bulge


def _refine_off_lattice(
    mesh: Mesh, chosen: Array, edit: MeshEdit, options: RefineOptions, budget: int
) -> tuple[Bulge, Detail]:
    """Return the bulge, and the detail in metres, (new vertices,), of an irregular mesh.

    Detail is made on the lattice that most vertices lie on, or on one as dense, and then brought to zero at them.
    """
    weights, plan, bulge = edit.weights, mesh.points[:2], make_slope_bulge(mesh, edit)
    doubled_areas = measure_doubled_areas(plan, mesh.triangles[0])
    xs, ys = (np.unique(at) for at in plan)
    if not options.is_curved and len(xs) * len(ys) == mesh.count:  # uneven rows and columns
        z = np.full((len(ys), len(xs)), np.nan)
        z[np.searchsorted(ys, plan[1]), np.searchsorted(xs, plan[0])] = mesh.evaluated[2]
        surface = FractalSurface.from_roughness(
            xs, ys, fill_nodata(z), measure_slope_change(z, xs, ys), options.roughness
        )
        return bulge, Detail(surface.detail(*edit.points[:2]))

    cell = float(np.sqrt(np.median(np.abs(doubled_areas)[chosen[mesh.triangles[1]]]) or np.abs(doubled_areas).mean()))
    low, high = edit.points[:2].min(axis=1) - MARGIN * cell, edit.points[:2].max(axis=1) + MARGIN * cell
    tin = mesh.to_tin(np.vstack([plan, mesh.evaluated[2]]))
    lattice = tin.find_coarse_lattice(np.abs(doubled_areas))
    if lattice is None or lattice.cell > 1.2 * cell:
        lattice = Lattice.from_bounds((*low, *high), cell).coarsen_to(4 * budget // options.factor**2 + 400)
    ground = tin.rasterise(lattice).crop((*low, *high))
    near = np.unique(weights.indices)
    made = invent_detail(
        ground, options, np.array(ground.lattice.locate(*np.hstack([edit.points[:2], plan[:, near]]))), False
    )
    old, detail = np.zeros(mesh.count), made.map(lambda values: values[: -len(near)])
    old[near] = made.rough[-len(near) :]
    return bulge, replace(detail, rough=detail.rough - weights @ old - bulge(old))
