"""Ground that an epoch did not measure takes its heights from the epochs around it."""

import numpy as np

from ..base.arrays import RasterStack
from ..raster.smoothing import fill_nodata, measure_distance_outside
from .rigid_motion import RigidMotion

MIN_FADE_DISTANCE = 12  # in cells: beyond a survey's outline, a small change falls to 1 / e over this distance
FADE_SLOPE = 0.25  # rise over run: a larger change fades further out, so as to add about this slope


def fill_epoch_gaps(epochs: list[RasterStack], datums: list[RigidMotion], cell: float) -> None:
    """Fill, in place, the NaN heights of vertices (3, rows, columns) that have a height in any epoch."""
    for earlier, later, datum in zip(epochs, epochs[1:], datums, strict=False):
        _fill_from_epoch(later, earlier, datum, cell)
    for later, earlier, datum in zip(epochs[::-1], epochs[-2::-1], datums[::-1], strict=False):
        _fill_from_epoch(earlier, later, datum.invert(), cell)


def _fill_from_epoch(epoch: RasterStack, reference: RasterStack, datum: RigidMotion, cell: float) -> None:
    """Fill the gaps of `epoch` from `reference`. Their difference is continued into a gap, so its edge has no step."""
    missing = np.isnan(epoch[2]) & np.isfinite(reference[2])
    if not missing.any():
        return
    unchanged = datum(reference)[2]
    change = epoch[2] - unchanged
    compared = np.isfinite(change)
    change = fill_nodata(change)[missing]
    # Across a hole the change is interpolated. Beyond a survey's outline nothing says that it goes on, so it fades.
    fade_distance = MIN_FADE_DISTANCE + np.abs(change) / (FADE_SLOPE * cell)
    change *= np.exp(-((measure_distance_outside(compared)[missing] / fade_distance) ** 2))
    epoch[2][missing] = unchanged[missing] + change
