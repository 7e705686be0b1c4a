"""Bands are read here a strip at a time, cropped and averaged down, so memory follows the result, not the file."""

import numpy as np
from rasterio import Affine
from rasterio.windows import Window
from scipy import sparse

from ...base.arrays import Raster
from ...base.errors import InputError
from ...base.progress import Progress, ignore_progress
from ...raster.grid import Lattice
from ...raster.reprojection import CropArea, SourceRaster, find_pixel_window, get_cell_bounds
from ..datasets import Band, cut_into_strips, get_full_window

MAX_CELLS = 4_000_000_000  # a few minutes of reading
LONGEST_SIDE = 2_000_000


def check_size(name: str, window: Window) -> None:
    """Raise InputError if `window` has too many cells to read."""
    if window.width * window.height > MAX_CELLS or max(window.width, window.height) > LONGEST_SIDE:
        raise InputError(
            f"{name} announces {window.width:,} x {window.height:,} cells, and the limit is {MAX_CELLS:,} in all. "
            "If its header is right, choose a part with Crop (--bbox)."
        )


def find_crop_window(band: Band, area: CropArea | None) -> Window | None:
    """Return the window of the cells of `band` that cover `area`, or None if none do."""
    if area is None:
        return get_full_window(band)
    middle = sum(get_cell_bounds(band.transform, band.shape)[0::2]) / 2
    return find_pixel_window(area.sample_in_crs(band.name, band.crs, middle), band.transform, band.shape)


def read_band(band: Band, window: Window, budget: int, progress: Progress = ignore_progress) -> SourceRaster:
    """Return a window of `band`, which is in metres, averaged down to fit `budget` cells."""
    check_size(band.name, window)
    shape = Lattice(0, 0, 1, 1, window.height, window.width).coarsen_to(budget).shape
    z = read_averaged(band, window, shape, progress)
    notes, reduced = list(dict.fromkeys(band.notes)), shape != (window.height, window.width)
    if reduced:
        notes.append(
            f"Its {window.width:,} x {window.height:,} cells are averaged down to {shape[1]:,} x {shape[0]:,} "
            "to fit the vertex budget."
        )
    return SourceRaster(band.name, z, scale_transform(band.transform, window, shape), band.crs, tuple(notes), reduced)


def scale_transform(transform: Affine, window: Window, shape: tuple[int, int]) -> Affine:
    """Return the geotransform of `window` once it is resampled to `shape`."""
    return transform @ Affine(window.width / shape[1], 0, window.col_off, 0, window.height / shape[0], window.row_off)


def read_averaged(band: Band, window: Window, shape: tuple[int, int], progress: Progress = ignore_progress) -> Raster:
    """Return the mean of the known values in each cell of `shape`. A cell that is mostly void is NaN."""
    same = shape == (window.height, window.width)
    down, across = _weigh_overlaps(window.height, shape[0]).tocsc(), _weigh_overlaps(window.width, shape[1])
    total, weight = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    strips = cut_into_strips(window)
    for strip, values in zip(strips, band.strips(strips), strict=True):
        top = strip.row_off - window.row_off
        progress(top / window.height, f"Reading {band.name}")
        rows, voids = slice(top, top + strip.height), np.isnan(values)
        values[voids] = 0
        if same:
            total[rows], weight[rows] = values, ~voids
            continue
        part = down[:, rows].tocsr()
        reached = np.flatnonzero(np.diff(part.indptr))
        for sums, terms in ((total, values), (weight, (~voids).astype(np.float32))):
            sums[reached] += (across @ (part[reached] @ terms).T).T
    return total / np.where(weight >= 0.5, weight, np.float32(np.nan))


def _weigh_overlaps(cells: int, merged: int) -> sparse.csr_array:
    """Return the share of each merged cell, (merged, cells), that each cell makes up along one axis."""
    edges = np.union1d(np.arange(cells + 1, dtype=np.int64) * merged, np.arange(merged + 1, dtype=np.int64) * cells)
    shares = (np.diff(edges) / cells).astype(np.float32)
    return sparse.csr_array((shares, (edges[:-1] // cells, edges[:-1] // merged)), (merged, cells))
