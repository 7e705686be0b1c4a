"""Frame matching from coarse to fine. Each level starts from the last one's answer, and inherits its evidence."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..grid import Array
from ..smoothing import blur
from .blocks import BLOCK_LEVEL, block_shifts
from .cubic import at_nodes
from .evidence import supported_shifts, weigh
from .frames import Fit, Frames, solve, times
from .levels import Level
from .rotations import Rigid, length
from .search import search

COARSE_STEPS = 5
FINEST_STEPS = 3
INHERITED = 0.04  # the share of a coarser frame's information that each finer frame starts with
NEIGHBOURLY = 0.2  # between steps, frames move this far towards the mean of their neighbours
LIFT_BLUR = 3.0  # in frames


@dataclass(frozen=True)
class Matches:
    """The frames of one level, with what was found for each. Shifts apply ahead of the datum."""

    frames: Frames
    shifts: Array  # (3, rows, columns)
    information: Array
    confidence: Array
    certainty: Array
    variance: Array  # NaN where the surveys have too little common ground


def match_frames(levels: list[Level], datum: Rigid) -> Matches:
    matches = None
    for index in reversed(range(len(levels))):
        frames = Frames(levels[index], datum)
        shifts, inherited, certainty = _inherit(matches, frames)
        if index > 0:
            blocks = block_shifts(frames) if index == BLOCK_LEVEL else None
            found = search(frames, shifts[:2], [np.zeros_like(shifts[:2])] + ([] if blocks is None else [blocks]))
            kept = np.exp(-((length(found - shifts[:2]) / frames.level.cell) ** 2))
            inherited, certainty = inherited * kept, certainty * kept
            shifts[:2] = found
        matches = _match_level(frames, shifts, inherited, certainty, COARSE_STEPS if index else FINEST_STEPS)
    assert matches is not None
    return matches


def _inherit(coarser: Matches | None, frames: Frames) -> tuple[Array, Array, Array]:
    """The shifts, information and certainty with which `frames` start."""
    if coarser is None:
        return (
            np.zeros((3, *frames.lattice.shape)),
            np.zeros((3, *frames.lattice.shape)),
            np.zeros(frames.lattice.shape),
        )
    at = np.array(coarser.frames.lattice.locate(*frames.lattice.nodes()))
    *information, certainty = (
        ndimage.map_coordinates(band, at, order=1, mode="nearest") for band in (*coarser.information, coarser.certainty)
    )
    shifts = at_nodes(coarser.shifts, coarser.frames.lattice, frames.lattice).astype(float)
    return shifts, INHERITED * np.array(information), certainty


def _match_level(frames: Frames, start: Array, inherited: Array, certainty: Array, steps: int) -> Matches:
    shifts, cell = start.copy(), frames.level.cell
    for index in range(steps):
        if index:
            moved = shifts[:2] - start[:2]
            shifts[:2] += NEIGHBOURLY * (blur(moved, 1.0) - moved)
        # A lift that varied from frame to frame could make up for any wrong shift on smooth ground.
        shifts[2] = blur(shifts[2], LIFT_BLUR)
        before = shifts.copy()
        fit = frames.fit(shifts, wary=index == steps - 1)
        step = _step(fit, cell)
        shifts[:2] += step
        shifts[2] += fit.lift(step)

    evidence = weigh(fit, step, cell)
    certainty = np.maximum(certainty, evidence.certainty)
    # Coarse levels of unrelated ground can agree by chance. Such a match ends where finer levels do not bear it out.
    believed = np.maximum(evidence.backing, certainty) ** 2
    information = believed * (evidence.information + inherited)
    information[0::2] += (1 - believed) ** 2 * (fit.points > 12) / cell**2  # ground with no partner stays in place
    weighted_shift = believed * (times(evidence.information, shifts[:2]) + times(inherited, start[:2]))
    shifts[:2] = supported_shifts(information, weighted_shift, frames.lattice.cell)
    step = shifts[:2] - before[:2]
    shifts[2] = before[2] + fit.lift(step)
    variance = np.where(fit.points > 12, fit.variance(step), np.nan)
    return Matches(frames, shifts, information, believed * evidence.confidence, certainty, variance)


def _step(fit: Fit, cell: float) -> Array:
    """A damped Gauss-Newton step in plan, of at most one cell: the linearisation holds no further."""
    damping = 0.02 * (fit.relief[0] + fit.relief[2]) + 0.1 * fit.squares / cell**2 + 1e-8 * fit.weight + 1e-30
    step = solve(fit.relief, fit.pull, damping)
    return step / np.maximum(length(step) / cell, 1)
