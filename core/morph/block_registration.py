"""Rough registration block by block, for areas too large to have moved as one."""

import numpy as np

from ..base.arrays import Array
from .hausdorff import PeakMap, register_block
from .peaks import find_peaks
from .windows import Windows

BLOCK_LEVEL = 2
BLOCK_NODES = 84  # on that level: 100 km2 of 30 m cells
REACH = 0.4  # of a block's side
FEWEST_PEAKS = 8


def register_blocks(windows: Windows) -> Array | None:
    """A shift in plan for each window, ahead of the datum, from the peaks of its block. None if no block moved."""
    level, lattice = windows.level, windows.level.source.lattice
    counts = [
        max(round(span / (BLOCK_NODES * level.cell)), 1)
        for span in (lattice.rows * lattice.dy, lattice.columns * lattice.dx)
    ]
    if counts == [1, 1]:
        return None

    def block_of(points: Array) -> Array:
        row, column = (
            np.clip((at * count / size).astype(int), 0, count - 1)
            for at, count, size in zip(lattice.locate(points[0], points[1]), counts, lattice.shape, strict=True)
        )
        return row * counts[1] + column

    peaks, partners = find_peaks(level.source), find_peaks(level.target)
    if min(peaks.shape[1], partners.shape[1]) < FEWEST_PEAKS:
        return None
    target, centres = PeakMap(partners, level.target), windows.centres
    peak_blocks, window_blocks = block_of(peaks), block_of(centres)
    shifts = np.zeros_like(centres)
    for block in np.flatnonzero(np.bincount(peak_blocks) >= FEWEST_PEAKS):
        motion = register_block(windows.datum(peaks[:, peak_blocks == block]), target, REACH * BLOCK_NODES * level.cell)
        if motion is not None:
            own = centres[:, window_blocks == block]
            shifts[:, window_blocks == block] = windows.datum.inverse()(motion(windows.datum(own))) - own
    return shifts[:2] if shifts.any() else None
