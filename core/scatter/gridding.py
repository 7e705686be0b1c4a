"""Points in metres to a grid, by any of four methods."""

from dataclasses import dataclass, replace

import numpy as np

from ..cleaning import spikes_among
from ..cloud import bounds_of, merged
from ..errors import InputError
from ..grid import Array, Grid, Lattice
from ..report import length_text
from ..request import Request
from ..smoothing import continued
from ..surface import Surface
from . import coverage
from .delaunay import triangulate
from .natural import natural_heights
from .shepard import inverse_distance_heights, least_squares_heights, tree_of

SPARSE = 100_000  # with fewer points, each gets about four nodes, so that the mesh shows all of them
THINNEST = 1e-3  # width over length; anything thinner is a line with rounding errors
ROUND_CELLS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
METHOD_NAMES = {
    "natural": "natural neighbours",
    "least-squares": "least squares",
    "linear": "linear interpolation",
    "idw": "inverse distance",
}


@dataclass(frozen=True)
class Gridded:
    grid: Grid
    notes: tuple[str, ...]
    reduced: bool  # coarser than was wanted, because of the budget


def grid_cloud(name: str, points: Array, along_lines: bool, request: Request) -> Gridded:
    """`points` are (3, points). The cell follows from their density, unless `request` gives one."""
    options, count = request.options, points.shape[1]
    notes: list[str] = []
    origin = np.array([*points[:2].mean(axis=1), 0])[:, None]
    points = _distinct(name, points - origin)
    if options.despike:
        points = _without_spikes(points, notes)
    hull, spacing = coverage.hull_of(points), coverage.spacing_of(points)
    cell = options.cell or _cell_for(points.shape[1], spacing, hull.volume, hull.area)
    finest = Lattice(-origin[0, 0], -origin[1, 0], cell, cell, 1, 1).covering(bounds_of(points))
    lattice = finest.within(options.vertex_budget)
    within = coverage.inside(hull, _nudged(lattice)) if min(lattice.shape) > 1 else np.zeros(1, bool)
    if not within.any():
        raise InputError(
            f"{name} covers too little ground for cells of {length_text(cell)}. Choose a smaller Cell Size."
        )
    if points.shape[1] > max(2 * lattice.size, 5 * SPARSE):
        rim = points[:, hull.vertices]
        points = merged(np.concatenate([merged(points, lattice.cell)[0], rim], axis=1), 1e-3 * lattice.cell)[0]

    method = "natural" if options.method == "auto" else options.method
    gaps, bays = coverage.wide_gaps(points, lattice, within, options.gap_width)
    if options.gaps == "holes":
        shown = within & ~gaps
    else:
        shown = within if options.gaps == "all" or along_lines else within & ~bays
    if method in ("natural", "linear"):
        z = interpolate(points, lattice, shown, method)
    else:  # the nearest points all lie on one side of a wide gap
        z = np.where(shown, continued(interpolate(points, lattice, shown & ~gaps, method)), np.nan)

    notes.append(f"Its {count:,} points are gridded by {METHOD_NAMES[method]}, {length_text(lattice.cell)} apart.")
    if along_lines and method in ("least-squares", "idw"):
        notes.append("This method is lumpy between lines. Natural neighbours (--method natural) is smooth.")
    if lattice != finest:
        notes.append(f"Cells of {length_text(cell)} would not fit the vertex budget.")
    bridged = np.count_nonzero(shown & gaps) / max(np.count_nonzero(shown), 1)
    if bridged > 0.01 and not along_lines:
        notes.append(f"{bridged:.0%} of the ground bridges wide gaps. To leave them open, set Gaps (--gaps holes).")
    return Gridded(Grid(z, lattice.shifted(origin[0, 0], origin[1, 0])), tuple(notes), lattice != finest)


def interpolate(points: Array, lattice: Lattice, wanted: Array, method: str) -> Array:
    """Float32 heights at the `wanted` nodes that lie within the hull of distinct `points`, and NaN elsewhere."""
    points = points - np.array([*lattice.centre, 0])[:, None]
    lattice = _nudged(lattice.shifted(*np.negative(lattice.centre)))
    wanted = wanted & coverage.inside(coverage.hull_of(points), lattice)
    z = np.full(lattice.shape, np.nan, np.float32)
    if method == "least-squares":
        z[wanted] = least_squares_heights(points, lattice, wanted)
    elif method == "idw":
        z[wanted] = inverse_distance_heights(points, lattice, wanted)
    else:
        triangles = triangulate(points[:2], coverage.spacing_of(points))
        if method == "linear":
            z[wanted] = Surface("", points, triangles).sampled(lattice).z[wanted]
        else:
            z[wanted] = np.clip(natural_heights(points, triangles, lattice, wanted), points[2].min(), points[2].max())
    return z


def _nudged(lattice: Lattice) -> Lattice:
    """Drawn in by about a millionth of a cell, so that no node is exactly on a site, an edge or the hull."""
    west, east, south, north = np.sqrt([2, 3, 5, 0.7]) * 1e-6
    dx = lattice.dx * (1 - (west + east) / (lattice.columns - 1))
    dy = lattice.dy * (1 - (south + north) / (lattice.rows - 1))
    return replace(lattice.shifted(west * lattice.dx, south * lattice.dy), dx=dx, dy=dy)


def _distinct(name: str, points: Array) -> Array:
    """Points at one spot become their mean."""
    count = points.shape[1]
    if count < 3:
        raise InputError(f"{name} has only {count} point{'s' * (count != 1)}. A terrain needs three or more.")
    narrow, wide = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(points[:2]))))
    if not narrow > THINNEST * wide * min(1, 1000 / count):
        raise InputError(f"{name} has all its points on one line. A terrain needs points that cover an area.")
    return merged(points, 1e-4 * np.sqrt(narrow * wide / count))[0]


def _without_spikes(points: Array, notes: list[str]) -> Array:
    if points.shape[1] < 20:
        return points
    near = tree_of(points).query(points[:2].T, 9, workers=-1)[1][:, 1:]
    spikes = spikes_among(points[2], points[2][near])[0]
    notes.append(f"Spikes removed: {np.count_nonzero(spikes):,}.")
    return points[:, ~spikes]


def _cell_for(count: int, spacing: float, area: float, perimeter: float) -> float:
    # Points in tight clusters, or along lines, say little about the ground between them.
    cell = np.clip(spacing / (2 if count < SPARSE else 1), np.sqrt(area / count) / 6, area / perimeter / 4)
    choices = ROUND_CELLS * 10 ** np.floor(np.log10(cell))
    return float(f"{choices[np.argmin(np.abs(np.log(choices / cell)))]:.3g}")
