"""Reading a file's points in bounded memory. Those that form a lattice become a band."""

import numpy as np
from rasterio import Affine
from rasterio.crs import CRS

from .. import georef
from ..cloud import Cloud, Thinner, bounds_of
from ..errors import InputError
from ..grid import Array, corners_of, whole_cells
from ..request import Request
from .contents import Band, Points, strips_of
from .metres import DEGREES_NOTE, height_unit, looks_like_degrees
from .voids import MARKERS, marked_points, markers_note

HELD = 3  # points kept whole, for each vertex of the budget
LEAST_HELD = 2_000_000
STRAY = 20  # times the size of the survey
OFF_LATTICE = 0.06  # in cells: what rounding may have done to a coordinate


def gather(file: Points, request: Request) -> Cloud | Band | None:
    """In metres of height. None if the file lies outside the area that is asked for."""
    stated, notes = request.crs or file.crs, file.notes
    crs = georef.horizontal_part(stated) if stated else None
    thinner, read, blank = Thinner(max(HELD * request.options.vertex_budget, LEAST_HELD)), 0, 0
    for points in file.chunks():
        complete = np.isfinite(points).all(axis=0)
        points = _measured(points[:, complete], request, notes)
        read, blank = read + points.shape[1], blank + np.count_nonzero(~complete)
        thinner.add(points if crs is None else _cropped(file.name, points, crs, request))
    if not read:
        raise InputError(f"{file.name} holds no heights: every point is void. Choose a file that covers the ground.")
    if blank:
        notes.append(f"Points left out, since they lack a number: {blank:,}.")
    points = _without_strays(thinner.points(), notes)
    if crs is None:
        points, crs = _perhaps_degrees(points, notes)
        points = _cropped(file.name, points, crs, request)
    if not points.size:
        return None
    points[2] *= height_unit(stated, file.unit, request, notes)
    if thinner.size:
        notes.append(f"Its {thinner.seen:,} points are averaged down to {points.shape[1]:,} while they are read.")
    lattice = None if thinner.size or file.along_lines else _on_lattice(points)
    if lattice is not None:
        z, transform = lattice
        return Band(file.name, (len(z), z.shape[1]), strips_of(z), transform, crs, notes=notes)
    return Cloud(file.name, points, crs, tuple(dict.fromkeys(notes)), file.along_lines, bool(thinner.size))


def _measured(points: Array, request: Request, notes: list[str]) -> Array:
    points = points if request.nodata is None else points[:, points[2] != request.nodata]
    voids, found = marked_points(points[2], () if request.nodata is not None and np.isnan(request.nodata) else MARKERS)
    notes.extend(map(markers_note, found))
    return points[:, ~voids & (np.abs(points[:2]) < 1e12).all(axis=0)]


def _cropped(name: str, points: Array, crs: CRS | None, request: Request) -> Array:
    if request.area is None or not points.size:
        return points
    west, south, east, north = bounds_of(request.area.outline_in(name, crs, points[0, 0]))
    return points[:, (points[0] >= west) & (points[0] <= east) & (points[1] >= south) & (points[1] <= north)]


def _without_strays(points: Array, notes: list[str]) -> Array:
    """One row of zeros, or of totals, would stretch the terrain over a continent."""
    if points.shape[1] < 10:
        return points
    sample = points[:2, :: points.shape[1] // 100_000 + 1]
    share = max(0.02, 2 / sample.shape[1])
    low, high = np.quantile(sample, share, 1, method="higher"), np.quantile(sample, 1 - share, 1, method="lower")
    reach = STRAY * (high - low).max()
    near = ((points[:2] >= low[:, None] - reach) & (points[:2] <= high[:, None] + reach)).all(axis=0)
    if near.all() or not reach > 0:
        return points
    x, y, _ = points[:, np.argmin(near)]
    notes.append(
        f"Points left out, far from all others: {np.count_nonzero(~near):,}. The first is at {x:.8g}, {y:.8g}."
    )
    return points[:, near]


def _perhaps_degrees(points: Array, notes: list[str]) -> tuple[Array, CRS | None]:
    west, south, east, north = bounds_of(points)
    spacing, relief = np.sqrt((east - west) * (north - south) / points.shape[1]), np.ptp(points[2])
    orders = [([0, 1, 2], (west, south, east, north)), ([1, 0, 2], (south, west, north, east))]
    for order, bounds in orders[:: -1 if north < -60 else 1]:  # America is likelier than Antarctica
        if looks_like_degrees(bounds, spacing, relief):
            first = "Latitude" if order[0] else "Longitude"
            notes.extend([DEGREES_NOTE, f"{first} is taken to come first; if not, set Columns (--columns)."])
            return points[order], georef.parse_crs("degrees")
    return points, None


def _on_lattice(points: Array) -> tuple[Array, Affine] | None:
    """Heights, north first, if the points are nodes that mostly have their neighbours."""
    count, along_x = points.shape[1], _steps(points[0])
    along_y = along_x and _steps(points[1])
    if along_x is None or along_y is None:
        return None
    (column, west, dx), (row, south, dy) = along_x, along_y
    rows, columns = int(row.max()) + 1, int(column.max()) + 1
    if rows * columns > 30 * count:
        return None
    nodes = (rows - 1 - row) * columns + column
    hits = np.bincount(nodes, minlength=rows * columns).reshape(rows, columns)
    if np.count_nonzero(corners_of(whole_cells(hits > 0))) < 0.95 * np.count_nonzero(hits):
        return None
    z = np.bincount(nodes, points[2], rows * columns).reshape(rows, columns) / np.where(hits, hits, np.nan)
    return z.astype(np.float32), Affine(dx, 0, west - dx / 2, 0, -dy, south + (rows - 0.5) * dy)


def _steps(at: Array) -> tuple[Array, float, float] | None:
    """Each coordinate's number along an evenly divided axis, with the axis's start and step."""
    values = np.unique(at)
    gaps = np.diff(values)
    if not len(gaps) or len(values) > 0.6 * len(at):
        return None
    usual = np.median(gaps[gaps > OFF_LATTICE * np.quantile(gaps, 0.9, method="lower")])
    numbers = np.concatenate([[0], np.cumsum(np.rint(gaps / usual))])
    step = float((values[-1] - values[0]) / numbers[-1])
    if np.abs(values - values[0] - numbers * step).max() > OFF_LATTICE * step:
        return None
    return np.rint((at - values[0]) / step).astype(np.intp), float(values[0]), step
