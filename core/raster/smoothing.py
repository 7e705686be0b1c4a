"""These filters smooth and continue values on a lattice that has voids."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster

RELAXATIONS = 6  # the rounds, on each level of `fill_nodata`, in which a void node is averaged with its neighbours


def blur(values: Array, sigma: float | tuple[float, float], mode: str = "nearest") -> Array:
    """Return a Gaussian blur over the last two axes, with `sigma` in nodes."""
    return ndimage.gaussian_filter(values, sigma, mode=mode, truncate=3.0, axes=(-2, -1))


def downsample_by_two(values: Array) -> Array:
    """Sum blocks of 2 x 2 nodes over the last two axes."""
    rows, columns = values.shape[-2:]
    even = np.pad(values, [(0, 0)] * (values.ndim - 2) + [(0, rows % 2), (0, columns % 2)])
    pairs = even[..., 0::2, :] + even[..., 1::2, :]
    return pairs[..., 0::2] + pairs[..., 1::2]


def upsample_by_two(values: Array, shape: tuple[int, ...]) -> Array:
    """Interpolate values at the blocks of `downsample_by_two` back to the nodes, of which there were `shape`."""
    for axis in (-2, -1):
        values = np.repeat(values, 2, axis)
        values = ndimage.correlate1d(values, [0.25, 0.5, 0.25], axis, mode="nearest")
    return values[..., : shape[-2], : shape[-1]]


def fill_nodata(values: Raster) -> Raster:
    """Replace NaN by a membrane stretched between the known values. With none known, the result is zero."""
    known = np.isfinite(values)
    if known.all():
        return values
    if not known.any():
        return np.zeros_like(values)
    counts = downsample_by_two(known.astype(values.dtype))
    coarse = downsample_by_two(np.where(known, values, 0)) / np.where(counts > 0, counts, np.nan).astype(values.dtype)
    filled = np.where(known, values, upsample_by_two(fill_nodata(coarse), values.shape))
    row, column = np.nonzero(~known)
    rows, columns = values.shape
    neighbours = [
        np.maximum(row - 1, 0) * columns + column,
        np.minimum(row + 1, rows - 1) * columns + column,
        row * columns + np.maximum(column - 1, 0),
        row * columns + np.minimum(column + 1, columns - 1),
    ]
    flat, voids = filled.ravel(), row * columns + column
    for _ in range(RELAXATIONS):
        flat[voids] = (flat[voids] + sum(flat[side] for side in neighbours)) / 5
    return flat.reshape(values.shape)


def label_voids(known: Raster) -> tuple[Raster, Array]:
    """Return the number of each node's void, or 0 where it is known, and whether each number reaches the border."""
    labels, count = ndimage.label(~known)
    is_open = np.zeros(count + 1, bool)
    is_open[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = True
    return labels, is_open


def measure_distance_outside(known: Raster) -> Raster:
    """Return how many nodes each node lies beyond the outline of `known`. A hole inside it is not beyond it."""
    labels, is_open = label_voids(known)
    outside = is_open[labels] & ~known
    return ndimage.distance_transform_edt(outside) if outside.any() and known.any() else np.zeros(known.shape)


def smoothstep(values: Array, low: float, high: float | Array) -> Array:
    """Return 0 below `low`, 1 above `high`, and a smooth rise between."""
    share = np.clip((values - low) / (high - low), 0, 1)
    return share * share * (3 - 2 * share)


def dilate(mask: Raster, reach: int) -> Raster:
    """Return the nodes within `reach` rows and columns of the mask. It is many times quicker than a maximum filter."""
    mask = mask.copy()
    for view in (mask, mask.T):
        done = 0
        while done < reach:
            step = min(done + 1, reach - done)
            before = view.copy(order="K")
            view[step:] |= before[:-step]
            view[:-step] |= before[step:]
            done += step
    return mask
