"""These functions find the voids that a file does not declare."""

from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from ...base.arrays import Array, Raster

# What programs write for "no data". The small ones are also real depths of the sea floor.
NODATA_MARKERS = (-999, -9999, -10000, -32767, -32768, -99999, -999999, 32767, 65535)
IMPOSSIBLE = 1e8
SEA_FLOOR_STEP = 100  # a cell this close in height to a neighbour lies on the same ground
# Metres from zero to the nearest height of all the land. A coast comes down to its sea somewhere; a collar does not.
COLLAR_WALL, DOUBTFUL_WALL = 40.0, 3.0
COLLAR_NOTE = "The zeros around it are taken to mark voids. If they are ground, set No-Data Value (--nodata none)."
WALL_NOTE = "It has zeros along its edge, below a wall. If they are no sea, set No-Data Value (--nodata 0)."
WALL_STEPS = 4  # a wall is this many times as high as the ground's usual step from cell to cell, at the least


def find_undeclared_voids(values: Raster, markers: tuple[int, ...] = NODATA_MARKERS) -> tuple[Raster, list[float]]:
    """Return the mask of the raw `values` that hold a no-data marker, and which markers those are."""
    voids = np.abs(values) > IMPOSSIBLE
    found = [float(values[voids][0])] if voids.any() else []
    low, high = np.nanmin(values, initial=np.inf), np.nanmax(values, initial=-np.inf)
    for marker in markers:
        marked = values == marker if low <= marker <= high else None
        if marked is None or not marked.any():
            continue
        if (np.abs(values[~marked] - marker) < abs(marker) / 4).any():
            marked &= ~_find_real_ground(marked, np.where(voids | np.isin(values, markers), np.nan, values), marker)
        if marked.any():
            voids |= marked
            found.append(marker)
    return voids, found


def find_void_points(z: Array, markers: tuple[int, ...] = NODATA_MARKERS) -> tuple[Array, list[float]]:
    """Return the mask of void heights, (n,), in no order, and their markers. One is real only among like heights."""
    real = ~np.isin(z, markers)
    absent = [m for m in markers if (z == m).any() and not (np.abs(z[real] - m) < abs(m) / 50).any()]
    impossible = np.abs(z) > IMPOSSIBLE
    return np.isin(z, absent) | impossible, [*absent, *z[impossible][:1]]


def has_zero_border(values: Raster) -> bool:
    """Return whether zeros lie side by side along the border, or along the voids that surround the values."""
    zeros = values == 0
    if not zeros.any():
        return False
    outside = ndimage.binary_dilation(np.isnan(values), border_value=1)
    return bool((zeros & outside).sum() > 2)


def measure_zero_wall(strips: Iterable[Raster]) -> tuple[float, float]:
    """Return how far all other values stay from zero, and how far half of those beside a zero do.

    Either is 0 if that is hardly more than from one cell to the next.
    """
    nearest, rims, steps = [np.inf], [np.empty(0)], [0.0]
    for values in strips:
        land = np.where(values == 0, np.nan, values)
        known = land[np.isfinite(land)]
        if known.size:
            nearest.append(np.quantile(np.abs(known), 0.001) if known.min() * known.max() > 0 else 0)
            rims.append(np.abs(land[ndimage.binary_dilation(values == 0) & np.isfinite(land)]))
            rises = np.abs(np.diff(land[:: len(land) // 200 + 1]))
            steps.append(np.nanmean(rises) if np.isfinite(rises).any() else 0)
    rim = np.concatenate(rims)
    lowest, usual = (
        float(each) if WALL_STEPS * max(steps) < each < np.inf else 0.0
        for each in (min(nearest), np.median(rim) if rim.size else 0)
    )
    return lowest, usual


def describe_marker(marker: float) -> str:
    """Return the note that tells the user that `marker` is taken for no data."""
    return f"The value {marker:g} is taken to mark voids."


def _find_real_ground(marked: Raster, others: Raster, marker: int) -> Raster:
    """Return the mask of the patches that, along most of their rim, are no pit or spike beside the ground around."""
    patches, count = ndimage.label(marked, np.ones((3, 3)))
    unknown = np.isnan(others)
    low = ndimage.minimum_filter(np.where(unknown, np.inf, others), 3)[marked]
    high = ndimage.maximum_filter(np.where(unknown, -np.inf, others), 3)[marked]
    on_rim = np.isfinite(low)
    low, high, patch = low[on_rim], high[on_rim], patches[marked][on_rim]
    slack = high - low + SEA_FLOOR_STEP
    fitting = (marker > low - slack) & (marker < high + slack)
    real = np.bincount(patch, fitting, count + 1) > 0.7 * np.bincount(patch, minlength=count + 1)
    return real[patches]
