"""The holes of a grid, or of any mesh that is a height field, are filled here."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..base.arrays import Array, Points3, Raster
from ..base.progress import Progress, ignore_progress
from ..mesh.edit import MeshEdit, make_blend_weights
from ..mesh.mesh import Faces, GridMesh, Mesh
from ..raster.grid import Grid, Lattice, find_corners, find_whole_cells
from .grid_holes import HoleSelection, find_holes, find_touched_holes
from .mesh_holes import MeshHole, find_mesh_holes
from .options import PatchOptions
from .patches import OtherSurvey, Patches, make_patches
from .thin_plate import ThinPlate

BLENDED_VERTICES = 6  # vertices on the rim whose attributes a new one takes


@dataclass(frozen=True)
class PatchSample:
    """A sample holds patched ground and its mask, for a comparison of its statistics."""

    grid: Grid
    patched: Raster


@dataclass(frozen=True)
class FilledGrid:
    """A filled grid holds heights in metres, and masks of the nodes that were patched and invented."""

    choice: HoleSelection
    smooth: Raster  # like the grid's heights
    rough: Raster  # to add to them
    patched: Raster
    invented: Raster


@dataclass(frozen=True)
class FilledMesh:
    """A filled mesh holds the edit that closes the holes, and the roughness in metres to add to its new vertices."""

    choice: HoleSelection
    edit: MeshEdit | None  # None if no hole was chosen
    rough: Array  # for each new vertex
    invented: Array
    sample: PatchSample | None
    crossed: int = 0  # holes left because their rim crosses itself


@dataclass(frozen=True)
class _MeshPatch:
    """This holds one patch or more. Its faces number its own vertices on from the mesh's."""

    points: Points3
    faces: Array
    rough: Array
    invented: Array
    follow: Callable[[Points3], Points3]
    sample: PatchSample


def fill_grid(
    grid: Grid, options: PatchOptions, other: OtherSurvey | None = None, progress: Progress = ignore_progress
) -> FilledGrid:
    """Return `grid` with its holes filled, from the `other` survey where that has heights."""
    lattice = grid.lattice
    cells, selection = find_holes(
        find_whole_cells(grid.known), lattice.dx * lattice.dy, options.largest, options.outline
    )
    unknown = find_corners(cells) & ~grid.known
    smooth, rough, invented = grid.z.copy(), np.zeros_like(grid.z), np.zeros_like(unknown)
    if unknown.any():
        patches = make_patches(grid, unknown, options, other, progress=progress)
        smooth[unknown], rough[unknown], invented[unknown] = patches.smooth, patches.rough, patches.invented
    return FilledGrid(selection, smooth, rough, unknown, invented)


def fill_mesh(
    mesh: Mesh,
    removed: Array | None,
    options: PatchOptions,
    other: OtherSurvey | None = None,
    progress: Progress = ignore_progress,
) -> FilledMesh:
    """Return the edit that fills all holes, or else replaces the `removed` faces and the holes that they touch."""
    grid_mesh, crossed = GridMesh.from_mesh(mesh), 0
    gone = np.zeros(len(mesh.faces.sizes), bool) if removed is None else removed
    staying = mesh.faces.select(~gone)
    if grid_mesh is not None:
        lattice, present = grid_mesh.lattice, grid_mesh.mask_cells(slice(None))
        cells, selection = (
            find_holes(present, lattice.dx * lattice.dy, options.largest, options.outline)
            if removed is None
            else find_touched_holes(present, grid_mesh.mask_cells(removed), lattice.dx * lattice.dy)
        )
        kept = staying.used(mesh.count)
        parts = [_patch_cells(mesh, grid_mesh, cells, kept, options, other, progress)] if selection.filled else []
    else:
        (holes, selection), parts = find_mesh_holes(mesh, removed, options), []
        for index, hole in enumerate(holes):
            progress(index / len(holes), "Filling holes")
            part = _patch_mesh_hole(mesh, hole, options, other)
            if part is None:
                crossed += 1
                if removed is not None:  # its faces would be lost
                    return FilledMesh(selection, None, np.empty(0), np.empty(0), None, crossed)
            else:
                parts.append(part)
    if not parts:
        return FilledMesh(selection, None, np.empty(0), np.empty(0), None, crossed)
    rough, invented = (np.concatenate([getattr(part, name) for part in parts]) for name in ("rough", "invented"))
    sample = max(parts, key=lambda part: len(part.rough)).sample
    return FilledMesh(selection, _weld(mesh, gone, staying, parts), rough, invented, sample, crossed)


def count_holes(mesh: Mesh, options: PatchOptions) -> int:
    """Return the number of holes that `fill_mesh` would take on."""
    if (grid_mesh := GridMesh.from_mesh(mesh)) is None:
        return find_mesh_holes(mesh, None, options)[1].filled
    present, lattice = grid_mesh.mask_cells(slice(None)), grid_mesh.lattice
    return find_holes(present, lattice.dx * lattice.dy, options.largest, options.outline)[1].filled


def _patch_cells(
    mesh: Mesh,
    grid_mesh: GridMesh,
    cells: Raster,
    kept: Array,
    options: PatchOptions,
    other: OtherSurvey | None,
    progress: Progress,
) -> _MeshPatch:
    """Return quads for the missing `cells` of a mesh on a lattice. `kept` marks the vertices that stay."""
    lattice, vertex = grid_mesh.lattice, grid_mesh.spread(np.where(kept, np.arange(mesh.count), -1), -1)
    unknown = find_corners(cells) & (vertex < 0)
    z, evaluated = (grid_mesh.spread(np.where(kept, points[2], np.nan)) for points in (mesh.points, mesh.evaluated))
    patches = make_patches(Grid(z, lattice), unknown, options, other, evaluated, progress)
    row, column = np.divmod(patches.nodes, lattice.columns)
    numbered = vertex.copy()
    numbered[unknown] = mesh.count + np.arange(len(row))
    quads = np.stack(
        [at[cells] for at in (numbered[:-1, :-1], numbered[:-1, 1:], numbered[1:, 1:], numbered[1:, :-1])], 1
    )
    get_plate = _defer_plate(patches, unknown, z, lattice)
    return _MeshPatch(
        np.array([lattice.xs[column], lattice.ys[row], patches.smooth]),
        quads,
        patches.rough,
        patches.invented,
        lambda key: get_plate().fill(lambda at: key[:, vertex.ravel()[at]].T).T,
        PatchSample(Grid(patches.apply_to(z), lattice), unknown),
    )


def _defer_plate(patches: Patches, unknown: Raster, z: Raster, lattice: Lattice) -> Callable[[], ThinPlate]:
    """Return a function that builds the thin plate once, for the shape keys, which no other survey covers."""
    made = [patches.plate] if patches.plate else []

    def get_plate() -> ThinPlate:
        if not made:
            made.append(ThinPlate(unknown, np.isfinite(z) & ~unknown, lattice.dy / lattice.dx))
        return made[0]

    return get_plate


def _patch_mesh_hole(mesh: Mesh, hole: MeshHole, options: PatchOptions, other: OtherSurvey | None) -> _MeshPatch | None:
    """Sample the ground around on a lattice, patch that, and stitch it to the rim. Return None if the rim crosses."""
    lattice, triangulation = hole.lattice, hole.triangulate(mesh)
    if triangulation is None:
        return None
    places, triangles = triangulation

    def rasterise(values: Array) -> Raster:
        return hole.rasterise(mesh, values)

    z = rasterise(mesh.points[2])
    # A little beyond the rim, so that every new vertex has heights all around it.
    unknown = ndimage.binary_dilation(hole.inside, np.ones((3, 3)), 2) & np.isnan(z)
    patches = make_patches(Grid(z, lattice), unknown, options, other, rasterise(mesh.evaluated[2]))
    get_plate = _defer_plate(patches, unknown, z, lattice)
    nearest = ndimage.distance_transform_edt(~unknown & np.isnan(z), return_distances=False, return_indices=True)

    def sample_patch(known: Raster, filled: Array) -> Array:
        field = known.astype(float)
        field[unknown] = filled
        return ndimage.map_coordinates(field[tuple(nearest)], lattice.locate(*places), order=1, mode="nearest")

    def follow(key: Points3) -> Points3:
        return np.array([sample_patch(field, get_plate().fill_from(field)) for field in map(rasterise, key)])

    blank = np.zeros_like(z)
    return _MeshPatch(
        np.vstack([places, sample_patch(z, patches.smooth)]),
        triangles,
        sample_patch(blank, patches.rough),
        sample_patch(np.ones_like(z) if other is None else blank, patches.invented) > 0.5,
        follow,
        PatchSample(Grid(patches.apply_to(z), lattice), unknown),
    )


def _weld(mesh: Mesh, removed: Array, staying: Faces, parts: list[_MeshPatch]) -> MeshEdit:
    """Return one edit that adds all `parts` to the mesh, with attributes blended from the nearest old vertices."""
    before = np.cumsum([0] + [part.points.shape[1] for part in parts])
    faces = np.concatenate(
        [np.where(p.faces < mesh.count, p.faces, p.faces + n) for p, n in zip(parts, before, strict=False)]
    )
    points = np.concatenate([part.points for part in parts], axis=1)
    rim = np.unique(faces[faces < mesh.count])
    rim = rim if len(rim) else np.unique(staying.corners)
    # A replaced vertex keeps its place in the artist's paint and UV maps; a new one takes after the rim.
    donors = np.union1d(rim, mesh.faces.select(removed).corners)
    distances, near = cKDTree(mesh.points[:2, donors].T).query(
        points[:2].T, list(range(1, min(BLENDED_VERTICES, len(donors)) + 1))
    )
    shares = (distances + 1e-9) ** -2
    weights = make_blend_weights(donors[near], shares / shares.sum(axis=1, keepdims=True), mesh.count)
    face_at = np.zeros(mesh.count, np.int32)
    face_at[mesh.faces.corners] = mesh.faces.owners
    sources = face_at[np.concatenate([np.arange(mesh.count), donors[near[:, 0]]])[faces.min(axis=1)]]
    added = Faces.from_tables(faces if mesh.faces_up else faces[:, ::-1])
    return MeshEdit(
        removed, points, weights, added, sources, lambda key: np.hstack([part.follow(key) for part in parts])
    )
