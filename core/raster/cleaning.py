"""Taking out what the ground does not have: spikes, and the terraces of rounded heights."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..base.arrays import Array
from .smoothing import blur, fill_nodata, smoothstep

SPIKE = 3  # times the spread of the neighbours; the tip of a cone stays under it
TERRACE_BLURS = (0.7, 1.4, 2.8, 5.6, 11, 22)
MOST_LEVELS = 70_000


def find_spikes(z: Array, neighbours: Array) -> tuple[Array, Array]:
    """Which heights stand far above or below their eight `neighbours`, (..., 8), and the neighbours' median."""
    ranked = np.sort(neighbours, axis=-1)
    # The two most extreme neighbours may be part of the same spike.
    low, high = ranked[..., 2], ranked[..., -3]
    spread = high - low
    typical = np.mean(np.minimum(spread, np.quantile(spread, 0.99)))
    spikes = np.maximum(z - high, low - z) > SPIKE * (spread + 2 * typical) + 1e-6 * np.abs(z)
    return spikes, (ranked[..., 3] + ranked[..., 4]) / 2


def remove_spikes(z: Array) -> tuple[Array, int]:
    """Spikes and pits of up to three cells take the height of their surroundings. Also gives their number."""
    known, changed = np.isfinite(z), np.zeros(z.shape, bool)
    ring = np.arange(9).reshape(3, 3) != 4
    for _ in range(2):
        around = sliding_window_view(np.pad(fill_nodata(z), 1, "reflect"), (3, 3))[known][:, ring]
        spikes, middle = find_spikes(z[known], around)
        z = z.copy()
        z[known] = np.where(spikes, middle, z[known])
        changed[known] |= spikes
    return z, int(np.count_nonzero(changed))


def find_height_step(z: Array) -> float:
    """What the heights were rounded to, or 0. After averaging, only the flats of the terraces still show it."""
    flats = (z[1:, 1:] == z[1:, :-1]) & (z[1:, 1:] == z[:-1, 1:])
    for heights in (z[np.isfinite(z)], z[1:, 1:][flats]):
        rises = np.diff(np.unique(heights.astype(float).round(3)))
        if 0 < len(rises) < min(MOST_LEVELS, len(heights) / 2):
            step = float(np.quantile(rises, 0.4, method="lower"))
            if step > 0.005 and np.mean(np.abs(rises / step - np.rint(rises / step)) < 0.1) > 0.8:
                return step
    return 0.0


def smooth_terraces(z: Array, step: float) -> Array:
    """Each place gets the widest blur that rounding alone can explain. No height moves by more than half a step."""
    margin = int(3 * TERRACE_BLURS[-1])
    whole = np.pad(fill_nodata(z), margin, "reflect", reflect_type="odd")
    smooth, trust = whole.copy(), np.ones_like(whole)
    for sigma in TERRACE_BLURS:
        blurred = blur(whole, sigma)
        misfit = blur(((blurred - whole) / step) ** 2, max(sigma, 1.5))  # 1/12 from rounding alone
        trust *= 1 - smoothstep(misfit, 0.085, 0.14)
        smooth += trust * (blurred - smooth)
    return np.clip(smooth[margin:-margin, margin:-margin], z - step / 2, z + step / 2)
