"""A tile of fine texture for the ground. Looking it up costs a renderer far less than noise does."""

import io
from functools import cache

import numpy as np
from PIL import Image
from scipy import fft
from scipy.spatial import cKDTree

from ..base.arrays import Array, Raster, RasterStack

SIZE = 512  # pixels
CROWNS_ACROSS = 44
FACETS = {19: 0.9, 44: 1.0, 105: 0.8}  # how many lie across the tile, and how much they tilt


@cache
def encode_grain() -> bytes:
    """Return the tile as a PNG."""
    file = io.BytesIO()
    Image.fromarray(np.moveaxis(make_grain(), 0, 2)).save(file, "PNG", compress_level=1)
    return file.getvalue()


def make_grain() -> RasterStack:
    """Return bytes, (4, SIZE, SIZE), that repeat: the slopes of crags east and north, a mottle, and tree crowns."""
    random = np.random.default_rng(0)
    pixels = np.indices((SIZE, SIZE)).reshape(2, -1).T
    # Rock breaks into flat faces: each cell of a Voronoi diagram gets one tilt, at several sizes.
    frayed = (pixels + 1.5 * np.transpose([_make_noise(random, 16, 64).ravel() for _ in "xy"])) % SIZE
    tilts = [
        weight * random.standard_normal((across**2, 2))[_find_nearest(random, across, frayed)[1]]
        for across, weight in FACETS.items()
    ]
    east, north = np.sum(tilts, axis=0).T.reshape(2, SIZE, SIZE)
    mottle = np.sum([_make_noise(random, waves, 2 * waves) for waves in (6, 12, 24, 48, 96)], axis=0)
    apart, crown = _find_nearest(random, CROWNS_ACROSS, pixels)
    crowns = random.normal(0, 0.45, CROWNS_ACROSS**2)[crown] - (apart * CROWNS_ACROSS / SIZE) ** 2 * 3
    bands = np.array([(band - band.mean()) / band.std() for band in (east, north, mottle, crowns.reshape(SIZE, SIZE))])
    return np.clip(128 + 42 * bands, 0, 255).astype(np.uint8)


def _find_nearest(random: np.random.Generator, across: int, pixels: Array) -> tuple[Array, Array]:
    """Scatter `across` squared points on the tile, and return each pixel's distance from the nearest, and its index."""
    return cKDTree(random.uniform(0, SIZE, (across**2, 2)), boxsize=SIZE).query(pixels, workers=-1)


def _make_noise(random: np.random.Generator, fewest: int, most: int) -> Raster:
    """Return noise of unit variance with between `fewest` and `most` waves across the tile."""
    waves = np.hypot(fft.fftfreq(SIZE)[:, None], fft.rfftfreq(SIZE)) * SIZE
    noise = fft.irfft2(
        fft.rfft2(random.standard_normal((SIZE, SIZE), np.float32)) * ((waves >= fewest) & (waves < most))
    )
    return noise / noise.std()
