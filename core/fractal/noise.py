"""Noise of a given roughness is made here, in the two ways of Harrell and Peters."""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from ..base.arrays import Array, Raster, RasterStack
from .roughness import LAGS, Roughness, measure_bumps

LARGEST_HURST = 0.9  # the H beyond the lags that were measured; more would make long waves without bound
CORRECTIONS = 12
# Midpoint displacement ends at the lattice, which bends its power law: the H that it shows, and the H to give it.
MIDPOINT_HURSTS = (0.19, 0.25, 0.37, 0.51, 0.67, 0.86, 1.05, 1.31, 1.57), (0.05, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.5, 2)


def make_spectral_noise(
    shape: tuple[int, int], roughness: Roughness, longest: float, random: np.random.Generator
) -> Raster:
    """Return shaped white noise in metres. Waves much longer than `longest` nodes are left out."""
    size = _choose_fft_size(shape[0]), _choose_fft_size(shape[1])
    up, across, bands, responses = _get_frequencies(size)
    cosine, sine = np.cos(roughness.direction), np.sin(roughness.direction)
    along, athwart = (
        across * np.float32(cosine) + up * np.float32(sine),
        up * np.float32(cosine) - across * np.float32(sine),
    )
    squared_frequency = across * across + up * up
    squared_frequency[0, 0] = np.inf
    anisotropy = ((along * np.float32(roughness.stretch)) ** 2 + athwart**2) / squared_frequency
    anisotropy[0, 0] = 1
    power = squared_frequency ** -(1 + min(roughness.hurst, LARGEST_HURST)) * anisotropy ** -(1 + roughness.hurst)

    # A lattice, and a survey's own smoothing, bend the power law. So each octave is set to give the bumps of its lag.
    shares = responses.reshape(len(LAGS), -1) @ (bands * power).reshape(len(LAGS), -1).T
    gains, wanted = np.ones(len(LAGS)), np.maximum(roughness.bumps**2, 1e-30)
    for _ in range(CORRECTIONS):
        parts = shares * gains / wanted[:, None]
        gains *= (parts / parts.sum(axis=1, keepdims=True)).sum(axis=0) / np.maximum(parts.sum(axis=0), 1e-300)
    power *= np.einsum("i,ijk", gains.astype(np.float32), bands) / (
        1 + (squared_frequency * np.float32(longest**2)) ** -3
    )
    spectrum = fft.rfft2(random.standard_normal(size, np.float32)) * np.sqrt(power)
    return fft.irfft2(spectrum, size)[: shape[0], : shape[1]]


def _choose_fft_size(count: int) -> int:
    """Return a size that is quick to transform. Small sizes are few, so that their frequencies are cached."""
    return int(fft.next_fast_len(max(-(-count // 16) * 16, 48), real=True))


def _get_frequencies(size: tuple[int, int]) -> tuple[Array, Array, RasterStack, RasterStack]:
    """Return what `_compute_frequencies` does, from its cache only if the size is small."""
    return _compute_frequencies(size) if size[0] * size[1] < 40_000 else _compute_frequencies.__wrapped__(size)


@lru_cache(64)
def _compute_frequencies(size: tuple[int, int]) -> tuple[Array, Array, RasterStack, RasterStack]:
    """Return cycles a node, up and across, and each frequency's share in each octave and in each lag's mean square."""
    up, across = fft.fftfreq(size[0]).astype(np.float32)[:, None], fft.rfftfreq(size[1]).astype(np.float32)
    octave = -np.log2(np.maximum(np.hypot(up, across), 1e-9) / 0.45)
    octave = np.clip(octave, 0, len(LAGS) - 1)
    bands = np.array([np.maximum(1 - np.abs(octave - index), 0) for index in range(len(LAGS))])
    mirrored = np.where((across == 0) | (across == 0.5), 1, 2).astype(np.float32) / (size[0] * size[1])
    responses = [
        sum((1 - np.cos(2 * np.pi * int(lag) * at)) ** 2 for at in (up, across)) / 2 * mirrored for lag in LAGS
    ]
    return up, across, bands, np.array(responses)


def make_midpoint_noise(
    shape: tuple[int, int], roughness: Roughness, longest: float, random: np.random.Generator
) -> Raster:
    """Return noise in metres by midpoint displacement with successive random additions. It has no direction."""
    depth = max(int(np.log2(longest)), 5)
    shrink, spread = 2 ** -float(np.interp(roughness.hurst, *MIDPOINT_HURSTS) / 2), 1.0
    # The nodes of early stages stand out, so they lie elsewhere each time.
    top, left = random.integers(2**depth, size=2) + 2
    z = random.standard_normal([(count + 4) // 2**depth + 3 for count in shape], np.float32)
    for _ in range(depth):
        fine = np.zeros((2 * z.shape[0] - 1, 2 * z.shape[1] - 1), np.float32)
        fine[::2, ::2] = z
        fine[1::2, 1::2] = (z[:-1, :-1] + z[:-1, 1:] + z[1:, :-1] + z[1:, 1:]) / 4
        is_diagonal = np.indices(fine.shape).sum(axis=0) % 2 == 0
        spread *= shrink
        fine += is_diagonal * spread * random.standard_normal(fine.shape, np.float32)
        around = np.pad(fine, 1, "reflect")
        fine += ~is_diagonal * (around[:-2, 1:-1] + around[2:, 1:-1] + around[1:-1, :-2] + around[1:-1, 2:]) / 4
        spread *= shrink
        z = fine + spread * random.standard_normal(fine.shape, np.float32)
    z = high_pass(z, 1.5 * longest)
    rms_bump = np.sqrt(np.mean([np.mean(measure_bumps(z, *step) ** 2) for step in ((0, 2), (2, 0))]))
    return z[top : top + shape[0], left : left + shape[1]] * (roughness.bumps[1] / rms_bump)


def high_pass(z: Raster, longest: float) -> Raster:
    """Return `z` without the waves that are longer than about `longest` nodes."""

    def low_pass(values: Raster) -> Raster:
        for _ in range(3):
            values = ndimage.uniform_filter(values, 2 * round(longest / 4.5) + 1, mode="nearest")
        return values

    rest = z - low_pass(z)
    return rest - low_pass(rest)


def make_placed_noise(shape: tuple[int, ...], corner: tuple[int, int], seeds: tuple[int, ...]) -> Raster:
    """Return white noise of variance 1 that depends only on `seeds` and on each node's place, counted from `corner`."""
    keys = np.random.default_rng(seeds).integers(2**32, size=2, dtype=np.uint32)
    rows, columns = (
        _scramble(np.arange(first, first + count).astype(np.uint32) + key)
        for first, count, key in zip(corner, shape, keys, strict=True)
    )
    bits = _scramble(rows[:, None] + columns)
    # The sum of two even draws is near enough to a normal one.
    return ((bits >> 16).astype(np.float32) - (bits & 0xFFFF).astype(np.float32)) * np.float32(6**0.5 / 2**16)


def _scramble(bits: Array) -> Array:
    """Return a hash of each uint32, by the constants of MurmurHash3."""
    for shift, multiplier in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        bits = (bits ^ (bits >> shift)) * np.uint32(multiplier)
    return bits ^ (bits >> 16)
