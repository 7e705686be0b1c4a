"""Points in metres are interpolated to a grid here, by any of four methods."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Points3, Raster
from ..base.errors import InputError
from ..base.report import format_length
from ..mesh.tin import Tin
from ..raster.cleaning import find_spikes
from ..raster.grid import Grid, Lattice, measure_bounds
from ..raster.smoothing import fill_nodata
from .coverage import find_hull, find_wide_gaps, mask_hull, measure_spacing
from .delaunay import triangulate
from .natural_neighbours import interpolate_natural
from .options import GriddingOptions
from .point_cloud import merge_points
from .shepard import build_kd_tree, interpolate_inverse_distance, interpolate_least_squares

SPARSE_POINTS = 100_000  # with fewer points, each gets about four nodes, so that the mesh shows all of them
THINNEST = 1e-3  # width over length; anything thinner is a line with rounding errors
ROUND_CELLS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
METHOD_NAMES = {
    "natural": "natural neighbours",
    "least-squares": "least squares",
    "linear": "linear interpolation",
    "idw": "inverse distance",
}


@dataclass(frozen=True)
class GriddedCloud:
    """This holds the grid that points gave, with notes for the user."""

    grid: Grid
    notes: tuple[str, ...]
    reduced: bool  # coarser than was wanted, because of the budget


def grid_cloud(name: str, points: Points3, along_lines: bool, options: GriddingOptions) -> GriddedCloud:
    """Return the grid of `points` in metres. The cell size follows from their density, unless `options` gives one."""
    count = points.shape[1]
    notes: list[str] = []
    origin = np.array([*points[:2].mean(axis=1), 0])[:, None]
    points = _merge_duplicates(name, points - origin)
    if options.despike:
        points = _remove_spikes(points, notes)
    hull, spacing = find_hull(points), measure_spacing(points)
    cell = options.cell or _choose_cell_size(points.shape[1], spacing, hull.volume, hull.area)
    finest = Lattice(-origin[0, 0], -origin[1, 0], cell, cell, 1, 1).extend_over(measure_bounds(points))
    lattice = finest.coarsen_to(options.vertex_budget)
    within = mask_hull(hull, _inset_lattice(lattice)) if min(lattice.shape) > 1 else np.zeros(1, bool)
    if not within.any():
        raise InputError(
            f"{name} covers too little ground for cells of {format_length(cell)}. Choose a smaller Cell Size."
        )
    if points.shape[1] > max(2 * lattice.size, 5 * SPARSE_POINTS):
        rim = points[:, hull.vertices]
        points = merge_points(
            np.concatenate([merge_points(points, lattice.cell)[0], rim], axis=1), 1e-3 * lattice.cell
        )[0]

    method = "natural" if options.method == "auto" else options.method
    gaps, bays = find_wide_gaps(points, lattice, within, options.gap_width)
    if options.gaps == "holes":
        shown = within & ~gaps
    else:
        shown = within if options.gaps == "all" or along_lines else within & ~bays
    if method in ("natural", "linear"):
        z = interpolate(points, lattice, shown, method)
    else:  # the nearest points all lie on one side of a wide gap
        z = np.where(shown, fill_nodata(interpolate(points, lattice, shown & ~gaps, method)), np.nan)

    notes.append(f"Its {count:,} points are gridded by {METHOD_NAMES[method]}, {format_length(lattice.cell)} apart.")
    if along_lines and method in ("least-squares", "idw"):
        notes.append("This method is lumpy between lines. Natural neighbours (--method natural) is smooth.")
    if lattice != finest:
        notes.append(f"Cells of {format_length(cell)} would not fit the vertex budget.")
    bridged = np.count_nonzero(shown & gaps) / max(np.count_nonzero(shown), 1)
    if bridged > 0.01 and not along_lines:
        notes.append(f"{bridged:.0%} of the ground bridges wide gaps. To leave them open, set Gaps (--gaps holes).")
    return GriddedCloud(Grid(z, lattice.translate(origin[0, 0], origin[1, 0])), tuple(notes), lattice != finest)


def interpolate(points: Points3, lattice: Lattice, wanted: Raster, method: str) -> Raster:
    """Return float32 heights at the `wanted` nodes within the hull of distinct `points`, with NaN elsewhere."""
    points = points - np.array([*lattice.centre, 0])[:, None]
    lattice = _inset_lattice(lattice.translate(*np.negative(lattice.centre)))
    wanted = wanted & mask_hull(find_hull(points), lattice)
    z = np.full(lattice.shape, np.nan, np.float32)
    if method == "least-squares":
        z[wanted] = interpolate_least_squares(points, lattice, wanted)
    elif method == "idw":
        z[wanted] = interpolate_inverse_distance(points, lattice, wanted)
    else:
        triangles = triangulate(points[:2], measure_spacing(points))
        if method == "linear":
            z[wanted] = Tin("", points, triangles).rasterise(lattice).z[wanted]
        else:
            z[wanted] = np.clip(
                interpolate_natural(points, triangles, lattice, wanted), points[2].min(), points[2].max()
            )
    return z


def _inset_lattice(lattice: Lattice) -> Lattice:
    """Return `lattice` drawn in by about a millionth of a cell, so that no node is on a site, an edge or the hull."""
    west, east, south, north = np.sqrt([2, 3, 5, 0.7]) * 1e-6
    dx = lattice.dx * (1 - (west + east) / (lattice.columns - 1))
    dy = lattice.dy * (1 - (south + north) / (lattice.rows - 1))
    return replace(lattice.translate(west * lattice.dx, south * lattice.dy), dx=dx, dy=dy)


def _merge_duplicates(name: str, points: Points3) -> Points3:
    """Return the points with those at one spot replaced by their mean. Refuse points that cover no area."""
    count = points.shape[1]
    if count < 3:
        noun = "point" if count == 1 else "points"
        raise InputError(f"{name} has only {count} {noun}. A terrain needs three or more.")
    narrow, wide = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(points[:2]))))
    if not narrow > THINNEST * wide * min(1, 1000 / count):
        raise InputError(f"{name} has all its points on one line. A terrain needs points that cover an area.")
    return merge_points(points, 1e-4 * np.sqrt(narrow * wide / count))[0]


def _remove_spikes(points: Points3, notes: list[str]) -> Points3:
    """Return the points without those far above or below their eight nearest neighbours."""
    if points.shape[1] < 20:
        return points
    near = build_kd_tree(points).query(points[:2].T, 9, workers=-1)[1][:, 1:]
    spikes = find_spikes(points[2], points[2][near])[0]
    notes.append(f"Spikes removed: {np.count_nonzero(spikes):,}.")
    return points[:, ~spikes]


def _choose_cell_size(count: int, spacing: float, area: float, perimeter: float) -> float:
    """Return a round cell size in metres, from the points' spacing and their hull's area and perimeter."""
    # Points in tight clusters, or along lines, say little about the ground between them.
    cell = np.clip(spacing / (2 if count < SPARSE_POINTS else 1), np.sqrt(area / count) / 6, area / perimeter / 4)
    choices = ROUND_CELLS * 10 ** np.floor(np.log10(cell))
    return float(f"{choices[np.argmin(np.abs(np.log(choices / cell)))]:.3g}")
