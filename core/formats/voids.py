"""Finding voids that a file does not declare."""

import numpy as np
from scipy import ndimage

from ..grid import Array

# What programs write for "no data". The small ones are also real depths of the sea floor.
MARKERS = (-999, -9999, -10000, -32767, -32768, -99999, -999999, 32767, 65535)
IMPOSSIBLE = 1e8
SEA_FLOOR_STEP = 100  # a cell this close in height to a neighbour lies on the same ground


def undeclared_voids(values: Array, markers: tuple[int, ...] = MARKERS) -> tuple[Array, list[float]]:
    """Where a block of raw values holds a void marker, and which markers those are."""
    voids = np.abs(values) > IMPOSSIBLE
    found = [float(values[voids][0])] if voids.any() else []
    low, high = np.nanmin(values, initial=np.inf), np.nanmax(values, initial=-np.inf)
    for marker in markers:
        marked = values == marker if low <= marker <= high else None
        if marked is None or not marked.any():
            continue
        near = (np.abs(values - marker) < SEA_FLOOR_STEP) & ~np.isin(values, markers)
        if (np.abs(values[~marked] - marker) < abs(marker) / 4).any():
            marked &= ~_on_real_ground(marked, near, values, marker)
        if marked.any():
            voids |= marked
            found.append(marker)
    return voids, found


def _on_real_ground(marked: Array, near: Array, values: Array, marker: int) -> Array:
    """Patches that adjoin a like height, and lone cells that are no pit or spike beside rough neighbours."""
    patches, count = ndimage.label(marked, np.ones((3, 3)))
    real = np.zeros(count + 1, bool)
    real[patches[ndimage.maximum_filter(near, 3)]] = True
    roughly_near = ~marked & (np.abs(values - marker) < abs(marker) / 10)
    lone = np.bincount(patches.ravel()) <= 2
    beside = patches[ndimage.maximum_filter(roughly_near, 3)]
    real[beside] |= lone[beside]
    return real[patches] & marked
