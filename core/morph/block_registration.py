"""Areas too large to have moved as one are registered roughly, block by block."""

import numpy as np

from ..base.arrays import Array, RasterStack
from .hausdorff import PeakMap, register_block
from .peaks import find_peaks
from .windows import Windows

BLOCK_LEVEL = 2  # the pyramid level on which blocks are registered
BLOCK_NODES = 84  # along a block's side on that level: 100 km2 of 30 m cells
SEARCH_RADIUS = 0.4  # in block sides: how far a block may have moved
MIN_PEAKS = 8  # a block with fewer peaks is not registered


def register_blocks(windows: Windows) -> RasterStack | None:
    """Return each window's shift in plan, (2, rows, columns) in metres, from the peaks of its block.

    The shifts apply ahead of the datum. The result is None if no block moved.
    """
    level, lattice = windows.level, windows.level.source.lattice
    counts = [
        max(round(span / (BLOCK_NODES * level.cell)), 1)
        for span in (lattice.rows * lattice.dy, lattice.columns * lattice.dx)
    ]
    if counts == [1, 1]:
        return None

    def find_blocks(points: Array) -> Array:
        row, column = (
            np.clip((at * count / size).astype(int), 0, count - 1)
            for at, count, size in zip(lattice.locate(points[0], points[1]), counts, lattice.shape, strict=True)
        )
        return row * counts[1] + column

    peaks, target_peaks = find_peaks(level.source), find_peaks(level.target)
    if min(peaks.shape[1], target_peaks.shape[1]) < MIN_PEAKS:
        return None
    target, centres = PeakMap(target_peaks, level.target), windows.centres
    peak_blocks, window_blocks = find_blocks(peaks), find_blocks(centres)
    shifts = np.zeros_like(centres)
    for block in np.flatnonzero(np.bincount(peak_blocks) >= MIN_PEAKS):
        motion = register_block(
            windows.datum(peaks[:, peak_blocks == block]), target, SEARCH_RADIUS * BLOCK_NODES * level.cell
        )
        if motion is not None:
            block_centres = centres[:, window_blocks == block]
            shifts[:, window_blocks == block] = (
                windows.datum.invert()(motion(windows.datum(block_centres))) - block_centres
            )
    return shifts[:2] if shifts.any() else None
