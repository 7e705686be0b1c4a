"""A pin is the artist's word that a spot in one epoch went to a spot in the next. It guides the ground around it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..base.arrays import Array, Points2, Raster, RasterStack
from ..raster.grid import Lattice
from ..raster.smoothing import blur
from .block_tracking import track_blocks
from .catmull_rom import interpolate_at_points, pad_rim
from .matching import WindowMatches
from .reconciliation import follow_tracks, move_in_plan
from .rigid_motion import norm

REACH = 0.9  # of the way by which a pin corrects the motion: the narrowest hill of motion that does not fold the mesh
UNSURE_REACH = 3.5  # windows over which a pin guides ground that was not recognised
NARROW_REACHES = (1.2, 1.2, 0.8, 0.8, 0.6, 0.6, 0.6)  # windows, in the rounds that make pins exact
CROSSING = 0.1  # of their distance before: two pins that end closer along the line between them have crossed


@dataclass(frozen=True)
class Pin:
    """Its ends are in map coordinates."""

    name: str
    start: tuple[float, float]
    end: tuple[float, float]
    interval: int = 0  # from the first epoch to the second
    is_aligned: bool = False  # it was placed on a morph without its offsets, and not on the surveys as they lie


def drop_contradictory_pins(pins: list[Pin], cell: float) -> tuple[list[Pin], list[str]]:
    """Return the pins of one interval without those that would fold the ground, and the pairs of names at odds."""
    starts, ends = (np.reshape([getattr(pin, name) for pin in pins], (-1, 2)) for name in ("start", "end"))
    moves = ends - starts
    reach = 2 * norm((moves - np.median(moves, axis=0)).T).max() + cell if pins else 0
    first, second = cKDTree(starts).query_pairs(reach, output_type="ndarray").T
    before, after = (np.transpose(each[second] - each[first]) for each in (starts, ends))
    crossed = (before * after).sum(axis=0) <= CROSSING * norm(before) ** 2
    crossed &= norm(after - before) > 0.5 * cell
    dropped, pairs = set[int](), []
    for earlier, later in sorted(zip(first[crossed].tolist(), second[crossed].tolist(), strict=True)):
        if not {earlier, later} & dropped:
            dropped.add(later)
            pairs.append(f"{pins[later].name} (against {pins[earlier].name})")
    return [pin for index, pin in enumerate(pins) if index not in dropped], pairs


def apply_pins(matches: WindowMatches, starts: Points2, moves: Points2) -> WindowMatches:
    """Return the matches with the ground at `starts` moving by `moves`, in metres ahead of the datum.

    Where the pins change the motion, the blocks are tracked again from there, and what is recognised then counts.
    """
    windows, confidence = matches.windows, matches.confidence
    shifts = _bend_to_pins(matches.shifts[:2], confidence, windows.lattice, starts, moves)
    changed = ndimage.binary_dilation(norm(shifts - matches.shifts[:2]) > 2 * windows.level.cell, iterations=2)
    if (changed := changed & np.isfinite(matches.variance) & (confidence < 0.9)).any():
        tracked = track_blocks(windows, shifts, changed)
        # A track far from what the pins say is the mistake that they are there to correct.
        agrees = norm(tracked.shifts - shifts) < np.maximum(0.5 * norm(shifts), 2 * windows.level.cell)
        shifts, confidence = follow_tracks(matches, shifts, replace(tracked, support=tracked.support * agrees), changed)
        shifts = _bend_to_pins(shifts, confidence, windows.lattice, starts, moves)
    pinned = _spread(windows.lattice, starts, np.ones((1, starts.shape[1])), np.full(starts.shape[1], 1.5), None)[0]
    return replace(matches, shifts=move_in_plan(matches, shifts), confidence=np.maximum(confidence, pinned))


def hold_in_place(matches: WindowMatches, held: Raster) -> WindowMatches:
    """Return the matches with no motion in plan in the `held` windows, and with less beside them."""
    held = ndimage.binary_dilation(held, np.ones((3, 3)))
    free = np.where(held, 0, np.clip(2 * blur(~held * 1.0, 1.0) - 1, 0, 1))
    return replace(matches, shifts=move_in_plan(matches, matches.shifts[:2] * free))


def _bend_to_pins(
    shifts: RasterStack, confidence: Raster, lattice: Lattice, starts: Points2, moves: Points2
) -> RasterStack:
    """Return shifts, (2, rows, columns), that meet the pins: by wide corrections first, and then by narrow ones."""
    unsure = 1 - blur(confidence, 1.0)
    for number, least in enumerate((1.5, *NARROW_REACHES)):
        misses = moves - interpolate_at_points(pad_rim(shifts), lattice, starts[0], starts[1])
        reaches = np.maximum(REACH * norm(misses) / lattice.cell, least)
        shifts = shifts + _spread(lattice, starts, misses, reaches, None if number else unsure)
    return shifts


def _spread(lattice: Lattice, places: Points2, values: Array, reaches: Array, unsure: Raster | None) -> RasterStack:
    """Return `values`, (bands, pins), as hills `reaches` windows wide, and wider as far as the ground is `unsure`.

    Where hills overlap they are averaged, with the nearer counting more.
    """
    total, weights, heights = np.zeros((len(values), *lattice.shape)), np.zeros(lattice.shape), np.zeros(lattice.shape)
    for row, column, value, reach in zip(*lattice.locate(places[0], places[1]), values.T, reaches, strict=True):
        wide = reach if unsure is None else max(UNSURE_REACH, 1.5 * reach)
        rows, columns = (
            np.arange(max(int(at - 3 * wide), 0), min(int(at + 3 * wide) + 2, side))
            for at, side in zip((row, column), lattice.shape, strict=True)
        )
        box, squares = np.ix_(rows, columns), (rows[:, None] - row) ** 2 + (columns - column) ** 2
        hill = np.exp(-squares / (2 * reach**2))
        if unsure is not None:
            hill = hill + unsure[box] * (np.exp(-squares / (2 * wide**2)) - hill)
        weight = hill / (squares + 1)
        total[:, box[0], box[1]] += weight * value[:, None, None]
        weights[box] += weight
        heights[box] = np.maximum(heights[box], hill)
    return total * heights / np.maximum(weights, 1e-30)
