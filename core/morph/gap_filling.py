"""Heights for ground that an epoch did not measure, borrowed from the epochs around it."""

import numpy as np

from ..base.arrays import Array
from ..raster.smoothing import fill_nodata, measure_distance_outside
from .rigid_motion import RigidMotion

LEAST_REACH = 12  # in cells
GENTLE_SLOPE = 0.25


def fill_epoch_gaps(epochs: list[Array], datums: list[RigidMotion], cell: float) -> None:
    """Fill, in place, the NaN heights of vertices (3, rows, columns) that have a height in any epoch."""
    for earlier, later, datum in zip(epochs, epochs[1:], datums, strict=False):
        _fill_from_epoch(later, earlier, datum, cell)
    for later, earlier, datum in zip(epochs[::-1], epochs[-2::-1], datums[::-1], strict=False):
        _fill_from_epoch(earlier, later, datum.inverse(), cell)


def _fill_from_epoch(borrower: Array, lender: Array, datum: RigidMotion, cell: float) -> None:
    """The difference between the two is continued into the gap, so there is no step at its edge."""
    missing = np.isnan(borrower[2]) & np.isfinite(lender[2])
    if not missing.any():
        return
    unchanged = datum(lender)[2]
    change = borrower[2] - unchanged
    compared = np.isfinite(change)
    change = fill_nodata(change)[missing]
    # Across a hole the change is interpolated. Beyond a survey's outline nothing says that it goes on, so it fades.
    reach = LEAST_REACH + np.abs(change) / (GENTLE_SLOPE * cell)
    change *= np.exp(-((measure_distance_outside(compared)[missing] / reach) ** 2))
    borrower[2][missing] = unchanged[missing] + change
