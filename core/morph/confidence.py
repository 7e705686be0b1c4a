"""The windows' evidence about the shift in plan is weighed, and gives the field of shifts that it supports.

Evidence is kept as an information matrix (inverse covariance), and that matrix times the shift. In this form
windows pool by adding, and a direction that a window cannot see adds nothing.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Raster, RasterStack
from ..raster.smoothing import blur, downsample_by_two, smoothstep, upsample_by_two
from .windows import MIN_NOISE, RIGID_PARAMETERS, NormalEquations, multiply_symmetric, solve_symmetric

# Each pair is a ramp: the value at which a weight leaves 0, and the value at which it reaches 1.
CORRELATION_RAMP = (0.2, 0.7)  # the correlation of a window's relief, for its confidence
POINT_COUNT_RAMP = (8, 24)  # a window's points with a partner, for its confidence
NEIGHBOUR_SUPPORT_RAMP = (0.45, 0.75)  # the mean confidence of the windows around, for keeping a window's own
REGIONAL_SUPPORT_RAMP = (0.3, 0.5)  # the mean confidence over a wide region, for accepting matches there
CERTAINTY_RAMP = (0.8, 0.92)  # the correlation over several windows, for certainty
COVERAGE_RAMP = (0.2, 0.5)  # the share of the windows around that have enough points, for certainty

NEIGHBOUR_SIGMA = 1.5  # in windows: the blur that averages over the windows around
REGION_SIGMA = 5.0  # in windows: the blur that averages over a wide region
HALF_WEIGHT_RELIEF = 0.3  # of the mean relief nearby: a window with this much counts half in those averages
RELIEF_SIGMA_RATIO = 4 / 3  # that mean relief is taken with a blur this many times as wide as the average's
RELIEF_FLOOR = 1e-9  # a squared slope, added to the relief so that flat ground has no correlation
POINTS_PER_SAMPLE = 7  # the blur makes this many neighbouring residuals count as one
BEST_PRECISION = 0.03  # in cells; a perfect fit must not outvote every window near it

POOLING_SIGMAS = (1.0, 0.6)  # in windows: the blurs that pool evidence for a level's detail, one pass each
DETAIL_PRECISION = 2  # per window spacing: 1 / the standard deviation of the prior that holds a detail at zero
SIGNIFICANT_CHI_SQUARE = 7.0  # at two degrees of freedom: half of a detail is accepted at this value
SIGNIFICANCE_SIGMA = 1.5  # in windows: the blur of the chi-square
SIGNIFICANCE_POWER = 4  # the exponent that sets how sharply acceptance rises with the chi-square
MIN_INFORMATION_RATIO = 0.01  # of the information across a ridge: less than this along it is not believed


@dataclass(frozen=True)
class MatchEvidence:
    """This says how far each window's match can be relied on. All but `information` run from 0 to 1."""

    information: RasterStack  # (xx, xy, yy) for each window, in 1 / square metres
    confidence: Raster  # 0 also for a window that fits amid windows that do not, which is chance
    certainty: Raster  # 1 where the correlation is beyond chance, whatever finer levels may say
    regional_support: Raster  # 0 where hardly anything in a wide region fits


def weigh_evidence(fit: NormalEquations, step: RasterStack, cell: float) -> MatchEvidence:
    """Judge each window after `step`: along and across its relief, by how alike the surveys are in that direction.

    Noise on a plane and a new crater both have relief, but none that the other survey shares.
    """
    variance = (fit.compute_variance(step) + (MIN_NOISE * cell) ** 2) * POINTS_PER_SAMPLE
    per_weight = np.maximum(fit.point_count - RIGID_PARAMETERS, 0) / np.maximum(fit.weight, 1e-30) / variance
    populated = smoothstep(fit.point_count, *POINT_COUNT_RAMP)
    information, confidence = np.zeros_like(fit.normal_matrix), np.zeros_like(variance)
    angle = np.arctan2(2 * fit.normal_matrix[1], fit.normal_matrix[0] - fit.normal_matrix[2]) / 2
    for x, y in ((np.cos(angle), np.sin(angle)), (-np.sin(angle), np.cos(angle))):
        relief, mismatch = (
            np.maximum(m[0] * x * x + 2 * m[1] * x * y + m[2] * y * y, 0) for m in (fit.normal_matrix, fit.mismatch)
        )
        axis_confidence = populated * smoothstep(
            (relief - mismatch) / (relief + mismatch + RELIEF_FLOOR * fit.weight + 1e-30), *CORRELATION_RAMP
        )
        precision = np.maximum(relief - mismatch, 0) * per_weight
        information += (
            np.array([x * x, x * y, y * y])
            * axis_confidence**2
            * precision
            / (1 + precision * (BEST_PRECISION * cell) ** 2)
        )
        confidence = np.maximum(confidence, axis_confidence)
    relief, mismatch = (
        populated * np.maximum(m[0] + m[2], 0) / (fit.weight + 1e-30) for m in (fit.normal_matrix, fit.mismatch)
    )
    neighbour_support = smoothstep(_average_confidence(confidence, relief, NEIGHBOUR_SIGMA), *NEIGHBOUR_SUPPORT_RAMP)
    regional_correlation = blur(relief - mismatch, NEIGHBOUR_SIGMA) / (
        blur(relief + mismatch, NEIGHBOUR_SIGMA) + RELIEF_FLOOR
    )
    return MatchEvidence(
        information * neighbour_support**2,
        confidence * neighbour_support,
        certainty=smoothstep(regional_correlation, *CERTAINTY_RAMP)
        * smoothstep(blur(populated, NEIGHBOUR_SIGMA, "constant"), *COVERAGE_RAMP),
        regional_support=smoothstep(
            _average_confidence(confidence, relief + mismatch, REGION_SIGMA), *REGIONAL_SUPPORT_RAMP
        ),
    )


def _average_confidence(confidence: Raster, relief: Raster, sigma: float) -> Raster:
    """Return the mean confidence within about `sigma` windows of each one. Featureless neighbours do not count."""
    weight = relief / (relief + HALF_WEIGHT_RELIEF * blur(relief, RELIEF_SIGMA_RATIO * sigma) + 1e-12)
    return (blur(confidence * weight, sigma) + 1e-6) / (blur(weight, sigma) + 1e-6)


def regularise_shifts(information: RasterStack, weighted_shift: RasterStack, spacing: float) -> RasterStack:
    """Return the shifts in plan, (2, rows, columns) in metres, that windows `spacing` metres apart support.

    Windows are pooled into ever larger ones. Then, from large to small, detail that stands out from noise is accepted.
    So windows are in effect as small as the data supports, and what a window cannot see follows its neighbours.
    """
    shape = information.shape[1:]
    if max(shape) <= 2:
        shift = np.zeros_like(weighted_shift)
    else:
        shift = upsample_by_two(
            regularise_shifts(downsample_by_two(information), downsample_by_two(weighted_shift), 2 * spacing), shape
        )
    for sigma in POOLING_SIGMAS:
        window_count = 2 * np.pi * sigma**2
        pooled = window_count * blur(information, sigma, "constant")
        right_hand_side = window_count * blur(
            weighted_shift - multiply_symmetric(information, shift), sigma, "constant"
        )
        detail = solve_symmetric(
            pooled, right_hand_side, (DETAIL_PRECISION / spacing) ** 2 + MIN_INFORMATION_RATIO * (pooled[0] + pooled[2])
        )
        significance = blur((detail * right_hand_side).sum(axis=0), SIGNIFICANCE_SIGMA) ** SIGNIFICANCE_POWER
        shift = shift + detail * significance / (significance + SIGNIFICANT_CHI_SQUARE**SIGNIFICANCE_POWER)
    return shift
