"""Reprojection leads from a raster in its own coordinates to a north-up grid in true metres."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from rasterio import Affine, warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.errors import RasterioError
from rasterio.windows import Window
from scipy.interpolate import RectBivariateSpline

from ..base.arrays import Array, Points2, Raster
from ..base.errors import InputError
from .crs import (
    choose_working_crs,
    format_srid,
    get_geographic_crs,
    get_metres_per_unit,
    is_georeferenced,
    make_metric_crs,
)
from .grid import Bounds, Grid, Lattice, measure_bounds
from .resampling import CubicHeights
from .smoothing import blur, fill_nodata

KNOTS = 97  # along each axis: the points at which a projection is evaluated, to be interpolated between
DEGREES = "degrees"  # longitude and latitude, on whichever planet the data lies
_FAILURES = (CPLE_BaseError, RasterioError, ValueError, OverflowError)


class OutOfRangeError(InputError):
    """The data lies too far from where a projection is meant to be used."""


@dataclass(frozen=True)
class SourceRaster:
    """This holds heights in metres, on cells that `transform` places in `crs`."""

    name: str
    z: Raster
    transform: Affine
    crs: CRS | None
    notes: tuple[str, ...] = ()
    reduced: bool = False  # averaged down from finer cells

    @property
    def bounds(self) -> Bounds:
        """Return the box around the cells' outer edges, in the raster's own coordinates."""
        return get_cell_bounds(self.transform, self.z.shape)


@dataclass(frozen=True)
class CropArea:
    """This is the box to which the user crops the data."""

    bounds: Bounds
    crs: str | None  # None: the data's own coordinates, in metres

    def sample_in_crs(self, name: str, crs: CRS | None, near_x: float) -> Points2:
        """Return points over the area, in the coordinates of data that lies around `near_x`."""
        if crs is None or not is_georeferenced(crs) or not self.crs:
            if self.crs == DEGREES:
                raise InputError(
                    f"{name} does not say where it lies, so it cannot be cropped in degrees. "
                    "Give its Coordinate System (--crs), or leave out Crop (--bbox)."
                )
            return sample_box(self.bounds) / get_metres_per_unit(crs)
        with guard_projection(name, crs):
            points = transform_points(
                get_geographic_crs(crs) if self.crs == DEGREES else self.crs, crs, sample_box(self.bounds)
            )
        if crs.is_geographic:  # longitudes may run from 0 to 360, or across the date line
            points[0] = _wrap_longitudes(points[0], _wrap_longitudes(points[0, points.shape[1] // 2], near_x))
        return points


def _wrap_longitudes(longitudes: Array, middle: Array | float) -> Array:
    """Return `longitudes` moved by whole turns to within about 180 degrees of `middle`."""
    return longitudes - 360 * np.round((longitudes - middle) / 360.001)


def apply_affine(transform: Affine, column: Array | float, row: Array | float) -> Array:
    """Return x and y, (2, ...), of fractional columns and rows."""
    a, b, c, d, e, f = transform[:6]
    return np.array([a * column + b * row + c, d * column + e * row + f])


def sample_box(bounds: Bounds) -> Points2:
    """Return points over a box, enough of them to follow its edges through any projection."""
    return np.reshape(np.meshgrid(np.linspace(*bounds[0::2], 33), np.linspace(*bounds[1::2], 33)), (2, -1))


def get_cell_bounds(transform: Affine, shape: tuple[int, ...]) -> Bounds:
    """Return the box around the outer edges of the cells of a raster of `shape`."""
    return measure_bounds(apply_affine(transform, *sample_box((0, 0, shape[1], shape[0]))))


def transform_points(source: CRS | str | None, target: CRS | str | None, points: Points2) -> Points2:
    """Return `points` in another CRS. Where either CRS is not georeferenced, only the unit changes."""
    own, other = (CRS.from_user_input(crs) if crs else None for crs in (source, target))
    if not (is_georeferenced(own) and is_georeferenced(other)):
        return points * (get_metres_per_unit(own) / get_metres_per_unit(other))
    if own == other:
        return points.copy()
    # rasterio answers in lists, which take ten times the memory.
    parts = np.array_split(points, points.shape[1] // 500_000 + 1, axis=1)
    points = np.concatenate([warp.transform(own, other, *np.ascontiguousarray(part)) for part in parts], axis=1)
    if not np.isfinite(points).all():
        raise ValueError("outside the projection")
    return points


def measure_north(crs: str | None, place: tuple[float, float]) -> float:
    """Return true north at a place on a map, in radians anticlockwise from its Y axis. With no known CRS, it is 0."""
    if not crs or not is_georeferenced(own := CRS.from_user_input(crs)):
        return 0.0
    degrees = transform_points(own, get_geographic_crs(own), np.reshape(place, (2, 1)))
    ends = degrees + np.array([[0, 0], [-1e-4, 0] if degrees[1, 0] > 0 else [0, 1e-4]])
    east, north = np.diff(transform_points(get_geographic_crs(own), own, ends))[:, 0]
    return float(np.arctan2(-east, north))


@contextmanager
def guard_projection(name: str, crs: CRS | str | None) -> Iterator[None]:
    """Turn a failure to project the data called `name` into an OutOfRangeError."""
    try:
        yield
    except _FAILURES as error:
        label = format_srid(crs) if isinstance(crs, CRS) else crs
        raise OutOfRangeError(f"{name} lies outside the range of {label}. Use a new scene for it.") from error


def find_pixel_window(points: Points2, transform: Affine, shape: tuple[int, int]) -> Window | None:
    """Return the cells of a raster that cover `points`, or None if none do."""
    column, row = apply_affine(~transform, *points)
    (top, bottom), (left, right) = (
        np.clip([np.floor(at.min() + 1e-6), np.ceil(at.max() - 1e-6)], 0, count).astype(int).tolist()
        for at, count in ((row, shape[0]), (column, shape[1]))
    )
    return Window(left, top, right - left, bottom - top) if min(right - left, bottom - top) >= 1 else None


def choose_native_crs(name: str, crs: CRS | None, bounds: Bounds) -> str | None:
    """Return the CRS in which data within `bounds` is best shown by itself, or None if it is not georeferenced."""
    if not is_georeferenced(crs):
        return None
    try:
        return format_srid(choose_working_crs(crs, bounds))
    except _FAILURES as error:
        raise InputError(
            f"{name} has coordinates that do not fit its coordinate system. Give the right one (--crs)."
        ) from error


def keeps_nodes(own: CRS | None, crs: str | None) -> bool:
    """Return whether `crs` differs from `own` by no more than its unit."""
    if own is None or crs is None or not is_georeferenced(own):
        return True
    if not own.is_projected:
        return False
    srid = format_srid(make_metric_crs(own))
    return crs in (srid, re.sub(r" \+towgs84=\S+", "", srid))  # the first release stored no datum shift


def _scale_to_metres(raster: SourceRaster, crs: str | None) -> SourceRaster:
    """Return the raster in metres and without a CRS if that is all that `crs` asks, and otherwise as it is."""
    if not keeps_nodes(raster.crs, crs):
        return raster
    return replace(raster, transform=Affine.scale(get_metres_per_unit(raster.crs)) @ raster.transform, crs=None)


def to_north_up(raster: SourceRaster, crs: str | None) -> Grid | None:
    """Return the raster as a grid, node for node, or None if it has to be reprojected or rotated."""
    raster = _scale_to_metres(raster, crs)
    transform, (rows, columns) = raster.transform, raster.z.shape
    if raster.crs is not None or abs(transform.b) + abs(transform.d) > 1e-9 * abs(transform.a):
        return None
    x, y = apply_affine(transform, np.array([0.5, columns - 0.5]), np.array([0.5, rows - 0.5]))
    z = raster.z[:: 1 if transform.e > 0 else -1, :: 1 if transform.a > 0 else -1]
    lattice = Lattice(float(x.min()), float(y.min()), abs(float(transform.a)), abs(float(transform.e)), rows, columns)
    return Grid(np.ascontiguousarray(z), lattice)


def make_north_up_transform(lattice: Lattice) -> Affine:
    """Return the transform of a raster whose cell centres are the nodes, with the northern row first."""
    return Affine(lattice.dx, 0, lattice.x0 - lattice.dx / 2, 0, -lattice.dy, lattice.bounds[3] + lattice.dy / 2)


def locate_cells(raster: SourceRaster, crs: str | None, column: Array, row: Array) -> Points2:
    """Return where the centres of cells lie in `crs`, (2, cells)."""
    raster = _scale_to_metres(raster, crs)
    return transform_points(raster.crs, crs, apply_affine(raster.transform, column + 0.5, row + 0.5))


def _measure_cell_steps(raster: SourceRaster, crs: str | None) -> Array:
    """Return the vectors from the middle cell to the next column and row, as the columns of a 2 x 2 matrix."""
    rows, columns = raster.z.shape
    corner = locate_cells(raster, crs, (columns - 2) / 2 + np.array([0, 1, 0]), (rows - 2) / 2 + np.array([0, 0, 1]))
    return corner[:, 1:] - corner[:, :1]


def choose_lattice(raster: SourceRaster, crs: str | None) -> Lattice:
    """Return the raster's own nodes if it can keep them, and otherwise square cells of the same area."""
    own = to_north_up(raster, crs)
    if own is not None:
        return own.lattice
    rows, columns = raster.z.shape
    west, south, east, north = measure_bounds(locate_cells(raster, crs, *sample_box((0, 0, columns - 1, rows - 1))))
    cell = float(f"{np.sqrt(abs(np.linalg.det(_measure_cell_steps(raster, crs)))):.4g}")
    lattice = Lattice(0, 0, cell, cell, 1, 1).extend_over((west, south, east, north))
    return lattice if min(lattice.shape) > 1 else Lattice(west, south, east - west or cell, north - south or cell, 2, 2)


def resample(raster: SourceRaster, crs: str | None, lattice: Lattice) -> Raster:
    """Return heights at the nodes of `lattice`. GDAL's warper would misplace them by up to an eighth of a cell."""
    cell_ratio = lattice.cell / np.hypot(*_measure_cell_steps(raster, crs))[::-1]
    raster = _scale_to_metres(raster, crs)
    # A projection is smooth, so it is evaluated at a few nodes and interpolated between them.
    xs, ys = (np.linspace(at[0], at[-1], KNOTS) for at in (lattice.xs, lattice.ys))
    knots = np.reshape(np.meshgrid(xs, ys), (2, -1))
    geographic, middle = raster.crs is not None and raster.crs.is_geographic, sum(raster.bounds[0::2]) / 2
    x, y = transform_points(crs, raster.crs, knots)
    # It is not smooth around a pole, nor where the planet's ends meet.
    if geographic and np.ptp(_wrap_longitudes(x, middle)) > 180:
        x, y = transform_points(crs, raster.crs, lattice.nodes().reshape(2, -1)).reshape(2, *lattice.shape)
        column, row = apply_affine(~raster.transform, _wrap_longitudes(x, middle), y) - 0.5
    else:
        column, row = (
            RectBivariateSpline(ys, xs, at.reshape(KNOTS, KNOTS) - 0.5)(lattice.ys, lattice.xs)
            for at in apply_affine(~raster.transform, _wrap_longitudes(x, middle) if geographic else x, y)
        )
    z = raster.z
    if cell_ratio.max() > 1.5:  # larger cells were asked for, or these are degrees near a pole, where cells are narrow
        sigmas = 0.4 * np.sqrt(np.maximum(cell_ratio**2 - 1, 0))
        z = np.where(np.isnan(z), z, blur(fill_nodata(z), (sigmas[0], sigmas[1])))
    return CubicHeights(z).at(row, column)
