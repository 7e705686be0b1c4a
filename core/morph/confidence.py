"""What the windows know about the shift in plan, and the field of shifts that this supports.

Evidence is kept as an information matrix (inverse covariance), and that matrix times the shift. In this form
windows pool by adding, and a direction that a window cannot see adds nothing.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..raster.smoothing import blur, downsample_by_two, smoothstep, upsample_by_two
from .windows import LEAST_NOISE, NormalEquations, multiply_symmetric, solve_symmetric

LIKENESS = (0.2, 0.7)  # the correlation of relief at which trust begins, and at which it is full
COMPANY = (0.45, 0.75)  # likewise, for the mean trust of the windows around
BACKING = (0.3, 0.5)  # likewise, for the mean trust over a wide region
CERTAIN = (0.8, 0.92)  # likewise, for the correlation over several windows
POINTS_PER_SAMPLE = 7  # the blur makes this many neighbouring residuals count as one
BEST_PRECISION = 0.03  # in cells; a perfect fit must not outvote every window near it
SIGNIFICANT = 7.0  # the chi-square, at two degrees of freedom, at which half of a detail is accepted
LEAST_SIDELIGHT = 0.01  # of the information across a ridge: less than this along it is not believed


@dataclass(frozen=True)
class MatchEvidence:
    information: Array  # (xx, xy, yy) for each window
    confidence: Array  # 0 also for a window that fits amid windows that do not, which is chance
    certainty: Array  # 1 where the likeness is beyond chance, whatever finer levels may say
    backing: Array  # 0 where hardly anything in a wide region fits


def weigh_evidence(fit: NormalEquations, step: Array, cell: float) -> MatchEvidence:
    """Judge each window after `step`: along and across its relief, by how alike the surveys are in that direction.

    Noise on a plane and a new crater both have relief, but none that the other survey shares.
    """
    variance = (fit.variance(step) + (LEAST_NOISE * cell) ** 2) * POINTS_PER_SAMPLE
    per_weight = np.maximum(fit.points - 6, 0) / np.maximum(fit.weight, 1e-30) / variance
    populated = smoothstep(fit.points, 8, 24)
    information, confidence = np.zeros_like(fit.relief), np.zeros_like(variance)
    angle = np.arctan2(2 * fit.relief[1], fit.relief[0] - fit.relief[2]) / 2
    for x, y in ((np.cos(angle), np.sin(angle)), (-np.sin(angle), np.cos(angle))):
        relief, mismatch = (
            np.maximum(m[0] * x * x + 2 * m[1] * x * y + m[2] * y * y, 0) for m in (fit.relief, fit.mismatch)
        )
        trust = populated * smoothstep((relief - mismatch) / (relief + mismatch + 1e-9 * fit.weight + 1e-30), *LIKENESS)
        known = np.maximum(relief - mismatch, 0) * per_weight
        information += np.array([x * x, x * y, y * y]) * trust**2 * known / (1 + known * (BEST_PRECISION * cell) ** 2)
        confidence = np.maximum(confidence, trust)
    relief, mismatch = (
        populated * np.maximum(m[0] + m[2], 0) / (fit.weight + 1e-30) for m in (fit.relief, fit.mismatch)
    )
    company = smoothstep(_average_trust(confidence, relief, 1.5), *COMPANY)
    regional = blur(relief - mismatch, 1.5) / (blur(relief + mismatch, 1.5) + 1e-9)
    return MatchEvidence(
        information * company**2,
        confidence * company,
        certainty=smoothstep(regional, *CERTAIN) * smoothstep(blur(populated, 1.5, "constant"), 0.2, 0.5),
        backing=smoothstep(_average_trust(confidence, relief + mismatch, 5.0), *BACKING),
    )


def _average_trust(confidence: Array, relief: Array, sigma: float) -> Array:
    """The mean confidence of the windows around each one. Featureless neighbours have no say."""
    say = relief / (relief + 0.3 * blur(relief, 4 / 3 * sigma) + 1e-12)
    return (blur(confidence * say, sigma) + 1e-6) / (blur(say, sigma) + 1e-6)


def regularise_shifts(information: Array, weighted_shift: Array, spacing: float) -> Array:
    """Pool windows into ever larger ones. Then, from large to small, accept the detail that stands out from noise.

    So windows are in effect as small as the data supports, and what a window cannot see follows its neighbours.
    """
    shape = information.shape[1:]
    if max(shape) <= 2:
        shift = np.zeros_like(weighted_shift)
    else:
        shift = upsample_by_two(
            regularise_shifts(downsample_by_two(information), downsample_by_two(weighted_shift), 2 * spacing), shape
        )
    for sigma in (1.0, 0.6):
        windows = 2 * np.pi * sigma**2
        pooled = windows * blur(information, sigma, "constant")
        pull = windows * blur(weighted_shift - multiply_symmetric(information, shift), sigma, "constant")
        detail = solve_symmetric(pooled, pull, (2 / spacing) ** 2 + LEAST_SIDELIGHT * (pooled[0] + pooled[2]))
        significance = blur((detail * pull).sum(axis=0), 1.5) ** 4
        shift = shift + detail * significance / (significance + SIGNIFICANT**4)
    return shift
