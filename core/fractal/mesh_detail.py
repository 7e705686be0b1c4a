"""Detail is added here to any mesh that is a height field, or to chosen faces of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Points3
from ..mesh.edit import MeshEdit
from ..mesh.mesh import GridMesh, Mesh
from ..raster.grid import Grid, Lattice
from ..raster.smoothing import fill_nodata
from .fractal_interpolation import FractalSurface
from .grid_detail import check_budget, ease_freedom, make_detail, measure_slope_change, refine_lattice, upsample
from .options import FACTORS, RefineOptions
from .subdivision import Subdivision

MARGIN = 10  # nodes around the chosen faces
# A bulge maps values at the old vertices to how far a smooth curve lies off their linear blend.
Bulge = Callable[[Array], Array]


@dataclass(frozen=True)
class RefinedMesh:
    """A refined mesh holds the edit that subdivides it smoothly, and the detail in metres."""

    edit: MeshEdit
    rough: Array  # to add to the height of each new vertex


def refine_mesh(mesh: Mesh, chosen: Array, options: RefineOptions, budget: int) -> RefinedMesh:
    """Return the subdivision of the `chosen` faces with its detail. Water and the other faces stay as they are."""
    subdivision = Subdivision.from_mesh(mesh, chosen)
    check_budget(mesh.name, {each: subdivision.count_vertices(each) for each in FACTORS}, options.factor, budget)
    edit, grid_mesh = subdivision.make_edit(options.factor), GridMesh.from_mesh(mesh)
    is_fixed = mesh.faces.select(~chosen).used(mesh.count) | _find_level_vertices(mesh)
    free = ease_freedom(edit.weights @ (~is_fixed).astype(np.float32))
    if len(edit.faces.sizes) and subdivision.beside.any():  # the middles of the fans stay on their faces
        free[edit.faces.select(subdivision.beside[edit.sources]).used(mesh.count + len(free))[mesh.count :]] = 0
    bulge, rough = (
        _refine_on_lattice(mesh, grid_mesh, edit, options)
        if grid_mesh
        else _refine_off_lattice(mesh, chosen, edit, options, budget)
    )
    if options.construction != "noise":  # that surface is built on flat cells
        return RefinedMesh(edit, free * rough)

    def follow(key: Points3) -> Points3:
        moved = edit.extend_shape_key(key)
        moved[2] += free * bulge(key[2]) if key[2].any() else 0
        return moved

    points = np.vstack([edit.points[:2], edit.points[2] + free * bulge(mesh.points[2])])
    return RefinedMesh(replace(edit, points=points, follow=follow), free * rough)


def _find_level_vertices(mesh: Mesh) -> Array:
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


def _refine_on_lattice(mesh: Mesh, grid_mesh: GridMesh, edit: MeshEdit, options: RefineOptions) -> tuple[Bulge, Array]:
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

    return bulge, make_detail(ground, options).ravel()[nodes]


def _refine_off_lattice(
    mesh: Mesh, chosen: Array, edit: MeshEdit, options: RefineOptions, budget: int
) -> tuple[Bulge, Array]:
    """Return the bulge, and the detail in metres, (new vertices,), of an irregular mesh.

    Detail is made on a lattice as dense as the vertices, and then brought to zero at them.
    """
    weights, plan = edit.weights, mesh.points[:2]
    triangles = mesh.triangles[0]
    (ax, ay), (bx, by) = (plan[:, triangles[corner]] - plan[:, triangles[0]] for corner in (1, 2))
    doubled_areas = ax * by - ay * bx
    vertex_areas = np.maximum(np.bincount(triangles.ravel(), np.tile(np.abs(doubled_areas), 3), mesh.count), 1e-30)

    def bulge(values: Array) -> Array:
        """Return half of what the vertices' slopes predict, which is exact on a quadratic."""
        a, b = (values[triangles[corner]] - values[triangles[0]] for corner in (1, 2))
        total = np.zeros(weights.shape[0])
        for axis, rise in enumerate((a * by - b * ay, b * ax - a * bx)):
            slope = np.bincount(triangles.ravel(), np.tile(rise * np.sign(doubled_areas), 3), mesh.count) / vertex_areas
            total += (weights @ slope) * edit.points[axis] - weights @ (slope * plan[axis])
        return total / 2

    xs, ys = (np.unique(at) for at in plan)
    if options.construction != "noise" and len(xs) * len(ys) == mesh.count:  # uneven rows and columns
        z = np.full((len(ys), len(xs)), np.nan)
        z[np.searchsorted(ys, plan[1]), np.searchsorted(xs, plan[0])] = mesh.evaluated[2]
        surface = FractalSurface.from_roughness(
            xs, ys, fill_nodata(z), measure_slope_change(z, xs, ys), options.roughness
        )
        return bulge, surface.detail(*edit.points[:2])

    cell = float(np.sqrt(np.median(np.abs(doubled_areas)[chosen[mesh.triangles[1]]]) or np.abs(doubled_areas).mean()))
    low, high = edit.points[:2].min(axis=1) - MARGIN * cell, edit.points[:2].max(axis=1) + MARGIN * cell
    lattice = Lattice.from_bounds((*low, *high), cell).coarsen_to(4 * budget // options.factor**2 + 400)
    field = make_detail(
        mesh.to_tin(mesh.evaluated * [[0], [0], [1]] + mesh.points * [[1], [1], [0]]).rasterise(lattice),
        options,
        pinned=False,
    )
    new, old = (
        ndimage.map_coordinates(field, refine_lattice(lattice, options.factor).locate(*at), order=1, mode="nearest")
        for at in (edit.points[:2], plan)
    )
    return bulge, new - weights @ old - bulge(old)
