"""The roughness of ground is measured here, in the terms of fractional Brownian motion.

A bump is how far a node stands off the line between the nodes a lag to either side. A slope has none, so no trend has
to be taken out first. Bumps grow as the lag to the power H; on ground that is smooth at its cell size, H exceeds 1.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, Raster

LAGS = np.array([1, 2, 4, 8])
HEADINGS = ((0, 1), (1, 0), (1, 1), (1, -1))  # rows and columns
USUAL_HURST = 0.8
HURST_RANGE = (0.05, 1.8)
MAX_STRETCH = 3.0
MIN_BUMPS = 12
OUTLIER = 25  # times the mean square; a spike or a wall is not the ground's roughness


@dataclass(frozen=True)
class Roughness:
    """A roughness says how large the bumps are at each lag, and how the landforms are stretched."""

    bumps: Array  # RMS metres at each of LAGS, along rows and columns
    hurst: float
    stretch: float = 1.0  # how much longer than wide the landforms are
    direction: float = 0.0  # of their length: radians anticlockwise from the rows, on square cells

    @property
    def amplitude(self) -> float:
        """Return the RMS bump in metres at a lag of one node."""
        return float(self.bumps[0])

    @classmethod
    def fractal(cls, amplitude: float, hurst: float) -> "Roughness":
        """Return the isotropic roughness whose bumps grow from `amplitude` metres by an exact power law."""
        return cls(amplitude * LAGS**hurst, hurst)

    def with_hurst(self, hurst: float) -> "Roughness":
        """Return a copy with another Hurst exponent, as rough as before at the middle lags."""
        middle = np.sqrt(self.bumps[1] * self.bumps[2] / (LAGS[1] * LAGS[2]) ** hurst)
        return replace(self, bumps=middle * LAGS**hurst, hurst=hurst)

    def with_amplitude(self, amplitude: float) -> "Roughness":
        """Return a copy scaled to `amplitude` metres at a lag of one node."""
        shape = self.bumps / self.amplitude if self.amplitude else LAGS**self.hurst
        return replace(self, bumps=amplitude * shape)


def measure_bumps(z: Raster, rows: int, columns: int) -> Raster:
    """Return the bumps in metres at the nodes at least `rows` and `columns` from the edge, with NaN beside a void."""
    height, width = z.shape[0] - 2 * rows, z.shape[1] - 2 * abs(columns)
    if min(height, width) < 1:
        return np.empty((0, 0), z.dtype)
    before, middle, after = (
        z[rows * step : rows * step + height, abs(columns) + columns * (step - 1) :][:, :width] for step in range(3)
    )
    return middle - (before + after) / 2


def _average_squares(bumps: Raster) -> float:
    """Return the mean square with outliers capped, or NaN if too few bumps are known."""
    squares = np.square(bumps[np.isfinite(bumps)])
    return float(np.minimum(squares, OUTLIER * squares.mean()).mean()) if len(squares) >= MIN_BUMPS else np.nan


def measure_roughness(z: Raster) -> Roughness:
    """Return the roughness of the known nodes of `z`."""
    squares = np.array(
        [[_average_squares(measure_bumps(z, lag * r, lag * c)) for r, c in HEADINGS[:2]] for lag in LAGS]
    )
    usable = np.flatnonzero(np.nan_to_num(squares).min(axis=1) + np.nan_to_num(squares.sum(axis=1)) > 0)
    if not len(usable):
        return Roughness.fractal(0, USUAL_HURST)
    bumps = np.sqrt(squares.mean(axis=1))
    # At a lag of one cell, the survey's own noise or smoothing shows.
    fitted = usable[-3:]
    hurst = USUAL_HURST
    if len(fitted) > 1:
        hurst = float(np.clip(np.log(bumps[fitted[-1]] / bumps[fitted[0]]) / np.log(2) / np.ptp(fitted), *HURST_RANGE))
    bumps = np.where(bumps > 0, bumps, bumps[usable[-1]] * (LAGS / LAGS[usable[-1]]) ** hurst)
    return Roughness(bumps, hurst, *_measure_anisotropy(z, hurst))


def _measure_anisotropy(z: Raster, hurst: float) -> tuple[float, float]:
    """Return stretch, and direction in radians. To the power 1/H, mean squares are a quadratic form of the step."""
    along, up, rising, falling = (
        _average_squares(measure_bumps(z, 3 * r, 3 * c)) ** (1 / max(hurst, 0.3)) for r, c in HEADINGS
    )
    if not (along + up > 0 and rising + falling > 0):
        return 1.0, 0.0
    cosine, sine = (up - along) / (up + along), (falling - rising) / (falling + rising)
    anisotropy = min(np.hypot(cosine, sine), 0.99)
    return float(min(np.sqrt((1 + anisotropy) / (1 - anisotropy)), MAX_STRETCH)), float(np.arctan2(sine, cosine) / 2)


def measure_local_bumps(z: Raster, lag: int) -> Raster:
    """Return the mean square of each node's bumps along its row and its column, with NaN where either is unknown."""
    squares = np.full(z.shape, np.nan, np.float32)
    if min(z.shape) > 2 * lag:
        inner = slice(lag, -lag)
        squares[inner, inner] = (measure_bumps(z, 0, lag)[inner] ** 2 + measure_bumps(z, lag, 0)[:, inner] ** 2) / 2
    return squares
