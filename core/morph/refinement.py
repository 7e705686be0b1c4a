"""The whole field of motion is refined at once, by least squares with a penalty on kinks and bends.

Each window is free to rise and tilt, so it sees a shift in plan only in its finest relief, which on smooth hills is
noise. Here the rise must be even, and then the slopes themselves show the shift. Where ground also came or went, that
fits badly, and the windows' own shifts stand.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import Array, Raster, RasterStack
from ..raster.smoothing import blur, smoothstep
from .confidence import POINTS_PER_SAMPLE
from .matching import WindowMatches
from .rigid_motion import norm
from .smooth_field import FieldSolver, Stiffness, measure_bend, multiply
from .windows import MIN_NOISE, TILE, multiply_symmetric

MAX_ROUNDS = 6  # of pairing the points and solving
SETTLED = 0.1  # cells: after steps this short, pairing again changes nothing
MIN_BEND = 0.002  # cells by which a window's shift is expected to differ from its neighbours', where all is even
SHIFT_BEND, STRAIN_BEND = 0.07, 0.5  # and by the lesser of these shares of its shift, and of the step to the next
BEND_SIGMA = 6.0  # windows over which the bending that is there is taken for what to expect
# Along a plain slope nothing shows the shift. A penalty on bending would flatten a slide's crown there, so most of it
# is on kinks instead: changes of the bend from one window to the next.
BEND_WEIGHT = 0.1  # what is left on the bend, so that a curve is not carried far into blank ground
KINK_SHARE = 0.2  # of the expected bend, in variance, beside the kinks that are there
KINK_SIGMA = 2.0  # windows over which those are taken; few, as a shear zone is narrow
RISE_STEP = 0.003  # cells by which a window's rise is expected to differ from the next one's
NOISE_SIGMA = 1.5  # windows over which the residuals are taken for the noise
FIT_RAMP = (1.6, 2.4)  # of the windows' variance: a fit that leaves more is not taken
MAX_MISFIT = 4.0  # the most that one tile counts for in that, so that a lone bush or boulder does not decide
DEPARTURE_RAMP = (2.0, 3.0)  # cells from the windows' own shift, beyond which it is not taken either
SHORTFALL = 0.5  # of their own shift, allowed on top of that: windows fall short of a slide that they see poorly
GAIN_RAMP = (0.01, 0.03)  # cells; closer to the windows than this, there is nothing to gain
CONFIDENCE_RAMP = (0.4, 0.7)  # nor where the ground around was not recognised
CONFIDENCE_SIGMAS = (3.0, 9.0)  # windows; the wider bridges a patch that failed only because its windows were off
RIDGE_RAMP = (0.005, 0.03)  # the share of the squared slopes that lies along a ridge; less is noise
RIDGE_SIGMA = 10.0  # windows over which a ridge must be straight
OUTLIER_SIGMAS = 3.0  # a tile that is further off counts less
MAX_NOISE = 30.0  # times the usual variance; more is change


def refine_matches(matches: WindowMatches) -> WindowMatches:
    """Return the matches with the refined shifts, wherever those leave no more than the surveys' noise."""
    windows, cell, common = matches.windows, matches.windows.level.cell, np.isfinite(matches.variance)
    if not common.any():
        return matches
    # In cells from here on.
    variance = (blur(np.nan_to_num(matches.variance), 1.0) / cell**2 + MIN_NOISE**2).astype(np.float32)
    limit = np.minimum(variance, MAX_NOISE * np.median(variance[common]))
    recognised = smoothstep(np.max([blur(matches.confidence, each) for each in CONFIDENCE_SIGMAS], 0), *CONFIDENCE_RAMP)
    field, noise, trust = (matches.shifts / cell).astype(np.float32), variance, np.ones_like(variance)
    solver, misfit = FieldSolver(common.shape), np.zeros_like(variance)
    for _ in range(MAX_ROUNDS):
        sums = windows.sum_translations(field * cell)
        matrix, side, squares = sums[:3, :3], sums[:3, 3] / np.float32(cell), sums[3, 3] / cell**2
        # Ground that came or went must not pull at its neighbours.
        doubt = np.maximum(noise, squares / TILE**2 / OUTLIER_SIGMAS**2)
        weight = (common * trust / (POINTS_PER_SAMPLE * doubt)).astype(np.float32)
        step = solver.solve_step(field, matrix * weight, side * weight, _expect_bending(field[:2]))
        field = field + step
        left = np.maximum(squares - (step * (2 * side - multiply(matrix, step))).sum(axis=0), 0)
        # The windows' variance includes their own errors times the slope, and would mute the ground that shows most.
        own = blur(left, NOISE_SIGMA) / (blur(np.trace(matrix), NOISE_SIGMA) + 1e-9)
        noise, left = np.minimum(own + MIN_NOISE**2, variance), left / TILE**2
        unsettled = norm(step[:2]) * recognised * (1 - misfit)  # changed ground never settles, and is not waited for
        misfit = smoothstep(blur(np.minimum(left / limit, MAX_MISFIT), 1.0), *FIT_RAMP)
        if np.quantile(unsettled, 0.995) < SETTLED:
            break
        trust = 1 - smoothstep(blur(left / variance, 1.0), *FIT_RAMP) * 0.9
    departure = norm(field[:2] - matches.shifts[:2] / cell)
    doubt = np.maximum(misfit, smoothstep(departure - SHORTFALL * norm(matches.shifts[:2]) / cell, *DEPARTURE_RAMP))
    share = np.clip(1 - 2 * blur(doubt, 1.5), 0, 1) * recognised * smoothstep(blur(departure, 2.0), *GAIN_RAMP)
    change = field * cell - matches.shifts
    change[:2] = _drop_along_ridges(change[:2], matrix)
    explained = share * smoothstep(norm(field[:2]), 1, 2)
    return replace(
        matches,
        shifts=matches.shifts + share * change,
        variance=matches.variance + share * np.minimum(noise * cell**2 - matches.variance, 0),
        misfit=matches.misfit * (1 - explained),
        explained=explained,
    )


def _expect_bending(plan: RasterStack) -> Stiffness:
    """Return how stiff to take the field: the less, the more the shifts in `plan` bend already, or might."""
    bends = measure_bend(plan)
    strain, kink = (np.square(np.gradient(each, axis=(1, 2))).sum(axis=(0, 1)) for each in (plan, bends))
    bend, strain, shift = blur(np.array([(bends**2).mean(axis=0), strain, norm(plan) ** 2]), BEND_SIGMA)
    expected: Raster = MIN_BEND**2 + bend + np.minimum(SHIFT_BEND**2 * shift, STRAIN_BEND**2 * strain)
    return Stiffness(BEND_WEIGHT / expected, 1 / (KINK_SHARE * expected + blur(kink, KINK_SIGMA)), RISE_STEP**-2)


def _drop_along_ridges(change: RasterStack, matrix: Array) -> RasterStack:
    """Return a change in plan without its part along straight ridges, where only noise can have asked for it."""
    slopes = blur(matrix[[0, 0, 1], [0, 1, 1]], RIDGE_SIGMA)
    angle = np.arctan2(2 * slopes[1], slopes[0] - slopes[2]) / 2
    along = np.array([-np.sin(angle), np.cos(angle)])
    seen = (along * multiply_symmetric(slopes, along)).sum(axis=0) / (slopes[0] + slopes[2] + 1e-9)
    return change - along * (along * change).sum(axis=0) * (1 - smoothstep(seen, *RIDGE_RAMP))
