"""Labels are laid out here for a whole shot, so that none jumps and none overlaps another.

Lengths are in picture units: the height of a wide picture. Places count from its middle.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage

from ..base.arrays import Array

HEIGHT, MARGIN, GAP = 0.052, 0.03, 0.008  # of a label's plate, around the picture, and between plates
LIFTS = 0.045 + 0.02 * np.arange(9)  # from the spot to the plate
FADE, SHORTEST = 0.35, 0.9  # seconds for a label to fade, and for it to show at the least


@dataclass(frozen=True)
class LabelLayout:
    """This says where each of n plates stands from its spot, and how strongly it shows at some moments."""

    offsets: Array  # (n, 2), to the middle of its lower edge
    opacity: Array  # (moments, n)


def lay_out_labels(
    spots: Array, in_sight: Array, sizes: Array, half_picture: Array, taken: Array, seconds: Array, shots: Array
) -> LabelLayout:
    """Return the layout in which earlier labels take precedence.

    `spots` is (moments, n, 2) and `in_sight` (moments, n). `sizes` has each plate's half width and its height.
    `taken` has the middles and half sizes of the overlays, (overlays, 2, 2). `shots` numbers the camera at each
    of the `seconds`.
    """
    (x, y), half_widths, height = np.moveaxis(spots, 2, 0), sizes[:, 0], sizes[:, 1].max()
    is_framed = (np.abs(x) < half_picture[0] - MARGIN) & (y > MARGIN - half_picture[1])
    wanted = in_sight & is_framed & (y < half_picture[1] - MARGIN - height)
    offsets, opacity, plates = np.zeros((len(half_widths), 2)), np.zeros(wanted.shape), np.zeros(spots.shape)
    for at, half_width in enumerate(half_widths):
        tried = np.array(
            [(side * (half_width - 0.015), lift) for lift, side in product(LIFTS * height / HEIGHT, (0, 1, -1))]
        )
        reach = half_picture - MARGIN - (half_width, sizes[at, 1])
        placed = spots[:, at] + tried[:, None]
        placed[..., 0], placed[..., 1] = (
            np.clip(placed[..., 0], -reach[0], reach[0]),
            np.minimum(placed[..., 1], reach[1]),
        )
        apart = np.abs(placed[:, :, None] - plates[:, :at])
        overlaps = (apart[..., 0] < half_width + half_widths[:at] + GAP) & (apart[..., 1] < height + GAP)
        # A stem behind another plate can be read, but is untidy.
        crosses = (np.abs(x[:, at, None] - plates[:, :at, 0]) < half_widths[:at]) & (y[:, at, None] < plates[:, :at, 1])
        crosses = crosses & (placed[:, :, None, 1] > plates[:, :at, 1])
        hides = (np.abs(placed[:, :, None, 0] - x[:, :at]) < half_width) & (placed[:, :, None, 1] < plates[:, :at, 1])
        crosses |= hides & (placed[:, :, None, 1] + height > y[:, :at])
        both = wanted[:, at, None] & (opacity[:, :at] > 0)
        cost = (overlaps * (0.1 + both) + 0.03 * (crosses & both)).sum(axis=2).mean(axis=1)
        away = np.abs((placed + np.array([0, sizes[at, 1] / 2]))[:, :, None] - taken[:, 0])
        covers = (away < taken[:, 1] + (half_width + GAP, sizes[at, 1] / 2 + GAP)).all(axis=3).any(axis=2)
        cost += 0.3 * (covers & wanted[:, at]).mean(axis=1)
        best = int(np.argmin(cost + 2e-5 * np.arange(len(tried))))
        offsets[at], plates[:, at] = tried[best], placed[best]
        opacity[:, at] = _fade(wanted[:, at] & ~covers[best] & ~(overlaps[best] & both).any(axis=1), seconds, shots)
    return LabelLayout(offsets, opacity)


def _fade(shows: Array, seconds: Array, shots: Array) -> Array:
    """Return an opacity that rises and falls within each stretch that `shows`. It does not fade at a cut."""
    opacity = np.zeros(len(shows))
    for own in np.split(np.arange(len(shots)), np.flatnonzero(np.diff(shots)) + 1):
        for (stretch,) in ndimage.find_objects(ndimage.label(shows[own])[0]):
            at = own[stretch]
            start = seconds[at[0]] if stretch.start else -np.inf
            end = seconds[at[-1]] if stretch.stop < len(own) else np.inf
            if len(at) == len(own) or seconds[at[-1]] - seconds[at[0]] >= SHORTEST:
                opacity[at] = np.minimum(np.minimum(seconds[at] - start, end - seconds[at]) / FADE, 1)
    return opacity
