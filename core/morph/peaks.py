"""The prominent peaks of a survey."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array
from ..raster.smoothing import blur
from .pyramid import BlurredSurvey

SURROUNDINGS = 3.0  # in nodes: a peak's prominence is its height above the mean of this neighbourhood
LEAST_SHARE = 0.04  # of the greatest prominence; anything less is noise on a plain


def find_peaks(relief: BlurredSurvey) -> Array:
    """x, y and z, (3, peaks), the most prominent first.

    Peaks are sought after the regional slope is removed, so that a mountainside has some too.
    """
    lattice, margin = relief.lattice, int(3 * SURROUNDINGS)
    padded = np.pad(relief.z, margin, "reflect", reflect_type="odd")
    prominence = relief.z - blur(padded, SURROUNDINGS)[margin:-margin, margin:-margin]
    measured = ndimage.minimum_filter(relief.weight, 3, mode="constant") > 0
    least = max(LEAST_SHARE * prominence[measured].max(initial=0), 1e-4 * lattice.cell)
    row, column = np.nonzero(measured & (prominence == ndimage.maximum_filter(prominence, 5)) & (prominence > least))
    order = np.argsort(-prominence[row, column], kind="stable")
    row, column = row[order], column[order]
    top = prominence[row, column]
    at = (
        row + _find_parabola_top(prominence[row - 1, column], top, prominence[row + 1, column]),
        column + _find_parabola_top(prominence[row, column - 1], top, prominence[row, column + 1]),
    )
    z = ndimage.map_coordinates(relief.z, at, order=1)
    return np.array([lattice.x0 + at[1] * lattice.dx, lattice.y0 + at[0] * lattice.dy, z])


def _find_parabola_top(before: Array, top: Array, after: Array) -> Array:
    """Where the parabola through three equally spaced values peaks, relative to the middle one."""
    return (after - before) / np.maximum(2 * (2 * top - before - after), 1e-12)
