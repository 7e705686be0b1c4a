"""An exemplar is real ground used as noise: the piece nearby that best fits a hole's edge, less its long waves.

The piece may be turned or mirrored. Random phases give lumps. Only real ground has ridges and valleys that join, and in
a large hole the eye misses them.
"""

import numpy as np
from scipy import fft, ndimage

from ..base.arrays import Array, Raster
from ..raster.smoothing import fill_nodata
from .noise import high_pass

MAX_NODES_ACROSS = 64  # nodes across the hole; a larger one is matched at every second node, and so on
CANDIDATES = 4
MAX_VOID = 0.03  # of the piece


def find_exemplar(
    z: Raster, box: tuple[slice, slice], hole: Raster, longest: float, random: np.random.Generator
) -> Raster | None:
    """Return high-passed heights in metres, shaped like `box`, or None if no piece nearby is whole.

    `hole` marks the nodes of `box` that are a hole and its rim. Waves over `longest` nodes are taken out.
    """
    reach = int(1.2 * max(hole.shape)) + 24
    area = tuple(slice(max(part.start - reach, 0), part.stop + reach) for part in box)
    ground = z[area]
    known, whole = np.isfinite(ground), fill_nodata(ground)
    waves = high_pass(whole, longest)
    inner = tuple(slice(part.start - wide.start, part.stop - wide.start) for part, wide in zip(box, area, strict=True))
    stride = -(-max(hole.shape) // MAX_NODES_ACROSS)
    strided = (slice(None, None, stride),) * 2
    rim = (ndimage.maximum_filter(hole, 2 * stride + 1) & known[inner])[strided].astype(np.float32)
    if not rim.any():
        return None
    size = [fft.next_fast_len(side, real=True) for side in waves[strided].shape]
    # In logarithms, so that a plain is as unlike hills as a cliff is.
    fine = ndimage.uniform_filter(np.abs(whole - ndimage.uniform_filter(whole, 5)), 15)
    typical = np.median(fine[inner][strided][rim > 0]) + 1e-6
    roughness_misfit = np.minimum(np.log(np.maximum(fine / typical, 0.01)) ** 2, 4)
    fields = waves, waves**2, ~known, roughness_misfit
    values, squares, voids, misfit_spectrum = (fft.rfft2(each[strided].astype(np.float32), size) for each in fields)

    def correlate(spectrum: Array, kernel: Raster) -> Raster:
        """Return the mean under `kernel` at every shift, from the `spectrum` of a raster."""
        return fft.irfft2(spectrum * np.conj(fft.rfft2(kernel, size)), size) / max(np.count_nonzero(kernel), 1)

    found = []
    for orientation in range(8):
        mask, heights, body = (
            _orient(each, orientation) for each in (rim, waves[inner][strided], hole[strided].astype(np.float32))
        )
        room = [
            (side - extent) // stride
            for side, extent in zip(ground.shape, _orient(hole, orientation).shape, strict=True)
        ]
        if min(room) < 0:
            continue
        spread = np.sqrt(np.maximum(correlate(squares, mask), 0) * np.mean(heights[mask > 0] ** 2)) + 1e-9
        misfit = correlate(misfit_spectrum, body) - np.clip(correlate(values, mask * heights) / spread, -1, 1)
        misfit = np.where(correlate(voids, body) > MAX_VOID, np.inf, misfit)[: room[0] + 1, : room[1] + 1]
        found.append((float(misfit.min()), orientation, np.unravel_index(misfit.argmin(), misfit.shape)))
    best = sorted(each for each in found if np.isfinite(each[0]))[:CANDIDATES]
    if not best:
        return None
    _, orientation, (row, column) = best[random.integers(len(best))]
    rows, columns = _orient(hole, orientation).shape
    piece = waves[row * stride :, column * stride :][:rows, :columns]
    return _orient(piece.T if orientation >= 4 else piece, orientation % 4)


def _orient(values: Raster, orientation: int) -> Raster:
    """Return `values` in one of eight orientations, whose bits flip the rows, flip the columns and transpose."""
    flipped = values[:: -1 if orientation & 1 else 1, :: -1 if orientation & 2 else 1]
    return flipped.T if orientation >= 4 else flipped
