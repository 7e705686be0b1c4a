"""The chart that sets patches beside their surroundings: heights, power spectra and the Hurst exponent H."""

import numpy as np
from PIL import Image
from scipy import fft, ndimage

from ..base.arrays import Array, Raster
from ..io.media.chart import Colour, Plot, draw_chart
from ..raster.grid import Grid
from .patches import SURROUNDINGS
from .roughness import LAGS, measure_roughness

MEASURED: Colour = (0, 100, 170)
PATCHED: Colour = (215, 95, 0)


def draw_comparison(grid: Grid, patched: Raster) -> Image.Image:
    """Return three plots of the `patched` nodes of `grid`, each beside the same for the ground around them."""
    around = ndimage.maximum_filter(patched, 2 * SURROUNDINGS + 1) & ~patched
    parts = [(np.where(where, grid.z, np.nan), colour) for where, colour in ((around, MEASURED), (patched, PATCHED))]
    heights, cell = grid.z[(around | patched) & grid.known], grid.lattice.cell
    edges = np.linspace(heights.min() - 1e-3, heights.max() + 1e-3, 31)
    length = next((each for each in (32, 16) if len(_cut_runs(parts[1][0], each)) >= 20), 8)
    histograms, spectra, bumps, legend = [], [], [], []
    for (z, colour), name in zip(parts, ("Surroundings", "Patches"), strict=True):
        counts, roughness = np.histogram(z[np.isfinite(z)], edges)[0], measure_roughness(z)
        histograms.append((np.repeat(edges, 2)[1:-1], np.repeat(100 * counts / max(counts.sum(), 1), 2), colour))
        waves, power = _measure_spectrum(z, length)
        spectra.append((waves[power > 0] * cell, power[power > 0] * cell, colour))
        if roughness.amplitude:
            bumps.append((LAGS * cell, roughness.bumps, colour))
        legend.append((f"{name}: H = {roughness.hurst:.2f}" if roughness.amplitude else f"{name}: H unknown", colour))
    plots = [
        Plot("Heights, % of the ground", "metres", histograms),
        Plot("Power spectrum, cubic metres", "wavelength in metres", spectra, logarithmic=True),
        Plot("Bumps in metres; the slope is H", "lag in metres", bumps, logarithmic=True),
    ]
    return draw_chart(plots, legend)


def _cut_runs(z: Raster, length: int) -> Array:
    """Return the pieces of rows and columns that have no void, (pieces, length)."""
    runs = np.concatenate([each[:, : each.shape[1] // length * length].reshape(-1, length) for each in (z, z.T)])
    return runs[np.isfinite(runs).all(axis=1)]


def _measure_spectrum(z: Raster, length: int) -> tuple[Array, Array]:
    """Return wavelengths in nodes, and their mean power along rows and columns."""
    runs = _cut_runs(z, length)
    if not len(runs):
        return np.empty(0), np.empty(0)
    # Differences whiten the spectrum, so that long waves do not leak into short ones.
    window = np.hanning(length + 1)[1:-1]
    rises = np.diff(runs)
    frequency = fft.rfftfreq(length)[1:]
    power = np.abs(fft.rfft((rises - rises.mean(axis=1, keepdims=True)) * window, length)[:, 1:]) ** 2
    return 1 / frequency, power.mean(axis=0) / (window**2).sum() / (2 * np.sin(np.pi * frequency)) ** 2
