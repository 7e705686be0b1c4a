"""Cleaning takes out what the ground does not have: spikes, and the terraces of rounded heights."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..base.arrays import Array, Raster
from .smoothing import blur, fill_nodata, smoothstep

SPIKE_THRESHOLD = 3  # times the spread of the neighbours; the tip of a cone stays under it
TERRACE_SIGMAS = (0.7, 1.4, 2.8, 5.6, 11, 22)  # in cells: the blurs that are tried on terraces
MAX_LEVELS = 70_000  # with more distinct heights than this, they are not taken to be rounded


def find_spikes(z: Array, neighbours: Array) -> tuple[Array, Array]:
    """Return which heights stand far above or below their eight `neighbours`, (..., 8), and the neighbours' median."""
    ranked = np.sort(neighbours, axis=-1)
    # The two most extreme neighbours may be part of the same spike.
    low, high = ranked[..., 2], ranked[..., -3]
    spread = high - low
    typical = np.mean(np.minimum(spread, np.quantile(spread, 0.99)))
    spikes = np.maximum(z - high, low - z) > SPIKE_THRESHOLD * (spread + 2 * typical) + 1e-6 * np.abs(z)
    return spikes, (ranked[..., 3] + ranked[..., 4]) / 2


def remove_spikes(z: Raster) -> tuple[Raster, int]:
    """Return `z` with spikes and pits of up to three cells levelled, and the number of nodes that changed."""
    known, changed = np.isfinite(z), np.zeros(z.shape, bool)
    ring = np.arange(9).reshape(3, 3) != 4
    for _ in range(2):
        around = sliding_window_view(np.pad(fill_nodata(z), 1, "reflect"), (3, 3))[known][:, ring]
        spikes, median = find_spikes(z[known], around)
        z = z.copy()
        z[known] = np.where(spikes, median, z[known])
        changed[known] |= spikes
    return z, int(np.count_nonzero(changed))


def find_height_step(z: Raster) -> float:
    """Return the metres to which heights were rounded, or 0. After averaging, only the terraces' flats show it."""
    flats = (z[1:, 1:] == z[1:, :-1]) & (z[1:, 1:] == z[:-1, 1:])
    for heights in (z[np.isfinite(z)], z[1:, 1:][flats]):
        rises = np.diff(np.unique(heights.astype(float).round(3)))
        if 0 < len(rises) < min(MAX_LEVELS, len(heights) / 2):
            step = float(np.quantile(rises, 0.4, method="lower"))
            if step > 0.005 and np.mean(np.abs(rises / step - np.rint(rises / step)) < 0.1) > 0.8:
                return step
    return 0.0


def smooth_terraces(z: Raster, step: float) -> Raster:
    """Give each place the widest blur that rounding alone can explain. No height moves by more than half a step."""
    margin = int(3 * TERRACE_SIGMAS[-1])
    filled = np.pad(fill_nodata(z), margin, "reflect", reflect_type="odd")
    smooth, weight = filled.copy(), np.ones_like(filled)
    for sigma in TERRACE_SIGMAS:
        blurred = blur(filled, sigma)
        misfit = blur(((blurred - filled) / step) ** 2, max(sigma, 1.5))  # 1/12 from rounding alone
        weight *= 1 - smoothstep(misfit, 0.085, 0.14)
        smooth += weight * (blurred - smooth)
    return np.clip(smooth[margin:-margin, margin:-margin], z - step / 2, z + step / 2)
