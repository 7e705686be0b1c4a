"""Stable ground is what did not change between two surveys. Their offset and their noise are taken from it alone.

It need not be the majority. It is where the surveys have the same form, and differ by one tight amount.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster
from ..raster.grid import Grid, Lattice, Region
from .coregistration import FINAL_POINTS, refine_icp
from .pyramid import PyramidLevel
from .rigid_motion import RigidMotion, norm

PATCH = 8  # nodes along a patch's side
MAX_PATCHES = 4000
SAME_FORM = 0.3  # the share of a patch's relief, in variance, by which stable ground may differ
WHITE = 0.62  # noise alone changes from node to node by at least this share of its spread, after the level's blur
MIN_SHARE, MIN_PATCHES = 0.02, 5  # of the common ground; less is no stable ground
PLANE_TRIALS = 200
TILT_LEAD = 1.25  # times the ground that a level offset fits must a tilted one fit
PLATEAU = 3.0  # times the ground that the usual level fits
TRUST_SHARE = 0.35  # of the ground that the best offset fits; another that fits as much is its rival
CLIMBS = 15
BAND = 3.0  # bandwidths within which a patch's difference is the offset's
MOSTLY = 0.6  # where this share is stable, the robust fit to all ground stands
SIGNIFICANT = 4.0  # standard errors by which a shift in plan must fit better than none
CHANGED = 3.0  # times the usual difference; given ground that differs more is not stable
MIN_GAIN = 0.01  # the share of the misfit that it must save
NARROW = 0.2  # of the common ground's breadth; a narrower strip shows no tilt across itself
STAYING_SHARE = 0.04  # if this much ground lies in place and the rest has moved as one, it is the rest that moved


@dataclass(frozen=True)
class StableGround:
    """This is the datum offset, with the patches from which it was taken."""

    offset: RigidMotion
    patches: Grid | None  # 1 at the middle of each stable patch and 0 at others; None if there is no stable ground
    is_doubtful: bool = False  # the ground that was given has changed, or is too little to show a tilt

    def contains(self, x: Array, y: Array) -> Array:
        """Return whether the nearest patch of each point is stable."""
        if self.patches is None:
            return np.zeros(np.broadcast(x, y).shape, bool)
        at = self.patches.lattice.locate(x, y)
        row, column = (
            np.clip(np.rint(each), 0, side - 1).astype(np.intp)
            for each, side in zip(at, self.patches.z.shape, strict=True)
        )
        return self.patches.z[row, column] > 0


@dataclass(frozen=True)
class _Differences:
    """These are the differences between the surveys in square patches. Each field is (rows, columns) of patches."""

    lattice: Lattice
    mean: Raster  # metres; NaN where a patch is mostly void
    spread: Raster  # the standard deviation about that
    is_alike: Raster  # in form, or in having none
    is_recognised: Raster  # by its form


def find_stable_ground(level: PyramidLevel, guess: RigidMotion, given: Region | None = None) -> StableGround:
    """Return the offset that the stable ground shows. `guess` is a robust fit to all ground."""
    patches, in_place = _compare_patches(level, guess), _compare_patches(level, RigidMotion())
    common = np.isfinite(patches.mean)
    allowed = common if given is None else given(*patches.lattice.nodes())
    staying = in_place.is_recognised & allowed & (in_place.spread < 0.5 * patches.spread)
    if staying.sum() > max(STAYING_SHARE * (allowed & common).sum(), MIN_PATCHES) and _has_body(staying):
        guess, patches = RigidMotion(), replace(in_place, is_alike=staying, is_recognised=staying)
    if given is not None:
        stable = allowed & np.isfinite(patches.mean)
        rise = float(np.median(patches.mean[stable])) if stable.any() else 0.0
        change = RigidMotion(shift=np.array([0, 0, rise]))
    else:
        stable, change = _find_tight_patches(patches, guess)
    if not stable.any():
        return StableGround(RigidMotion(), None)
    is_doubtful = given is not None and bool(
        stable.sum() < MIN_SHARE * common.sum()
        or np.median(patches.spread[stable]) > CHANGED * np.nanmedian(patches.spread) + 1e-3 * level.cell
    )
    found = StableGround(change.compose(guess), Grid(stable.astype(np.float32), patches.lattice), is_doubtful)
    if (
        given is None
        and stable.sum() > MOSTLY * common.sum()
        and norm(change.shift) < np.median(patches.spread[stable])
    ):
        found = replace(found, offset=guess)
    else:
        found = replace(found, offset=refine_icp(level, found.offset, FINAL_POINTS // 2, given or found.contains))
    return replace(found, offset=_drop_insignificant(level, found.offset, stable, in_place))


def _has_body(mask: Raster) -> bool:
    """Return whether most of a mask's patches have a neighbour in it, as scattered chance has not."""
    return bool((mask & (ndimage.uniform_filter(mask * 9.0, 3, mode="constant") > 2.5)).sum() > 0.6 * mask.sum())


def _compare_patches(level: PyramidLevel, motion: RigidMotion) -> _Differences:
    """Return the differences in patches all over the source: side by side, or in a large survey some way apart."""
    source, own = level.source, level.source.lattice
    side = max(min(PATCH, min(own.shape) // 3), 2)
    stride = max(side, int(np.ceil(np.sqrt(np.count_nonzero(source.weight) / MAX_PATCHES))))
    row, column = (np.arange(0, count - side + 1, stride)[:, None] + np.arange(side) for count in own.shape)
    # The nodes of a patch lie along the first two axes, so that sums over patches run through memory in order.
    row, column = row.T[:, None, :, None], column.T[None, :, None, :]
    points = motion(np.array(np.broadcast_arrays(own.xs[column], own.ys[row], source.z[row, column])))
    target = level.target
    found, weight = (Grid(band, target.lattice).sample(points[0], points[1]) for band in (target.z, target.weight))
    used = (weight > 0.5) & (source.weight[row, column] > 0.5)
    found, mask = np.where(used, found, 0), used.astype(np.float32)
    counts = mask.sum(axis=(0, 1))
    is_common, counts = counts > 0.6 * side**2, np.maximum(counts, 1)

    def average(first: Array, second: Array) -> Raster:
        """Return each patch's mean of a product, in which one factor is zero at the nodes that are not used."""
        return np.einsum("ijrc,ijrc->rc", first, second) / counts

    def level_out(values: Array) -> Array:
        """Take off each patch's mean."""
        values = (values * mask).astype(np.float32)
        return values - average(values, mask) * mask

    tilts = [level_out(each) for each in np.indices((side, side, 1, 1), np.float32)[:2]]

    def measure_relief(z: Array) -> Raster:
        """Return the variance that is left beside each patch's tilt."""
        z = level_out(z)
        return average(z, z) - sum(average(z, each) ** 2 / np.maximum(average(each, each), 1e-9) for each in tilts)

    change = level_out(found - points[2])
    mean = np.where(is_common, average(found - points[2], mask), np.nan)
    variance = np.where(is_common, average(change, change), np.nan).astype(float)
    rises = np.diff(change, axis=1) * mask[:, 1:] * mask[:, :-1]
    steps = average(rises, rises)
    recognised = variance < SAME_FORM * (measure_relief(found) + measure_relief(points[2]))
    is_noise = (steps > WHITE**2 * variance) | (variance < (1e-3 * level.cell) ** 2)
    corner = own.translate(own.dx * (side - 1) / 2, own.dy * (side - 1) / 2)
    lattice = Lattice(corner.x0, corner.y0, own.dx * stride, own.dy * stride, *mean.shape)
    return _Differences(lattice, mean, np.sqrt(variance), recognised | is_noise, recognised)


def _find_tight_patches(patches: _Differences, guess: RigidMotion) -> tuple[Raster, RigidMotion]:
    """Return the patches that differ by one plane, and the motion that takes it out after `guess`."""
    total = np.isfinite(patches.mean).sum()
    least = min(max(MIN_SHARE * total, MIN_PATCHES), 0.5 * total)
    alike = patches.is_alike
    if not alike.any() or alike.sum() < least:
        return np.zeros_like(alike), RigidMotion()
    (x, y), mean = patches.lattice.nodes()[:, alike], patches.mean[alike]
    means = np.where(alike, patches.mean, np.nan)
    steps = np.abs(np.append(np.diff(means, axis=0), np.diff(means, axis=1)))
    step = np.nanquantile(steps, 0.4) if np.isfinite(steps).any() else 0
    width = max(0.5 * np.quantile(patches.spread[alike], 0.3), 1.5 * step, 1e-5 * patches.lattice.cell)
    terms, random = np.array([np.ones_like(x), x, y]), np.random.default_rng(0)
    # The plane that leaves the files' own heights, and those that leave only their tilt.
    east, north = guess.matrix[2, :2]
    own = -np.array([guess(np.zeros(3))[2], east, north])
    levels = np.quantile(mean - own[1:] @ terms[1:], np.linspace(0.01, 0.99, PLANE_TRIALS // 2))
    level = np.c_[levels, np.tile(own[1:], (len(levels), 1))]
    picks = random.integers(len(x), size=(PLANE_TRIALS, 3))
    tilted = np.vstack([np.zeros(3), (np.linalg.pinv(terms.T[picks]) @ mean[picks][..., None])[..., 0]])

    def count(planes: Array) -> Array:
        return np.exp(-(((mean - planes @ terms) / width) ** 2) / 2).sum(axis=-1)

    best_level, best_tilted = (each[count(each).argmax()] for each in (level, tilted))
    # A true tilt spreads the differences evenly. Where they crowd at one level, the rest has subsided.
    is_plateau = count(best_level) > max(PLATEAU * np.median(count(level)), least)
    plane = best_tilted if count(best_tilted) > TILT_LEAD * count(best_level) and not is_plateau else best_level
    # Of several levels that each fit much ground, the one nearest to the files' own heights is the datum's.
    rivals = level[count(level) > max(TRUST_SHARE * count(plane), least)]
    if len(rivals):
        rival = rivals[np.abs(rivals[:, 0] - own[0]).argmin()]
        for _ in range(CLIMBS):  # from the flank of a peak to its top
            gaps = mean - rival @ terms
            rival[0] += np.average(gaps, weights=np.exp(-((gaps / width) ** 2) / 2) + 1e-12)
        plane = rival if np.median(np.abs((plane - rival) @ terms)) > 2 * BAND * width else plane
    stable = np.zeros_like(alike)
    stable[alike] = np.abs(mean - plane @ terms) < BAND * width
    # Ground without form may have slid, and chance is scattered.
    stable = stable & patches.is_recognised if (stable & patches.is_recognised).sum() > 0.4 * stable.sum() else stable
    if stable.sum() < least or not (_has_body(stable) or (stable & patches.is_recognised).sum() > 2 * least):
        return np.zeros_like(alike), RigidMotion()
    return stable, _tilt_by(plane)


def _drop_insignificant(
    level: PyramidLevel, offset: RigidMotion, stable: Raster, in_place: _Differences
) -> RigidMotion:
    """Return the offset without what the stable ground cannot tell from none: first its part in plan, then its rise."""
    patches = _compare_patches(level, offset)
    both = stable & np.isfinite(in_place.spread) & np.isfinite(patches.spread)
    if both.sum() < 0.5 * stable.sum():  # without the offset, they hardly overlap
        return offset
    (x, y), rises = patches.lattice.nodes()[:, both], in_place.mean[both]
    plane = _fit_plane(x, y, rises, np.hypot(*patches.lattice.nodes()[:, np.isfinite(patches.mean)].std(axis=1)))
    left, fitted = rises - plane[0] - plane[1] * x - plane[2] * y, patches.mean[both] - np.median(patches.mean[both])
    gains = np.log((np.hypot(in_place.spread[both], left) + 1e-9) / (np.hypot(patches.spread[both], fitted) + 1e-9))
    if gains.mean() * np.sqrt(len(gains)) > SIGNIFICANT * gains.std() and gains.mean() > MIN_GAIN:
        return offset
    if len(rises) > 4 * MIN_PATCHES and left.std() < 0.7 * rises.std():
        return _tilt_by(plane)
    # Neighbouring patches share their errors.
    error, rise = rises.std() / len(rises) ** 0.25, float(np.median(rises))
    return RigidMotion(shift=np.array([0, 0, rise if abs(rise) > 2 * error else 0.0]))


def _fit_plane(x: Array, y: Array, z: Array, size: float) -> Array:
    """Return the height at the origin and the two slopes. Across a strip much narrower than `size`, it is level."""
    middle = np.array([x.mean(), y.mean()])
    plan = np.c_[x, y] - middle
    spreads, ways = np.linalg.eigh(plan.T @ plan / len(x))
    ways = ways[:, spreads > (NARROW * size) ** 2]
    slopes = ways @ np.linalg.lstsq(plan @ ways, z - z.mean(), rcond=None)[0] if ways.size else np.zeros(2)
    return np.array([z.mean() - slopes @ middle, *slopes])


def _tilt_by(plane: Array) -> RigidMotion:
    """Return the motion that raises the ground by a plane: its height at the origin and its two slopes."""
    return RigidMotion(np.array([plane[2], -plane[1], 0]), np.array([0, 0, plane[0]]))
