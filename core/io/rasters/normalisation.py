"""A band as its file describes it becomes one in metres here, with its voids marked and its place settled."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.windows import Window

from ...base.arrays import Raster
from ...base.errors import InputError
from ...base.report import format_length
from ...raster.crs import (
    could_be_degrees,
    counts_depths,
    get_body_radius,
    get_horizontal_crs,
    get_metres_per_unit,
    get_vertical_unit,
    is_georeferenced,
    is_on_earth,
    parse_crs,
)
from ...raster.grid import Bounds
from ...raster.reprojection import get_cell_bounds
from ...raster.zone_prefix import settle_zone_prefix
from ..datasets import Band, cut_into_strips, get_full_window
from ..request import ReadRequest
from .downsampling import check_size
from .nodata import (
    COLLAR_NOTE,
    COLLAR_WALL,
    DOUBTFUL_WALL,
    NODATA_MARKERS,
    WALL_NOTE,
    describe_marker,
    find_undeclared_voids,
    has_zero_border,
    measure_zero_wall,
)

HEIGHTMAP_WIDTH = 5000.0
HEIGHTMAP_RELIEF = 0.2  # from black to white, as a share of the width
LIKELY_CELLS = np.array([0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000])  # few, so that epochs of one place get the same
LIKELY_SLOPE = 0.2
LARGEST_DEGREE_CELL = 0.11
SIZE_HINT = "Set Width, Black Is and White Is (--width, --lowest, --highest)."
DEGREES_NOTE = "It names no coordinate system. Its coordinates are taken to be degrees; if not, give one (--crs)."


@dataclass(frozen=True)
class _ValueRange:
    """This sums up a band's raw values."""

    low: float
    high: float
    rise: float  # from one cell to the next, on average


def normalise_band(band: Band, request: ReadRequest) -> Band:
    """Return a band whose strips are heights in metres. It has a transform, and its CRS is horizontal."""
    if min(band.shape) < 2:
        raise InputError(f"{band.name} has {band.shape[1]} x {band.shape[0]} cells. A terrain needs at least 2 x 2.")
    options, placed = request.options, band.transform is not None
    stated = (request.crs or band.crs) if placed else None
    # In a morph, a heightmap's range must not pass to a placed survey that can be no picture.
    has_range = (options.lowest, options.highest) != (0, 0) and (band.crs is None or band.white is not None)
    # In a heightmap, 65535 is white.
    is_heightmap = band.white and (has_range or band.unit or not placed)
    band = _mask_voids(band, request, () if is_heightmap or band.is_mesh else NODATA_MARKERS)
    if placed and (options.width or ((options.lowest or options.highest) and not has_range)):
        band.notes.append(
            "It gives its own size, so " + ("Width does" if has_range else "the heightmap options do") + " not apply."
        )
    if request.crs and not placed:
        band.notes.append("It has no world file, so Coordinate System (--crs) cannot place it.")
    if has_range or not placed:
        band = _size_heightmap(band, request, _scan_values(band), has_range)
    transform = band.transform
    if transform is None or not np.isfinite(transform[:6]).all() or transform.is_degenerate:
        raise InputError(f"{band.name} has a cell size of zero, or no number for it. Export it again.")
    bounds = get_cell_bounds(transform, band.shape)
    if placed and stated is None and could_be_degrees(bounds):
        values = _scan_values(band)
        if looks_like_degrees(bounds, abs(transform.determinant) ** 0.5, (values.high - values.low) * abs(band.scale)):
            stated = parse_crs("degrees")
            band.notes.append(DEGREES_NOTE)
    if band.white == 255:
        band.notes.append(
            "It has only 256 greys. If it is a shaded picture, choose the elevation file instead; "
            "if it shows steps, turn on Smooth Terraces (--smooth-terraces)."
        )
    unit = choose_height_unit(stated, band.unit, request, band.notes, band.is_depth)
    prefix, crs = settle_zone_prefix(bounds, get_horizontal_crs(stated) if stated else None, band.notes)
    transform = Affine.translation(-prefix, 0) @ transform
    radius = get_body_radius(crs) if is_georeferenced(crs) and not is_on_earth(crs) else np.inf
    scale, offset = band.scale * unit, band.offset * unit

    def strips(windows: list[Window]) -> Iterator[Raster]:
        for values in band.strips(windows):
            if (scale, offset) != (1, 0):
                values = values.astype(float) * scale + offset
            # Planetary files may give the distance from the centre.
            if np.isfinite(radius) and np.nanmax(values, initial=0) > 0.6 * radius:
                values -= radius
            yield values

    return Band(band.name, band.shape, strips, transform, crs, notes=band.notes)


def looks_like_degrees(bounds: Bounds, spacing: float, relief: float) -> bool:
    """Return whether coordinates must be degrees: as metres the ground would be a needle, or it is the whole planet."""
    width, depth = bounds[2] - bounds[0], bounds[3] - bounds[1]
    needle = spacing < LARGEST_DEGREE_CELL and relief > max(width, depth)
    return could_be_degrees(bounds) and (needle or (abs(width - 360) < 2 and abs(depth - 180) < 2))


def choose_height_unit(
    crs: CRS | None, file_unit: float | None, request: ReadRequest, notes: list[str], is_depth: bool = False
) -> float:
    """Return the metres in one unit of height, which are negative for depths.

    `file_unit` and `is_depth` are what the file says apart from its CRS.
    """
    sign = -1 if is_depth or (crs and counts_depths(crs)) else 1
    if sign < 0:
        notes.append("Its values are depths, so they are taken to lie below zero.")
    crs_unit = get_vertical_unit(crs) if crs else None
    unit = request.unit or (request.crs and crs_unit) or file_unit or crs_unit
    if unit:
        return sign * float(unit)
    horizontal = get_horizontal_crs(crs) if crs else None
    if horizontal is not None and get_metres_per_unit(horizontal) != 1:
        notes.append(
            f"It states no unit for heights, so they are taken to be in its map unit, {horizontal.units_factor[0]}. "
            "If not, set Height Unit (--height-unit)."
        )
    return sign * get_metres_per_unit(horizontal)


def _mask_voids(band: Band, request: ReadRequest, markers: tuple[int, ...]) -> Band:
    """Return a band whose strips have NaN for the no-data value and for undeclared `markers`."""
    nodata = band.nodata if request.nodata is None else request.nodata
    markers = () if request.nodata is not None and np.isnan(request.nodata) else markers

    def mask_markers(windows: list[Window]) -> Iterator[Raster]:
        for values in band.strips(windows):
            if nodata is not None and abs(nodata) < 1e30:
                values[values == values.dtype.type(nodata)] = np.nan
            voids, found = find_undeclared_voids(values, markers)
            values[voids] = np.nan
            declared = nodata is not None and abs(nodata) >= 1e30
            band.notes.extend(describe_marker(marker) for marker in found if not (declared and abs(marker) >= 1e30))
            yield values

    def mask_collar(windows: list[Window]) -> Iterator[Raster]:
        is_void = None
        for values in mask_markers(windows):
            if is_void is None and has_zero_border(values):
                # All strips must be judged alike, also one that is all zero.
                lowest, usual = measure_zero_wall([values] if len(windows) == 1 else mask_markers(windows))
                is_void = lowest * abs(band.scale) > COLLAR_WALL
                if is_void or usual * abs(band.scale) > DOUBTFUL_WALL:
                    band.notes.append(COLLAR_NOTE if is_void else WALL_NOTE)
            if is_void:
                values[values == 0] = np.nan
            yield values

    return replace(band, strips=mask_collar if markers and nodata != 0 and band.white != 255 else mask_markers)


def _scan_values(band: Band) -> _ValueRange:
    """Read the whole band, and return the range of its values and their mean step."""
    check_size(band.name, get_full_window(band))
    low, high, rises = np.inf, -np.inf, []
    for values in band.strips(cut_into_strips(get_full_window(band))):
        low, high = np.nanmin(values, initial=low), np.nanmax(values, initial=high)
        steps = np.abs(np.diff(values[:: len(values) // 100 + 1]))
        rises.append(steps[np.isfinite(steps)])
    rise = np.concatenate(rises)
    return _ValueRange(float(low), float(high), float(rise.mean()) if len(rise) else 0.0)


def _size_heightmap(band: Band, request: ReadRequest, values: _ValueRange, has_range: bool) -> Band:
    """Return the heightmap with the width and the heights that the artist gave, or with ones that look like land."""
    options, (rows, columns) = request.options, band.shape
    fraction = values.low > -1.01 and values.high < 1.01 and band.white is None
    # A picture that uses only its darkest greys holds metres.
    shaded = band.unit is None and request.unit is None and band.scale == 1
    shaded &= fraction or values.high > (band.white or np.inf) / 7 or band.white == 255
    likely = values.rise * abs(band.scale) * (request.unit or band.unit or 1) / LIKELY_SLOPE or 1.0
    likely = float(LIKELY_CELLS[np.argmin(np.abs(np.log(LIKELY_CELLS / likely)))]) * (columns - 1)
    width = options.width or (HEIGHTMAP_WIDTH if shaded or has_range else likely)
    heights = "its values are taken as heights"
    if shaded or has_range:
        black, white = (0.0, band.white or 1.0) if band.white or fraction else (values.low, values.high)
        highest = options.highest if options.highest > options.lowest else options.lowest + HEIGHTMAP_RELIEF * width
        scale = (highest - options.lowest) / ((white - black) or 1)
        band = replace(band, scale=scale, offset=options.lowest - black * scale, unit=1.0)
        heights = f"black to white is {options.lowest:,.0f} to {highest:,.0f} m"
    if band.transform is not None:
        band.notes.append(f"It is taken for a heightmap, and {heights}.")
        return band
    if not options.width or (shaded and not has_range):
        band.notes.append(f"It gives no size, so it is made {format_length(width)} wide, and {heights}. {SIZE_HINT}")
    cell = width / (columns - 1)
    return replace(band, transform=Affine(cell, 0, -cell / 2, 0, -cell, (rows - 0.5) * cell))
