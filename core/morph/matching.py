"""Windows are matched from coarse to fine. Each level starts from the last one's answer, and inherits its evidence."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Raster, RasterStack
from ..raster.smoothing import blur
from .block_registration import BLOCK_LEVEL, register_blocks
from .catmull_rom import interpolate_at_nodes
from .confidence import regularise_shifts, weigh_evidence
from .pyramid import PyramidLevel
from .rigid_motion import RigidMotion, norm
from .window_search import search_shifts
from .windows import NormalEquations, Windows, multiply_symmetric, solve_symmetric

COARSE_ITERATIONS = 5  # of ICP, on each level but the finest
FINEST_ITERATIONS = 3  # of ICP, on the finest level
INHERITED_SHARE = 0.04  # the share of a coarser window's information that each finer window starts with
RELAXATION = 0.2  # between iterations, windows move this share of the way to the mean of their neighbours
RELAXATION_SIGMA = 1.0  # in windows: the blur that gives that mean
VERTICAL_SIGMA = 3.0  # in windows: the blur of the vertical shifts before each iteration
MIN_WINDOW_POINTS = 12  # a window is on common ground if more of its points than this have a partner
# A step is damped by the sum of these three terms.
RELIEF_DAMPING = 0.02  # times the trace of the normal matrix: holds a window from sliding along a ridge
RESIDUAL_DAMPING = 0.1  # times the squared residuals, in cells: shortens the step of a window that fits badly
MIN_DAMPING = 1e-8  # a squared slope, times the sum of weights: holds flat ground in place


@dataclass(frozen=True)
class WindowMatches:
    """These are the windows of one level, with what was found for each. Shifts apply ahead of the datum."""

    windows: Windows
    shifts: RasterStack  # (3, rows, columns), metres
    information: RasterStack  # this and the next two are described in `MatchEvidence`
    confidence: Raster
    certainty: Raster
    variance: Raster  # square metres; NaN where the surveys have too little common ground
    misfit: Raster  # cells by which the window's relief would have to be shifted to leave that variance
    explained: Raster | float = 0.0  # from 0 to 1: how surely a motion alone accounts for the change in height


def match_windows(levels: list[PyramidLevel], datum: RigidMotion) -> WindowMatches:
    """Match the windows of every level, from the coarsest down, and return those of the finest."""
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
        matches = _match_level(windows, shifts, inherited, certainty, COARSE_ITERATIONS if index else FINEST_ITERATIONS)
    assert matches is not None
    return matches


def _inherit(coarser: WindowMatches | None, windows: Windows) -> tuple[RasterStack, RasterStack, Raster]:
    """Return the shifts, information and certainty with which `windows` start."""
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
    return shifts, INHERITED_SHARE * np.array(information), certainty


def _match_level(
    windows: Windows, start: RasterStack, inherited: RasterStack, certainty: Raster, iterations: int
) -> WindowMatches:
    """Run ICP in every window from the shifts `start`, then keep of the result what the evidence supports."""
    shifts, cell = start.copy(), windows.level.cell
    for index in range(iterations):
        if index:
            moved = shifts[:2] - start[:2]
            shifts[:2] += RELAXATION * (blur(moved, RELAXATION_SIGMA) - moved)
        # A vertical shift that varied from window to window could make up for any wrong shift in plan on smooth ground.
        shifts[2] = blur(shifts[2], VERTICAL_SIGMA)
        before = shifts.copy()
        fit = windows.fit(shifts, downweight_tiles=index == iterations - 1)
        step = _solve_step(fit, cell)
        shifts[:2] += step
        shifts[2] += fit.solve_vertical_shift(step)

    evidence = weigh_evidence(fit, step, cell)
    certainty = np.maximum(certainty, evidence.certainty)
    # Coarse levels of unrelated ground can agree by chance. Such a match ends where finer levels do not bear it out.
    acceptance = np.maximum(evidence.regional_support, certainty) ** 2
    information = acceptance * (evidence.information + inherited)
    # Ground with no partner stays in place.
    information[0::2] += (1 - acceptance) ** 2 * (fit.point_count > MIN_WINDOW_POINTS) / cell**2
    weighted_shift = acceptance * (
        multiply_symmetric(evidence.information, shifts[:2]) + multiply_symmetric(inherited, start[:2])
    )
    shifts[:2] = regularise_shifts(information, weighted_shift, windows.lattice.cell)
    step = shifts[:2] - before[:2]
    shifts[2] = before[2] + fit.solve_vertical_shift(step)
    variance = np.where(fit.point_count > MIN_WINDOW_POINTS, fit.compute_variance(step), np.nan)
    relief = (fit.normal_matrix[0] + fit.normal_matrix[2]) / (2 * fit.weight + 1e-30)
    misfit = np.sqrt(np.nan_to_num(variance) / np.maximum(relief, 1e-12)) / cell
    return WindowMatches(windows, shifts, information, acceptance * evidence.confidence, certainty, variance, misfit)


def _solve_step(fit: NormalEquations, cell: float) -> RasterStack:
    """Return a damped Gauss-Newton step in plan, of at most one cell: the linearisation holds no further."""
    damping = (
        RELIEF_DAMPING * (fit.normal_matrix[0] + fit.normal_matrix[2])
        + RESIDUAL_DAMPING * fit.squared_residuals / cell**2
        + MIN_DAMPING * fit.weight
        + 1e-30
    )
    step = solve_symmetric(fit.normal_matrix, fit.right_hand_side, damping)
    return step / np.maximum(norm(step) / cell, 1)
