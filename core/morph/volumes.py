"""Change is told from noise here, and summed to volumes with their uncertainty."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Raster
from ..base.parallel import start_in_background
from ..raster.grid import Grid
from ..raster.smoothing import blur, downsample_by_two
from .stable_ground import StableGround

CHANGE_SIGMA = 1.5  # in cells: the blur of the height change before it is told from noise
SURE_SIGMAS, LIKELY_SIGMAS = 5.0, 2.0  # ground has changed where it is likely, if that joins ground where it is sure
MARGIN = 3  # in nodes: the side of the square around a changed node that is counted with it
CONFIDENCE_SIGMAS = 1.96  # an uncertainty is the half width of a 95% interval
NMAD = 1.4826  # standard deviations in a median absolute deviation
MIN_SQUARES = 6  # of stable ground, from which the error at a scale is measured
ROUGHNESS_CLASSES = (0.25, 0.7, 0.95)  # the quantiles of roughness at which noise is measured
MIN_NOISE = 1e-4  # in cells: what rounding leaves
SAMPLE = 60_000  # nodes


@dataclass(frozen=True)
class Volumes:
    """These are in cubic metres. Each uncertainty is the half width of a 95% interval."""

    gained: float = 0.0
    lost: float = 0.0
    gained_uncertainty: float = 0.0
    lost_uncertainty: float = 0.0
    uncertainty: float = 0.0  # of the one less the other


@dataclass(frozen=True)
class GroundChange:
    """This is the change between two surveys, on the nodes of the first and without their offset."""

    volumes: Volumes
    noise: Raster  # metres: the standard deviation of the blurred change on stable ground as rough as here
    stable: Raster
    stable_share: float  # of the common ground; 0 if there is none
    noise_floor: float  # metres: less change than this is noise, on ground of the usual roughness
    is_copied: bool = False  # the stable ground has the same heights in both, and so shows none of their noise


def measure_change(source: Grid, target: Grid, ground: StableGround) -> GroundChange:
    """Return the volumes on common ground, without the offset and without what stays within the noise."""
    roughness = start_in_background(lambda: _measure_roughness(source.z))
    x, y, z = ground.offset(np.concatenate([source.lattice.nodes().astype(np.float32), source.z[None]]))
    change = target.sample(x, y) - z
    common = np.isfinite(change)
    if not common.any():
        return GroundChange(Volumes(), np.zeros_like(change), common, 0.0, 0.0)
    smooth = smooth_change(change)
    stable = common & ground.contains(source.lattice.xs, source.lattice.ys[:, None])
    # With no stable ground, only the finest part of the change can be taken for noise.
    errors = change if stable.any() else change - smooth
    noise = _model_noise(smooth if stable.any() else errors / 2, roughness.result(), stable if stable.any() else common)
    noise = np.maximum(noise, np.float32(MIN_NOISE * source.lattice.cell))
    changed = detect_change(smooth, noise) & common
    quiet = common & ~changed if ground.patches is not None and (common & ~changed).any() else common
    cell_area, parts = source.lattice.dx * source.lattice.dy, (changed & (smooth > 0), changed & (smooth < 0))
    gained, lost = (abs(float(change.sum(where=each, dtype=float))) * cell_area for each in parts)
    counts = [int(np.count_nonzero(each)) for each in parts]
    spreads = _measure_error_of_means(errors, stable if stable.any() else common, counts, ground.patches is not None)
    up, down = (CONFIDENCE_SIGMAS * count * cell_area * spread for count, spread in zip(counts, spreads, strict=True))
    floor = LIKELY_SIGMAS * float(np.median(noise[common][:: common.size // SAMPLE + 1]))
    stable = quiet if ground.patches is not None else np.zeros_like(common)
    return GroundChange(
        Volumes(gained, lost, up, down, float(np.hypot(up, down))),
        noise,
        stable,
        np.count_nonzero(stable) / np.count_nonzero(common),
        floor,
        bool(gained or lost) and floor < 1.01 * LIKELY_SIGMAS * MIN_NOISE * source.lattice.cell,
    )


def smooth_change(change: Raster) -> Raster:
    """Return a height change blurred over a few cells, with 0 in its voids."""
    return blur(np.nan_to_num(change), CHANGE_SIGMA)


def detect_change(smooth: Raster, noise: Raster) -> Raster:
    """Return the nodes at which a change that `smooth_change` gave stands out from `noise`."""
    size = np.abs(smooth) / noise
    labels, count = ndimage.label(size > LIKELY_SIGMAS)
    is_sure = np.zeros(count + 1, bool)
    is_sure[labels[size > SURE_SIGMAS]] = True
    return ndimage.maximum_filter(is_sure[labels], MARGIN)


def _measure_roughness(z: Raster) -> Raster:
    return ndimage.uniform_filter(np.nan_to_num(np.abs(ndimage.laplace(z))), 5)


def _model_noise(errors: Raster, roughness: Raster, stable: Raster) -> Raster:
    """Return the spread of the errors at each node. It grows with roughness, as resampling and surveying err there."""
    sizes, rough = (each[stable][:: np.count_nonzero(stable) // SAMPLE + 1] for each in (np.abs(errors), roughness))
    order = np.argsort(rough)
    classes = [order[int((at - 0.04) * len(order)) : int((at + 0.04) * len(order)) + 1] for at in ROUGHNESS_CLASSES]
    if len(order) < 500:
        return np.full(errors.shape, NMAD * np.median(sizes), np.float32)
    spreads = np.maximum.accumulate([NMAD * np.median(sizes[each]) for each in classes])
    return np.interp(roughness, [np.median(rough[each]) for each in classes], spreads).astype(np.float32)


def _measure_error_of_means(errors: Raster, stable: Raster, counts: list[int], has_datum: bool) -> list[float]:
    """Return the standard error in metres of the mean change over so many nodes, the offset's own included.

    Errors are correlated in space, so it is measured on the means of ever larger squares of stable ground. Beyond the
    largest, squares count as independent.
    """
    sums, weights = np.where(stable, errors, 0), stable.astype(np.float32)
    areas, spreads, area = list[int](), list[float](), 1
    while (full := weights > 0.5 * area).sum() >= MIN_SQUARES or not areas:
        step = np.count_nonzero(full) // SAMPLE + 1
        areas.append(area)
        spreads.append(max(float(np.sqrt(np.mean((sums[full][::step] / weights[full][::step]) ** 2))), 1e-9))
        sums, weights, area = (*(downsample_by_two(downsample_by_two(each)) for each in (sums, weights)), 16 * area)
    if not has_datum:  # nothing shows how the errors average out
        return [spreads[0]] * len(counts)

    def spread_over(count: int) -> float:
        within = np.exp(np.interp(np.log(max(count, 1)), np.log(areas), np.log(spreads)))
        return float(within * np.sqrt(min(areas[-1] / max(count, 1), 1)))

    return [float(np.hypot(spread_over(count), spread_over(np.count_nonzero(stable)))) for count in counts]
