"""Cubic resampling gives heights between a raster's nodes, as sharp as the raster and with its voids in place."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster
from ..base.parallel import run_in_slices
from .smoothing import fill_nodata

MARGIN = 4  # in nodes: the slope is continued this far, so that the border does not bend the spline


class CubicHeights:
    """This cubic spline is held within the heights nearby, so that it does not ring beside a cliff or on a lake."""

    def __init__(self, z: Raster) -> None:
        self._known = np.isfinite(z)
        filled = np.pad(fill_nodata(z), MARGIN, "reflect", reflect_type="odd")
        self._spline = ndimage.spline_filter(filled, output=np.float32)
        # Beyond the last node the slope goes on, or two tiles would meet in a step.
        wider = np.pad(z, 1, "reflect", reflect_type="odd")
        self._limits = (
            ndimage.minimum_filter(np.where(np.isfinite(wider), wider, np.inf), 3)[1:-1, 1:-1],
            ndimage.maximum_filter(np.where(np.isfinite(wider), wider, -np.inf), 3)[1:-1, 1:-1],
        )

    def at(self, rows: Array, columns: Array) -> Array:
        """Return heights at fractional rows and columns: NaN where the nearest node is void, or half a cell away."""
        at = np.array([np.ravel(rows), np.ravel(columns)])
        heights = np.empty(at.shape[1], np.float32)
        shape = np.array(self._known.shape)[:, None]

        def sample(part: slice) -> None:
            inside = np.all((at[:, part] >= -0.5) & (at[:, part] < shape - 0.5), axis=0)
            safe = np.where(inside, at[:, part], 0)
            nearest = tuple((safe + 0.5).astype(np.intp))
            z = ndimage.map_coordinates(self._spline, safe + MARGIN, prefilter=False, mode="nearest")
            z = np.clip(z, self._limits[0][nearest], self._limits[1][nearest])
            heights[part] = np.where(inside & self._known[nearest], z, np.nan)

        run_in_slices(sample, len(heights))
        return heights.reshape(np.shape(rows))
