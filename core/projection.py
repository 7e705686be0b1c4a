"""From a raster in its own coordinates to a north-up grid in true metres."""

from dataclasses import dataclass

import numpy as np
from rasterio import Affine, warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.errors import RasterioError
from rasterio.windows import Window
from scipy.interpolate import RectBivariateSpline

from . import georef
from .errors import InputError
from .georef import Survey
from .grid import Array, Bounds, Grid, Lattice
from .resampling import CubicHeights
from .smoothing import blur, continued

KNOTS = 97


class OutOfRange(InputError):
    """The data lies too far from where a projection is meant to be used."""


@dataclass(frozen=True)
class Raster:
    """Heights in metres, on cells that `transform` places in `crs`."""

    name: str
    z: Array
    transform: Affine
    crs: CRS | None
    notes: tuple[str, ...] = ()
    reduced: bool = False  # averaged down from finer cells

    @property
    def centre(self) -> tuple[float, float]:
        return _apply(self.transform, self.z.shape[1] / 2, self.z.shape[0] / 2)


@dataclass(frozen=True)
class Area:
    bounds: Bounds
    crs: str | None  # None: the raster's own coordinates, in metres


def _apply(transform: Affine, column: Array | float, row: Array | float) -> tuple:
    a, b, c, d, e, f = transform[:6]
    return a * column + b * row + c, d * column + e * row + f


def _outline(bounds: Bounds) -> tuple[Array, Array]:
    """Points over a box; enough of them to follow its edges through any projection."""
    x, y = np.meshgrid(np.linspace(bounds[0], bounds[2], 33), np.linspace(bounds[1], bounds[3], 33))
    return x.ravel(), y.ravel()


def pixels_within(area: Area, transform: Affine, crs: CRS | None, shape: tuple[int, int]) -> Window | None:
    """The cells of a raster that cover `area`, or None if fewer than 2 x 2 do."""
    x, y = _outline(area.bounds)
    if area.crs and georef.is_placed(crs):
        x, y = np.array(warp.transform(area.crs, crs, x, y))
    else:
        x, y = x / georef.metres_per_unit(crs), y / georef.metres_per_unit(crs)
    column, row = _apply(~transform, x, y)
    (top, bottom), (left, right) = (
        np.clip([np.floor(at.min() + 1e-6), np.ceil(at.max() - 1e-6)], 0, count).astype(int).tolist()
        for at, count in ((row, shape[0]), (column, shape[1]))
    )
    return Window(left, top, right - left, bottom - top) if min(right - left, bottom - top) >= 2 else None


def natural_crs(raster: Raster) -> str | None:
    """The CRS in which `raster` is best shown by itself."""
    if not georef.is_placed(raster.crs):
        return None
    try:
        return georef.srid(georef.working_crs(raster.crs, *raster.centre))
    except (CPLE_BaseError, RasterioError, ValueError) as error:
        raise InputError(
            f"{raster.name} has coordinates that do not fit its coordinate system. Check how it was exported."
        ) from error


def keeps_nodes(raster: Raster, crs: str | None) -> bool:
    """Whether `crs` differs from the raster's own by no more than its unit."""
    own = raster.crs
    if own is None or crs is None or not georef.is_placed(own):
        return True
    return bool(own.is_projected and georef.srid(georef.in_metres(own)) == crs)


def project(raster: Raster, crs: str | None, budget: int) -> Survey:
    """`raster` in the coordinates of `crs`. It keeps its nodes unless it has to be reprojected or turned."""
    notes, transform = list(raster.notes), raster.transform
    own = raster.crs if georef.is_placed(raster.crs) else None
    if own is None and crs is not None:
        notes.append(f"It names no coordinate system, so it is taken to be in {crs}.")
    if keeps_nodes(raster, crs):
        transform, own = Affine(*np.multiply(transform[:6], georef.metres_per_unit(raster.crs))), None
    if own is None and abs(transform.b) + abs(transform.d) < 1e-9 * abs(transform.a):
        return Survey(raster.name, _north_up(raster.z, transform), crs, tuple(notes))
    try:
        grid = _warped(raster.z, transform, own, crs, budget)
    except (CPLE_BaseError, RasterioError, ValueError, OverflowError) as error:
        raise OutOfRange(
            f"{raster.name} lies outside the range of the scene's {crs}. Use a new scene for it."
        ) from error
    return Survey(raster.name, grid, crs, tuple(notes))


def _north_up(z: Array, transform: Affine) -> Grid:
    rows, columns = z.shape
    x, y = _apply(transform, np.array([0.5, columns - 0.5]), np.array([0.5, rows - 0.5]))
    z = z[:: 1 if transform.e > 0 else -1, :: 1 if transform.a > 0 else -1]
    lattice = Lattice(float(x.min()), float(y.min()), abs(float(transform.a)), abs(float(transform.e)), rows, columns)
    return Grid(np.ascontiguousarray(z), lattice)


def north_up_transform(lattice: Lattice) -> Affine:
    """The transform of a raster whose cell centres are the nodes, with the northern row first."""
    return Affine(lattice.dx, 0, lattice.x0 - lattice.dx / 2, 0, -lattice.dy, lattice.bounds[3] + lattice.dy / 2)


def _warped(z: Array, transform: Affine, own: CRS | None, crs: str | None, budget: int) -> Grid:
    """Resample to square cells of the same area. GDAL's warper would misplace them by up to an eighth of a cell."""

    def moved(source: CRS | str | None, target: CRS | str | None, x: Array, y: Array) -> Array:
        points = np.array(warp.transform(source, target, x, y) if own else (x, y))
        if not np.isfinite(points).all():
            raise ValueError("outside the projection")
        return points

    rows, columns = z.shape
    x, y = moved(own, crs, *_apply(transform, *_outline((0.5, 0.5, columns - 0.5, rows - 0.5))))
    corner = moved(own, crs, *_apply(transform, columns / 2 + np.array([0, 1, 0]), rows / 2 + np.array([0, 0, 1])))
    steps = corner[:, 1:] - corner[:, :1]
    cell = float(f"{np.sqrt(abs(np.linalg.det(steps))):.4g}")
    lattice = Lattice(0, 0, cell, cell, 1, 1).covering((x.min(), y.min(), x.max(), y.max())).within(budget)
    if min(lattice.shape) < 2:
        lattice = Lattice(x.min(), y.min(), np.ptp(x), np.ptp(y), 2, 2)

    # A projection is smooth, so it is evaluated at a few nodes and interpolated between them.
    xs, ys = (np.linspace(at[0], at[-1], KNOTS) for at in (lattice.xs, lattice.ys))
    x, y = moved(crs, own, *np.reshape(np.meshgrid(xs, ys), (2, -1)))
    if own is not None and own.is_geographic:
        middle = _apply(transform, columns / 2, rows / 2)[0]
        x = (x - middle + 180) % 360 - 180 + middle
    column, row = (
        RectBivariateSpline(ys, xs, at.reshape(KNOTS, KNOTS) - 0.5)(lattice.ys, lattice.xs)
        for at in _apply(~transform, x, y)
    )
    merged = lattice.cell / np.hypot(*steps)[::-1]
    if merged.max() > 1.5:  # as in degrees near a pole, where cells are narrow
        sigmas = 0.4 * np.sqrt(np.maximum(merged**2 - 1, 0))
        z = np.where(np.isnan(z), z, blur(continued(z), (sigmas[0], sigmas[1])))
    return Grid(CubicHeights(z).at(row, column), lattice)
