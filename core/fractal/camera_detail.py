"""Detail along a camera: one mesh that is finest where the camera comes closest, with real heights before invented."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Points2
from ..base.errors import InputError
from ..mesh.edit import MeshEdit
from ..mesh.mesh import GridMesh, Mesh
from ..raster.grid import Grid, measure_bounds
from ..raster.smoothing import fill_nodata
from .amplification import Detail
from .character import measure_character
from .eroded_field import erode_at
from .graded_subdivision import find_face_centres, subdivide_by_size
from .grid_detail import ease_freedom
from .mesh_detail import RefinedMesh, bend_edit, find_level_vertices, make_slope_bulge
from .options import RefineOptions

SMALLEST_FACE = 2.0  # pixels
MOST_INVENTED = 5  # halvings of the finest real cell; beyond them, the look's own grain takes over
MOST_REAL = 4  # halvings of the mesh's cell
BLEND = 0.3  # halvings over which the detail of one factor gives way to that of the next
MAX_GROUND_NODES = 16_000_000
MARGIN = 12  # nodes around the detail, in which the ground's character is measured


@dataclass(frozen=True)
class RealHeights:
    """This is a survey in scene metres, as fine as it is, and as it was averaged down to make the mesh."""

    fine: Grid
    averaged: Grid


@dataclass(frozen=True)
class CameraDetail:
    """This is a refined mesh, with figures for the report."""

    refined: RefinedMesh
    finest: float  # metres between vertices
    face_pixels: float  # how wide the faces are at most, when the camera is closest


def read_ground(mesh: Mesh) -> tuple[Grid, bool]:
    """Return the mesh's present heights as a grid, and whether its vertices are that grid's nodes."""
    if grid_mesh := GridMesh.from_mesh(mesh):
        return Grid(grid_mesh.spread(mesh.evaluated[2]), grid_mesh.lattice), True
    return mesh.to_tin(np.vstack([mesh.points[:2], mesh.evaluated[2]])).to_grid(MAX_GROUND_NODES), False


def refine_for_camera(
    mesh: Mesh,
    allowed: Array,
    pixels: Grid,
    real: RealHeights | None,
    options: RefineOptions,
    budget: int,
) -> CameraDetail | None:
    """Return the detail of the `allowed` faces, or None if none would show.

    `pixels` has the metres that a pixel spans, as `measure_pixel_sizes` gives them.
    """
    ground, is_lattice = read_ground(mesh)
    base = real.fine if real else ground
    read = int(np.clip(np.ceil(np.log2(ground.lattice.cell / base.lattice.cell) - 0.2), 0, MOST_REAL))
    is_level = find_level_vertices(mesh)
    allowed = allowed & mesh.faces.mask_touching(~is_level)
    edit, face_pixels = _subdivide_within(mesh, allowed, pixels, read + MOST_INVENTED, budget)
    if edit is None:
        return None
    bulge = _make_spline_bulge(mesh, ground, edit) if is_lattice else make_slope_bulge(mesh, edit)
    free = ease_freedom(edit.weights @ (~is_level).astype(np.float32))
    # The old vertices come first. They are given heights, unless they were averaged.
    near = np.flatnonzero(mesh.faces.select(edit.removed).used(mesh.count) & ~is_level)
    plan, old = np.hstack([mesh.points[:2, near], edit.points[:2]]), np.zeros(mesh.count)
    wanted = np.maximum(_sample_size(pixels, plan) * face_pixels, ground.lattice.cell / 2 ** (read + MOST_INVENTED))
    made = _invent(base, plan, np.log2(base.lattice.cell / np.minimum(wanted, base.lattice.cell)), options)
    old[near], rough = made.rough[: len(near)], made.rough[len(near) :]
    if real is None:
        rough, old = rough - (0 if is_lattice else edit.weights @ old + bulge(old)), 0 * old
    edit = bend_edit(mesh, edit, bulge, free)
    if real:
        lost, lift = (
            np.nan_to_num(_sample_spline(real.fine, plan) - _sample_spline(real.averaged, plan)),
            np.zeros(mesh.count),
        )
        lift[near] = lost[: len(near)]
        edit = replace(edit, points=edit.points + np.outer([0, 0, 1], free * lost[len(near) :]), lift=lift)

    def spread(values: Array) -> Array:
        everywhere = np.zeros(mesh.count, np.float32)
        everywhere[near] = values[: len(near)]
        return np.append(everywhere, free * values[len(near) :])

    detail = replace(made.map(spread), rough=np.append(old, free * rough))
    finest = ground.lattice.cell / 2 ** np.ceil(np.log2(ground.lattice.cell / wanted.min()) - 1e-6)
    return CameraDetail(RefinedMesh(edit, detail), float(finest), face_pixels)


def _subdivide_within(
    mesh: Mesh, allowed: Array, pixels: Grid, most: int, budget: int
) -> tuple[MeshEdit | None, float]:
    """Return the finest subdivision that fits the vertex `budget`, and the pixels that its faces span."""
    sizes, is_quad = _sample_size(pixels, find_face_centres(mesh)), mesh.faces.sizes > 3
    seen = allowed & np.isfinite(sizes)
    if not seen.any():
        return None, 0
    # The halvings that would bring each face to one pixel, and the vertices that it stands for.
    needed = np.log2(np.sqrt(np.abs(mesh.areas) * (2 - is_quad))[seen] / sizes[seen] + 1e-9)
    counts, edges = np.histogram(needed, 2000, weights=(1 + is_quad[seen]) / 2)
    scales = np.log2(SMALLEST_FACE) + np.arange(0, 16, 0.02)
    added = (4 ** np.clip(np.ceil(edges[1:] - scales[:, None]), 0, most) - 1) @ counts
    room = 0.95 * (budget - mesh.count)
    while room >= 4 and (fitting := scales[added <= room]).size:
        face_pixels = float(2 ** fitting[0])
        edit = subdivide_by_size(mesh, allowed, lambda at, by=face_pixels: _sample_size(pixels, at) * by, most)  # type: ignore[misc]
        if edit is None and face_pixels <= SMALLEST_FACE:
            return None, 0
        if edit is None:
            break
        if mesh.count + edit.points.shape[1] <= budget:
            return edit, face_pixels
        room = 0.97 * min(room, added[added <= room][0]) * (budget - mesh.count) / edit.points.shape[1]
    raise InputError(
        f"{mesh.name} has {mesh.count:,} vertices, which leaves no room in a budget of {budget:,}. "
        "Raise Vertex Budget (--vertex-budget), or crop the terrain."
    )


def _sample_size(pixels: Grid, plan: Points2) -> Array:
    """Return the metres that a pixel spans at points. It is blended as its inverse, which is 0 out of sight."""
    inverse = ndimage.map_coordinates(
        1 / np.maximum(pixels.z, 1e-6), pixels.lattice.locate(*plan), order=1, mode="nearest"
    )
    return np.divide(1, inverse, out=np.full_like(inverse, np.inf), where=inverse > 0)


def _crop_around(grid: Grid, plan: Points2) -> Grid:
    margin = MARGIN * max(grid.lattice.dx, grid.lattice.dy)
    west, south, east, north = measure_bounds(plan)
    return grid.crop((west - margin, south - margin, east + margin, north + margin))


def _sample_spline(grid: Grid, plan: Points2) -> Array:
    """Return the cubic spline through the grid's heights at points, with NaN in its voids."""
    grid = _crop_around(grid, plan)
    padded = np.pad(fill_nodata(grid.z), 4, "reflect", reflect_type="odd")
    heights = ndimage.map_coordinates(padded, np.add(grid.lattice.locate(*plan), 4), float, mode="nearest")
    return np.where(np.isnan(grid.sample(*plan)), np.nan, heights)


def _make_spline_bulge(mesh: Mesh, ground: Grid, edit: MeshEdit) -> Callable[[Array], Array]:
    row, column = (np.rint(at).astype(np.intp) for at in ground.lattice.locate(*mesh.points[:2]))

    def bulge(values: Array) -> Array:
        z = np.full_like(ground.z, np.nan)
        z[row, column] = values
        return np.nan_to_num(
            _sample_spline(Grid(fill_nodata(z), ground.lattice), edit.points[:2]) - edit.weights @ values
        )

    return bulge


def _invent(ground: Grid, plan: Points2, halvings: Array, options: RefineOptions) -> Detail:
    """Return eroded detail at points, each as fine as so many `halvings` of the ground's cell."""
    fields = np.zeros((3, plan.shape[1]), np.float32)
    if not (options.roughness and (halvings > 0).any()):
        return Detail(*fields)
    ground = _crop_around(ground, plan[:, halvings > 0])
    character, places = measure_character(ground.z, ground.lattice.cell), np.array(ground.lattice.locate(*plan))
    places = np.clip(places, 0, np.subtract(ground.z.shape, 1)[:, None])
    for level in range(1, MOST_INVENTED + 1):
        share = np.clip((halvings - level + 1) / BLEND, 0, 1)
        share -= np.clip((halvings - level) / BLEND, 0, 1) if level < MOST_INVENTED else 0
        at = np.flatnonzero(share)
        made = erode_at(ground.z, character, options, places[:, at], 2**level)
        fields[:, at] += share[at] * np.array(list(vars(made).values()))
    return Detail(*fields)
