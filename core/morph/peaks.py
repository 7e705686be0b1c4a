"""A survey's prominent peaks are the features from which rough registration starts."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Points3
from ..raster.smoothing import blur
from .pyramid import BlurredSurvey

PROMINENCE_SIGMA = 3.0  # in nodes: a peak's prominence is its height above the ground blurred by this much
MIN_PROMINENCE_SHARE = 0.04  # of the greatest prominence; anything less is noise on a plain
MIN_PROMINENCE = 1e-4  # in cells, so that flat ground has no peaks
PEAK_NEIGHBOURHOOD = 5  # in nodes: the side of the square in which a peak is the most prominent


def find_peaks(survey: BlurredSurvey) -> Points3:
    """Return x, y and z of the peaks in metres, (3, peaks), the most prominent first.

    Peaks are sought after the regional slope is removed, so that a mountainside has some too.
    """
    lattice, margin = survey.lattice, int(3 * PROMINENCE_SIGMA)
    padded = np.pad(survey.z, margin, "reflect", reflect_type="odd")
    prominence = survey.z - blur(padded, PROMINENCE_SIGMA)[margin:-margin, margin:-margin]
    measured = ndimage.minimum_filter(survey.weight, 3, mode="constant") > 0
    threshold = max(MIN_PROMINENCE_SHARE * prominence[measured].max(initial=0), MIN_PROMINENCE * lattice.cell)
    is_maximum = prominence == ndimage.maximum_filter(prominence, PEAK_NEIGHBOURHOOD)
    row, column = np.nonzero(measured & is_maximum & (prominence > threshold))
    order = np.argsort(-prominence[row, column], kind="stable")
    row, column = row[order], column[order]
    top = prominence[row, column]
    at = (
        row + _find_parabola_top(prominence[row - 1, column], top, prominence[row + 1, column]),
        column + _find_parabola_top(prominence[row, column - 1], top, prominence[row, column + 1]),
    )
    z = ndimage.map_coordinates(survey.z, at, order=1)
    return np.array([lattice.x0 + at[1] * lattice.dx, lattice.y0 + at[0] * lattice.dy, z])


def _find_parabola_top(before: Array, top: Array, after: Array) -> Array:
    """Return where the parabola through three equally spaced values peaks, in nodes from the middle one."""
    return (after - before) / np.maximum(2 * (2 * top - before - after), 1e-12)
