"""The whole field of motion is refined at once, by least squares with a penalty on bending.

Each window is free to rise and tilt, so it sees a shift in plan only in its finest relief, which on smooth hills is
noise. Here the rise must be even, and then the slopes themselves show the shift. Where ground also came or went, that
fits badly, and the windows' own shifts stand.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from ..base.arrays import Array, Raster, RasterStack
from ..raster.smoothing import blur, smoothstep
from .confidence import POINTS_PER_SAMPLE
from .matching import WindowMatches
from .rigid_motion import norm
from .windows import MIN_NOISE, TILE, multiply_symmetric, solve_symmetric

ROUNDS, ITERATIONS = 2, 30  # of pairing the points, and of conjugate gradients in each
SETTLED = 0.1  # cells: after steps this short, pairing again changes nothing
MIN_BEND = 0.002  # cells by which a window's shift is expected to differ from its neighbours', where all is even
SHIFT_BEND, STRAIN_BEND = 0.1, 0.7  # and by the lesser of these shares of its shift, and of the step to the next
BEND_SIGMA = 5.0  # windows over which the bending that is there is taken for what to expect
RISE_STEP = 0.003  # cells by which a window's rise is expected to differ from the next one's
FIT_RAMP = (1.6, 2.4)  # of the windows' variance: a fit that leaves more is not taken
DEPARTURE_RAMP = (2.0, 3.0)  # cells from the windows' own shift, beyond which it is not taken either
GAIN_RAMP = (0.01, 0.03)  # cells; closer to the windows than this, there is nothing to gain
CONFIDENCE_RAMP = (0.4, 0.7)  # nor where the ground around was not recognised
RIDGE_RATIO, RIDGE_SIGMA = 0.02, 10.0  # of the slopes across a ridge so many windows long; less along it is noise
OUTLIER_SIGMAS = 3.0  # a tile that is further off counts less
MAX_NOISE = 30.0  # times the usual variance; more is change


def refine_matches(matches: WindowMatches) -> WindowMatches:
    """Return the matches with the refined shifts, wherever those leave no more than the surveys' noise."""
    windows, cell, common = matches.windows, matches.windows.level.cell, np.isfinite(matches.variance)
    if not common.any():
        return matches
    # In cells from here on.
    variance = blur(np.nan_to_num(matches.variance), 1.0) / cell**2 + MIN_NOISE**2
    field, trust = (matches.shifts / cell).astype(np.float32), np.ones(common.shape)
    for _ in range(ROUNDS):
        sums = windows.sum_translations(field * cell)
        matrix, side, squares = sums[:3, :3], sums[:3, 3] / np.float32(cell), sums[3, 3] / cell**2
        # Ground that came or went must not pull at its neighbours.
        doubt = np.maximum(variance, squares / TILE**2 / OUTLIER_SIGMAS**2)
        weight = (common * trust / (POINTS_PER_SAMPLE * doubt)).astype(np.float32)
        step = _solve_step(field, matrix * weight, side * weight)
        field = field + step
        left = squares - (step * (2 * side - _multiply(matrix, step))).sum(axis=0)
        if np.quantile(norm(step[:2]), 0.995) < SETTLED:
            break
        trust = 1 - smoothstep(blur(left / TILE**2 / variance, 1.0), *FIT_RAMP) * 0.9
    misfit = blur(left / TILE**2, 1.0) / np.minimum(variance, MAX_NOISE * np.median(variance[common]))
    departure = norm(field[:2] - matches.shifts[:2] / cell)
    doubt = np.maximum(smoothstep(misfit, *FIT_RAMP), smoothstep(departure, *DEPARTURE_RAMP))
    share = np.clip(1 - 2 * blur(doubt, 1.5), 0, 1) * smoothstep(blur(matches.confidence, 3.0), *CONFIDENCE_RAMP)
    share *= smoothstep(blur(departure, 2.0), *GAIN_RAMP)
    change, slopes = field * cell - matches.shifts, blur(matrix[[0, 0, 1], [0, 1, 1]], RIDGE_SIGMA).astype(float)
    damping = RIDGE_RATIO * (slopes[0] + slopes[2]) + 1e-9
    change[:2] = solve_symmetric(slopes, multiply_symmetric(slopes, change[:2]), damping) * (1 + RIDGE_RATIO)
    settled = share * smoothstep(norm(field[:2]), 1, 2)  # no track is needed where the motion has been explained
    return replace(matches, shifts=matches.shifts + share * change, misfit=matches.misfit * (1 - settled))


def _multiply(matrix: Array, vector: RasterStack) -> RasterStack:
    return np.einsum("ijrc,jrc->irc", matrix, vector)


def _bend(field: RasterStack) -> RasterStack:
    """Return the sum of the steps from each window to its four neighbours: a Laplacian with free edges."""
    result = np.zeros_like(field)
    for before, after in ((np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:, :, :-1], np.s_[:, :, 1:])):
        step = field[after] - field[before]
        result[before] += step
        result[after] -= step
    return result


def _solve_step(field: RasterStack, matrix: Array, side: RasterStack) -> RasterStack:
    """Return the Gauss-Newton step, by conjugate gradients. Its preconditioner takes all windows to be alike."""
    strain = np.square(np.gradient(field[:2], axis=(1, 2))).sum(axis=(0, 1))
    bend, strain, shift = blur(
        np.array([(_bend(field[:2]) ** 2).mean(axis=0), strain, norm(field[:2]) ** 2]), BEND_SIGMA
    )
    expected = MIN_BEND**2 + bend + np.minimum(SHIFT_BEND**2 * shift, STRAIN_BEND**2 * strain)
    stiffness: Raster = (1 / expected).astype(np.float32)

    def penalise(values: RasterStack) -> RasterStack:
        bend = _bend(values)
        return np.concatenate([_bend(stiffness * bend[:2]), bend[2:] / np.float32(-(RISE_STEP**2))])

    _, rows, columns = side.shape
    padded = fft.next_fast_len(rows, True), fft.next_fast_len(columns, True)
    up, across = (2 - 2 * np.cos(np.pi * np.arange(count) / count) for count in padded)
    waves = up[:, None] + across
    penalties = np.array([stiffness.mean() * waves**2] * 2 + [waves / RISE_STEP**2])
    scales = (1 / (penalties + np.diagonal(matrix.mean(axis=(2, 3)))[:, None, None] + 1e-3)).astype(np.float32)
    step, way, rest, last = np.zeros_like(side), np.zeros_like(side), side - penalise(field), 1.0
    for _ in range(ITERATIONS):
        guess = fft.idctn(fft.dctn(rest, s=padded, axes=(1, 2), workers=-1) * scales, axes=(1, 2), workers=-1)
        guess = guess[:, :rows, :columns]
        size = float(np.vdot(rest, guess)) + 1e-30
        way, last = guess + size / last * way, size
        pushed = _multiply(matrix, way) + penalise(way)
        length = size / (float(np.vdot(way, pushed)) + 1e-20)
        step += length * way
        rest -= length * pushed
    return step
