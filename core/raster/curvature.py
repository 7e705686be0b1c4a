"""Where the ground is hollow, and so holds snow, soil and shade."""

import numpy as np

from ..base.arrays import Raster
from .smoothing import blur, downsample_by_two, upsample_by_two

WIDEST_DIRECT_BLUR = 3.0  # cells; a wider one is quicker on a coarser raster


def measure_concavity(z: Raster, sigma: float) -> Raster:
    """Return the metres by which each node lies below the mean of the ground within about `sigma` cells."""
    return blur_ground(z, sigma) - z


def blur_ground(z: Raster, sigma: float) -> Raster:
    """Return heights without voids, blurred by about `sigma` cells. A plane stays a plane up to the border."""
    margin = int(2.5 * sigma) + 1
    return _blur_widely(np.pad(z, margin, "reflect", reflect_type="odd"), sigma)[margin:-margin, margin:-margin]


def _blur_widely(values: Raster, sigma: float) -> Raster:
    if sigma <= WIDEST_DIRECT_BLUR:
        return blur(values, sigma)
    even = np.pad(values, [(0, side % 2) for side in values.shape], "reflect", reflect_type="odd")
    return upsample_by_two(_blur_widely(downsample_by_two(even) / 4, sigma / 2), values.shape)
