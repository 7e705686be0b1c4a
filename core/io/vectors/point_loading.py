"""A file's points are read here in bounded memory. Those that form a lattice become a band."""

import numpy as np
from rasterio import Affine
from rasterio.crs import CRS

from ...base.arrays import Array, Points3, Raster
from ...base.errors import InputError
from ...gridding.point_cloud import PointCloud, PointThinner
from ...raster.crs import get_horizontal_crs, parse_crs
from ...raster.grid import find_corners, find_whole_cells, measure_bounds
from ...raster.zone_prefix import settle_zone_prefix
from ..datasets import Band, PointSource, make_strip_reader
from ..rasters.nodata import NODATA_MARKERS, describe_marker, find_void_points
from ..rasters.normalisation import DEGREES_NOTE, choose_height_unit, looks_like_degrees
from ..request import ReadRequest

POINTS_PER_VERTEX = 3  # points kept whole, for each vertex of the budget
MIN_POINTS_HELD = 2_000_000
OUTLIER_DISTANCE = 20  # times the size of the survey
OFF_LATTICE = 0.06  # in cells: what rounding may have done to a coordinate


def load_points(file: PointSource, request: ReadRequest) -> PointCloud | Band | None:
    """Return the points with heights in metres, or None if the file lies outside the area that is asked for."""
    stated, notes = request.crs or file.crs, file.notes
    crs = get_horizontal_crs(stated) if stated else None
    thinner, read, blank = PointThinner(max(POINTS_PER_VERTEX * request.options.vertex_budget, MIN_POINTS_HELD)), 0, 0
    prefix = None
    for points in file.chunks():
        complete = np.isfinite(points).all(axis=0)
        points = _drop_void_points(points[:, complete], request, notes)
        read, blank = read + points.shape[1], blank + np.count_nonzero(~complete)
        if prefix is None and points.size:
            middle = np.median(points[:2], axis=1)
            prefix, crs = settle_zone_prefix((*middle, *middle), crs, notes)
        points[0] -= prefix or 0
        thinner.add(points if crs is None else _crop(file.name, points, crs, request))
    if not read:
        raise InputError(f"{file.name} holds no heights: every point is void. Choose a file that covers the ground.")
    if blank:
        notes.append(f"Points left out, since they lack a number: {blank:,}.")
    points = _drop_outliers(thinner.points(), notes)
    if crs is None:
        points, crs = _detect_degrees(points, notes)
        points = _crop(file.name, points, crs, request)
    if not points.size:
        return None
    points[2] *= choose_height_unit(stated, file.unit, request, notes)
    if thinner.size:
        notes.append(f"Its {thinner.seen:,} points are averaged down to {points.shape[1]:,} while they are read.")
    lattice = None if thinner.size or file.along_lines else _detect_grid(points)
    if lattice is not None:
        z, transform = lattice
        return Band(file.name, (len(z), z.shape[1]), make_strip_reader(z), transform, crs, notes=notes)
    return PointCloud(file.name, points, crs, tuple(dict.fromkeys(notes)), file.along_lines, bool(thinner.size))


def _drop_void_points(points: Points3, request: ReadRequest, notes: list[str]) -> Points3:
    """Return the points without those that hold a no-data value or an impossible coordinate."""
    points = points if request.nodata is None else points[:, points[2] != request.nodata]
    voids, found = find_void_points(
        points[2], () if request.nodata is not None and np.isnan(request.nodata) else NODATA_MARKERS
    )
    notes.extend(map(describe_marker, found))
    return points[:, ~voids & (np.abs(points[:2]) < 1e12).all(axis=0)]


def _crop(name: str, points: Points3, crs: CRS | None, request: ReadRequest) -> Points3:
    """Return the points within the bounding box of the request's area, if it has one."""
    if request.area is None or not points.size:
        return points
    west, south, east, north = measure_bounds(request.area.sample_in_crs(name, crs, points[0, 0]))
    return points[:, (points[0] >= west) & (points[0] <= east) & (points[1] >= south) & (points[1] <= north)]


def _drop_outliers(points: Points3, notes: list[str]) -> Points3:
    """Drop points far from all others. One row of zeros, or of totals, would stretch the terrain over a continent."""
    if points.shape[1] < 10:
        return points
    sample = points[:2, :: points.shape[1] // 100_000 + 1]
    share = max(0.02, 2 / sample.shape[1])
    low, high = np.quantile(sample, share, 1, method="higher"), np.quantile(sample, 1 - share, 1, method="lower")
    reach = OUTLIER_DISTANCE * (high - low).max()
    near = ((points[:2] >= low[:, None] - reach) & (points[:2] <= high[:, None] + reach)).all(axis=0)
    if near.all() or not reach > 0:
        return points
    x, y, _ = points[:, np.argmin(near)]
    notes.append(
        f"Points left out, far from all others: {np.count_nonzero(~near):,}. The first is at {x:.8g}, {y:.8g}."
    )
    return points[:, near]


def _detect_degrees(points: Points3, notes: list[str]) -> tuple[Points3, CRS | None]:
    """Return the points, longitude first, and their CRS if they look like degrees; or else as they are, and None."""
    west, south, east, north = measure_bounds(points)
    spacing, relief = np.sqrt((east - west) * (north - south) / points.shape[1]), np.ptp(points[2])
    orders = [([0, 1, 2], (west, south, east, north)), ([1, 0, 2], (south, west, north, east))]
    for order, bounds in orders[:: -1 if north < -60 else 1]:  # America is likelier than Antarctica
        if looks_like_degrees(bounds, spacing, relief):
            first = "Latitude" if order[0] else "Longitude"
            notes.extend([DEGREES_NOTE, f"{first} is taken to come first; if not, set Columns (--columns)."])
            return points[order], parse_crs("degrees")
    return points, None


def _detect_grid(points: Points3) -> tuple[Raster, Affine] | None:
    """Return heights, north first, and their geotransform, if the points are nodes that mostly have neighbours."""
    count, along_x = points.shape[1], _index_axis(points[0])
    along_y = along_x and _index_axis(points[1])
    if along_x is None or along_y is None:
        return None
    (column, west, dx), (row, south, dy) = along_x, along_y
    rows, columns = int(row.max()) + 1, int(column.max()) + 1
    if rows * columns > 30 * count:
        return None
    nodes = (rows - 1 - row) * columns + column
    hits = np.bincount(nodes, minlength=rows * columns).reshape(rows, columns)
    if np.count_nonzero(find_corners(find_whole_cells(hits > 0))) < 0.95 * np.count_nonzero(hits):
        return None
    z = np.bincount(nodes, points[2], rows * columns).reshape(rows, columns) / np.where(hits, hits, np.nan)
    return z.astype(np.float32), Affine(dx, 0, west - dx / 2, 0, -dy, south + (rows - 0.5) * dy)


def _index_axis(at: Array) -> tuple[Array, float, float] | None:
    """Return each coordinate's index along an evenly divided axis, with its start and step; or None if it is uneven."""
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
