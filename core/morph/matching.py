"""Window matching from coarse to fine. Each level starts from the last one's answer, and inherits its evidence."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Array
from ..raster.smoothing import blur
from .block_registration import BLOCK_LEVEL, register_blocks
from .catmull_rom import interpolate_at_nodes
from .confidence import regularise_shifts, weigh_evidence
from .pyramid import PyramidLevel
from .rigid_motion import RigidMotion, norm
from .window_search import search_shifts
from .windows import NormalEquations, Windows, multiply_symmetric, solve_symmetric

COARSE_STEPS = 5
FINEST_STEPS = 3
INHERITED = 0.04  # the share of a coarser window's information that each finer window starts with
NEIGHBOURLY = 0.2  # between steps, windows move this far towards the mean of their neighbours
LIFT_BLUR = 3.0  # in windows


@dataclass(frozen=True)
class WindowMatches:
    """The windows of one level, with what was found for each. Shifts apply ahead of the datum."""

    windows: Windows
    shifts: Array  # (3, rows, columns)
    information: Array
    confidence: Array
    certainty: Array
    variance: Array  # NaN where the surveys have too little common ground


def match_windows(levels: list[PyramidLevel], datum: RigidMotion) -> WindowMatches:
    matches = None
    for index in reversed(range(len(levels))):
        windows = Windows(levels[index], datum)
        shifts, inherited, certainty = _inherit(matches, windows)
        if index > 0:
            blocks = register_blocks(windows) if index == BLOCK_LEVEL else None
            found = search_shifts(
                windows, shifts[:2], [np.zeros_like(shifts[:2])] + ([] if blocks is None else [blocks])
            )
            kept = np.exp(-((norm(found - shifts[:2]) / windows.level.cell) ** 2))
            inherited, certainty = inherited * kept, certainty * kept
            shifts[:2] = found
        matches = _match_level(windows, shifts, inherited, certainty, COARSE_STEPS if index else FINEST_STEPS)
    assert matches is not None
    return matches


def _inherit(coarser: WindowMatches | None, windows: Windows) -> tuple[Array, Array, Array]:
    """The shifts, information and certainty with which `windows` start."""
    if coarser is None:
        return (
            np.zeros((3, *windows.lattice.shape)),
            np.zeros((3, *windows.lattice.shape)),
            np.zeros(windows.lattice.shape),
        )
    at = np.array(coarser.windows.lattice.locate(*windows.lattice.nodes()))
    *information, certainty = (
        ndimage.map_coordinates(band, at, order=1, mode="nearest") for band in (*coarser.information, coarser.certainty)
    )
    shifts = interpolate_at_nodes(coarser.shifts, coarser.windows.lattice, windows.lattice).astype(float)
    return shifts, INHERITED * np.array(information), certainty


def _match_level(windows: Windows, start: Array, inherited: Array, certainty: Array, steps: int) -> WindowMatches:
    shifts, cell = start.copy(), windows.level.cell
    for index in range(steps):
        if index:
            moved = shifts[:2] - start[:2]
            shifts[:2] += NEIGHBOURLY * (blur(moved, 1.0) - moved)
        # A lift that varied from window to window could make up for any wrong shift on smooth ground.
        shifts[2] = blur(shifts[2], LIFT_BLUR)
        before = shifts.copy()
        fit = windows.fit(shifts, wary=index == steps - 1)
        step = _solve_step(fit, cell)
        shifts[:2] += step
        shifts[2] += fit.lift(step)

    evidence = weigh_evidence(fit, step, cell)
    certainty = np.maximum(certainty, evidence.certainty)
    # Coarse levels of unrelated ground can agree by chance. Such a match ends where finer levels do not bear it out.
    believed = np.maximum(evidence.backing, certainty) ** 2
    information = believed * (evidence.information + inherited)
    information[0::2] += (1 - believed) ** 2 * (fit.points > 12) / cell**2  # ground with no partner stays in place
    weighted_shift = believed * (
        multiply_symmetric(evidence.information, shifts[:2]) + multiply_symmetric(inherited, start[:2])
    )
    shifts[:2] = regularise_shifts(information, weighted_shift, windows.lattice.cell)
    step = shifts[:2] - before[:2]
    shifts[2] = before[2] + fit.lift(step)
    variance = np.where(fit.points > 12, fit.variance(step), np.nan)
    return WindowMatches(windows, shifts, information, believed * evidence.confidence, certainty, variance)


def _solve_step(fit: NormalEquations, cell: float) -> Array:
    """A damped Gauss-Newton step in plan, of at most one cell: the linearisation holds no further."""
    damping = 0.02 * (fit.relief[0] + fit.relief[2]) + 0.1 * fit.squares / cell**2 + 1e-8 * fit.weight + 1e-30
    step = solve_symmetric(fit.relief, fit.pull, damping)
    return step / np.maximum(norm(step) / cell, 1)
