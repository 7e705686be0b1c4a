"""Noise that is real ground: the piece nearby that best fits a hole's edge, turned or mirrored, less its long waves.

Random phases give lumps. Only real ground has ridges and valleys that join, and in a large hole the eye misses them.
"""

import numpy as np
from scipy import fft, ndimage

from ..base.arrays import Array
from ..raster.smoothing import fill_nodata
from .noise import high_pass

SEARCHED = 64  # nodes across the hole; a larger one is matched at every second node, and so on
CANDIDATES = 4
MOST_VOID = 0.03  # of the piece


def find_exemplar(
    z: Array, box: tuple[slice, slice], own: Array, longest: float, random: np.random.Generator
) -> Array | None:
    """Values for the `own` nodes of `box`, which are a hole and its rim. None if no piece nearby is whole."""
    reach = int(1.2 * max(own.shape)) + 24
    area = tuple(slice(max(part.start - reach, 0), part.stop + reach) for part in box)
    ground = z[area]
    known, whole = np.isfinite(ground), fill_nodata(ground)
    waves = high_pass(whole, longest)
    inner = tuple(slice(part.start - wide.start, part.stop - wide.start) for part, wide in zip(box, area, strict=True))
    stride = -(-max(own.shape) // SEARCHED)
    every = (slice(None, None, stride),) * 2
    rim = (ndimage.maximum_filter(own, 2 * stride + 1) & known[inner])[every].astype(np.float32)
    if not rim.any():
        return None
    size = [fft.next_fast_len(side, real=True) for side in waves[every].shape]
    # In logarithms, so that a plain is as unlike hills as a cliff is.
    fine = ndimage.uniform_filter(np.abs(whole - ndimage.uniform_filter(whole, 5)), 15)
    typical = np.median(fine[inner][every][rim > 0]) + 1e-6
    unlike = np.minimum(np.log(np.maximum(fine / typical, 0.01)) ** 2, 4)
    fields = waves, waves**2, ~known, unlike
    values, squares, voids, unlikeness = (fft.rfft2(each[every].astype(np.float32), size) for each in fields)

    def against(spectrum: Array, kernel: Array) -> Array:
        """The mean under `kernel`, wherever it is laid."""
        return fft.irfft2(spectrum * np.conj(fft.rfft2(kernel, size)), size) / max(np.count_nonzero(kernel), 1)

    found = []
    for turn in range(8):
        mask, heights, body = (
            _orient(each, turn) for each in (rim, waves[inner][every], own[every].astype(np.float32))
        )
        room = [(side - extent) // stride for side, extent in zip(ground.shape, _orient(own, turn).shape, strict=True)]
        if min(room) < 0:
            continue
        spread = np.sqrt(np.maximum(against(squares, mask), 0) * np.mean(heights[mask > 0] ** 2)) + 1e-9
        misfit = against(unlikeness, body) - np.clip(against(values, mask * heights) / spread, -1, 1)
        misfit = np.where(against(voids, body) > MOST_VOID, np.inf, misfit)[: room[0] + 1, : room[1] + 1]
        found.append((float(misfit.min()), turn, np.unravel_index(misfit.argmin(), misfit.shape)))
    best = sorted(each for each in found if np.isfinite(each[0]))[:CANDIDATES]
    if not best:
        return None
    _, turn, (row, column) = best[random.integers(len(best))]
    rows, columns = _orient(own, turn).shape
    piece = waves[row * stride :, column * stride :][:rows, :columns]
    return _orient(piece.T if turn >= 4 else piece, turn % 4)


def _orient(values: Array, turn: int) -> Array:
    flipped = values[:: -1 if turn & 1 else 1, :: -1 if turn & 2 else 1]
    return flipped.T if turn >= 4 else flipped
