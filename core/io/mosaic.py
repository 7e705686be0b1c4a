"""The rasters of a survey are put here into a scene's coordinate system, on one lattice."""

from dataclasses import replace

import numpy as np
from rasterio import Affine
from rasterio.crs import CRS
from scipy import ndimage

from ..base.arrays import Raster
from ..base.errors import InputError
from ..base.report import format_length
from ..gridding.interpolation import interpolate
from ..raster.crs import get_body_radius, is_georeferenced, is_on_earth, is_web_mercator
from ..raster.grid import Grid, Lattice, unite_bounds
from ..raster.reprojection import SourceRaster, choose_lattice, guard_projection, locate_cells, resample, to_north_up
from ..raster.survey import Survey
from ..raster.zone_prefix import find_zone_prefix
from .options import FileOptions
from .surveys import RawSurvey

FEATHER = 8  # nodes over which one tile gives way to another
EARTHLY_HEIGHTS = (-11_100, 8_900)
WIDEST_FLAT_MAP = 2_000_000  # metres


def project_survey(raw: RawSurvey, crs: str | None, options: FileOptions) -> Survey:
    """Return the survey as one grid in `crs`, in metres.

    The nodes stay as they are, unless they must be reprojected, turned, joined or given another cell size.
    """
    rasters = [_drop_zone_prefix(raster, crs) for raster in raw.rasters]
    notes = [*raw.notes, *(note for raster in rasters for note in raster.notes)]
    if crs is not None and not all(is_georeferenced(raster.crs) for raster in rasters):
        notes.append(f"It names no coordinate system, so it is taken to be in {crs}.")
    with guard_projection(raw.name, crs):
        lattices = [choose_lattice(raster, crs) for raster in rasters]
        lattice = _choose_mosaic_lattice(lattices, raw.reduced, options, notes)
        grid = to_north_up(rasters[0], crs) if len(rasters) == 1 and lattice == lattices[0] else None
        if grid is None:
            layers = [
                (_resample_tile(raster, native, crs, lattice, options.method), native)
                for raster, native in zip(rasters, lattices, strict=True)
            ]
            grid = Grid(layers[0][0] if len(layers) == 1 else _feather_tiles(layers), lattice)
    if not grid.area:
        raise InputError(
            f"{raw.name} has no four heights side by side, so no face can be made. Check the file, Crop and Cell Size."
        )
    return Survey(raw.name, grid, crs, tuple(dict.fromkeys(notes + _list_warnings(grid, raw, crs))))


def _drop_zone_prefix(raster: SourceRaster, crs: str | None) -> SourceRaster:
    """Return a raster that names no CRS without the zone of `crs` in front of its eastings."""
    prefix = find_zone_prefix(raster.bounds, CRS.from_user_input(crs)) if crs and raster.crs is None else 0
    return replace(raster, transform=Affine.translation(-prefix, 0) @ raster.transform) if prefix else raster


def _choose_mosaic_lattice(lattices: list[Lattice], reduced: bool, options: FileOptions, notes: list[str]) -> Lattice:
    """Return the lattice over all tiles, with the finest tile's cells or those asked for, within the vertex budget."""
    finest = min(lattices, key=lambda lattice: lattice.cell)
    bounds, cell = unite_bounds([lattice.bounds for lattice in lattices]), options.cell
    wanted = finest if len(lattices) == 1 else finest.extend_over(bounds)
    if cell and not np.allclose([finest.dx, finest.dy], cell, rtol=1e-6, atol=0):
        asked = replace(finest, dx=cell, dy=cell).extend_over(bounds)
        if not asked.fits(options.vertex_budget):
            notes.append(f"Cells of {format_length(cell)} would not fit the vertex budget.")
        # What already fills the budget gains nothing from being resampled.
        wanted = wanted if reduced and cell < finest.cell else asked
    if min(wanted.shape) < 2:
        return replace(wanted, rows=max(wanted.rows, 2), columns=max(wanted.columns, 2))
    return wanted.coarsen_to(options.vertex_budget)


def _resample_tile(raster: SourceRaster, native: Lattice, crs: str | None, lattice: Lattice, method: str) -> Raster:
    """Return a tile's heights in metres on `lattice`, with NaN off the tile. `native` is its own lattice in `crs`."""
    z = resample(raster, crs, lattice)
    row, column = np.nonzero(np.isfinite(raster.z))
    if method == "auto" or lattice.cell > 1.01 * native.cell or min(len(np.unique(row)), len(np.unique(column))) < 2:
        return z
    points = np.concatenate([locate_cells(raster, crs, column, row), raster.z[row, column][None]])
    return interpolate(points, lattice, np.isfinite(z), method)


def _feather_tiles(layers: list[tuple[Raster, Lattice]]) -> Raster:
    """Return the tiles' heights as one raster. Where they overlap, the finer one counts, and fades out at its edge."""
    result = np.full_like(layers[0][0], np.nan)
    for z, _ in sorted(layers, key=lambda layer: -layer[1].cell):
        known = np.isfinite(z)
        inside = ndimage.distance_transform_cdt(known) if not known.all() else FEATHER
        share = np.minimum(inside / FEATHER, 1, dtype=np.float32)
        result = np.where(known, np.where(np.isnan(result), z, result + share * (z - result)), result)
    return result


def _list_warnings(grid: Grid, raw: RawSurvey, crs: str | None) -> list[str]:
    """Return what an artist should hear before they take the terrain for true."""
    low, high, warnings = float(np.nanmin(grid.z)), float(np.nanmax(grid.z)), []
    on_earth = not is_georeferenced(raw.crs) or is_on_earth(raw.crs)
    if low == high:
        warnings.append(f"It is flat: every height is {low:g} m.")
    elif on_earth and not EARTHLY_HEIGHTS[0] < low < high < EARTHLY_HEIGHTS[1]:
        warnings.append(
            f"No ground on Earth runs from {low:,.0f} to {high:,.0f} m. "
            "Check Height Unit (--height-unit) and No-Data Value (--nodata)."
        )
    west, south, east, north = grid.lattice.bounds
    if crs and max(east - west, north - south) > WIDEST_FLAT_MAP:
        warnings.append(
            "No flat map of so much of a planet is true to size everywhere. Crop (--bbox) gives true metres."
        )
    elif crs and is_web_mercator(CRS.from_user_input(crs)):
        stretch = np.cosh((south + north) / 2 / get_body_radius(CRS.from_user_input(crs)))
        warnings.append(f"The scene is in Web Mercator, which makes the ground {stretch:.2f} times as wide as it is.")
    return warnings
