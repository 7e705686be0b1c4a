"""A tile of fine texture for the ground. Looking it up costs a renderer far less than noise does."""

import io
from functools import cache

import numpy as np
from PIL import Image
from scipy import fft
from scipy.spatial import cKDTree

from ..base.arrays import Raster, RasterStack

SIZE = 512  # pixels
CROWNS_ACROSS = 44


@cache
def encode_grain() -> bytes:
    """Return the tile as a PNG."""
    file = io.BytesIO()
    Image.fromarray(np.moveaxis(make_grain(), 0, 2)).save(file, "PNG", compress_level=1)
    return file.getvalue()


def make_grain() -> RasterStack:
    """Return bytes, (4, SIZE, SIZE), that repeat: the slopes of crags east and north, a mottle, and tree crowns."""
    random = np.random.default_rng(0)
    # Folding noise at zero gives it sharp ridges.
    crags = -sum(np.abs(_make_noise(random, waves, 2 * waves)) / waves**0.8 for waves in (8, 16, 32, 64))
    east, north = (np.roll(crags, -1, axis) - np.roll(crags, 1, axis) for axis in (1, 0))
    mottle = np.sum([_make_noise(random, waves, 2 * waves) for waves in (6, 12, 24, 48, 96)], axis=0)
    pixels = np.indices((SIZE, SIZE)).reshape(2, -1).T
    apart, crown = cKDTree(random.uniform(0, SIZE, (CROWNS_ACROSS**2, 2)), boxsize=SIZE).query(pixels)
    crowns = (random.normal(0, 0.45, CROWNS_ACROSS**2)[crown] - (apart * CROWNS_ACROSS / SIZE) ** 2 * 3).reshape(
        SIZE, SIZE
    )
    # A picture's top row comes first, so north is upwards in it.
    bands = np.array([(band - band.mean()) / band.std() for band in (east, -north, mottle, crowns)])
    return np.clip(128 + 42 * bands, 0, 255).astype(np.uint8)


def _make_noise(random: np.random.Generator, fewest: int, most: int) -> Raster:
    """Return noise of unit variance with between `fewest` and `most` waves across the tile."""
    waves = np.hypot(fft.fftfreq(SIZE)[:, None], fft.rfftfreq(SIZE)) * SIZE
    noise = fft.irfft2(
        fft.rfft2(random.standard_normal((SIZE, SIZE), np.float32)) * ((waves >= fewest) & (waves < most))
    )
    return noise / noise.std()
