"""The datum offset: the one rigid motion that lays the unchanged ground of one survey on the other."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from .hausdorff import PeakMap, register_peaks
from .peaks import find_peaks
from .point_to_plane import DISTANCE, NORMAL_MISMATCH, compute_normals, find_closest_points, linearise_distances
from .pyramid import PyramidLevel, high_pass_normals
from .rigid_motion import RigidMotion, norm

PEAK_NODES = 12_000  # peaks are picked on the finest level at which the smaller survey has no more nodes
CANDIDATES = 3
CLEAR_LEAD = 0.25  # in likeness; by less, chance can beat the stated position
LEAST_LIKENESS = 0.15
LOST_GROUND = 0.6  # in likeness: the price of moving the surveys wholly off each other
LEAST_OVERLAP = 0.15
TRIAL_POINTS = 4_000
FINAL_POINTS = 40_000
MOST_STEPS = 12
SETTLED = 2e-3  # in cells


@dataclass(frozen=True)
class _PointSample:
    points: Array
    normals: Array
    weight: Array


def coregister(levels: list[PyramidLevel]) -> RigidMotion:
    """Register the peaks, try the best motions and no motion on the ground itself, and refine the winner."""
    rough = next((i for i, level in enumerate(levels) if _count_smaller_survey(level) <= PEAK_NODES), len(levels) - 1)
    level = levels[rough]
    best = still = _remove_vertical_bias(level, RigidMotion())
    for coarse in levels[rough : rough + 3][::-1]:
        best = refine_icp(coarse, best, TRIAL_POINTS)
    # A coarse level can mistake a large change for motion, so the stated position gets a start of its own.
    trials = [refine_icp(level, still, TRIAL_POINTS), best]
    scores = [correlate_relief(level, trial)[0] for trial in trials]
    scores[1] -= CLEAR_LEAD / 5
    if max(scores) < 1 - CLEAR_LEAD:
        for candidate in _propose_from_peaks(level):
            trials.append(refine_icp(level, _remove_vertical_bias(level, candidate), TRIAL_POINTS))
            score, overlap = correlate_relief(level, trials[-1])
            scores.append(score - CLEAR_LEAD - LOST_GROUND * (1 - overlap) if overlap > LEAST_OVERLAP else 0)
    if max(scores) < LEAST_LIKENESS:
        return still
    best = trials[int(np.argmax(scores))]
    for finer in levels[:rough][::-1] or [level]:
        best = refine_icp(finer, best, FINAL_POINTS if finer is levels[0] else TRIAL_POINTS)
    return best


def _count_smaller_survey(level: PyramidLevel) -> int:
    return min(np.count_nonzero(level.source.weight), np.count_nonzero(level.target.weight))


def _propose_from_peaks(level: PyramidLevel) -> list[RigidMotion]:
    source, target = find_peaks(level.source), find_peaks(level.target)
    if not (source.size and target.size):
        return []
    return register_peaks(PeakMap(source, level.source), PeakMap(target, level.target), CANDIDATES)


def _get_nodes(level: PyramidLevel) -> Array:
    return np.concatenate([level.source.lattice.nodes(), level.source.z[None]]).astype(np.float32)


def _sample_overlap(level: PyramidLevel, motion: RigidMotion, most: int) -> _PointSample:
    """Up to `most` nodes of the source that `motion` lays within the target's bounds."""
    source = level.source
    west, south, east, north = level.target.lattice.bounds
    nodes = _get_nodes(level).reshape(3, -1)
    x, y, _ = motion(nodes)
    chosen = np.flatnonzero((source.weight.ravel() > 0) & (x >= west) & (x <= east) & (y >= south) & (y <= north))
    if len(chosen) > most:
        chosen = np.sort(np.random.default_rng(0).choice(chosen, most, replace=False))
    return _PointSample(
        nodes[:, chosen], compute_normals(*source.slopes.reshape(2, -1)[:, chosen]), source.weight.ravel()[chosen]
    )


def _remove_vertical_bias(level: PyramidLevel, motion: RigidMotion) -> RigidMotion:
    """`motion`, raised by the median gap that it leaves."""
    feet = find_closest_points(level.target, motion(_sample_overlap(level, motion, TRIAL_POINTS).points), steps=0)
    gaps = (feet.distance / feet.normal[2])[feet.weight > 0]
    return RigidMotion(shift=np.array([0, 0, np.median(gaps) if gaps.size else 0.0])).after(motion)


def refine_icp(level: PyramidLevel, motion: RigidMotion, most_points: int) -> RigidMotion:
    """Six-parameter ICP with the whole survey as its window."""
    sample = _sample_overlap(level, motion, most_points)
    for _ in range(MOST_STEPS):
        terms, weight = linearise_distances(level.target, sample.points, sample.normals, motion)
        weight = weight * sample.weight
        if np.count_nonzero(weight) < 24:
            break
        # The scale comes from the better half of the points, and far outliers count for next to nothing.
        scale = max(4 * float(np.quantile(np.abs(terms[DISTANCE, weight > 0]), 0.4)), 2e-3 * level.cell)
        step = _solve_step(sample.points, terms, weight / (1 + (terms[DISTANCE] / scale) ** 2) ** 2)
        motion = motion.after(step)
        corners = sample.points[:, [0, -1]]
        if norm(step(corners) - corners).max() < SETTLED * level.cell:
            break
    return motion


def _solve_step(points: Array, terms: Array, weight: Array) -> RigidMotion:
    """One least-squares step. In plan, it moves only in directions that relief common to both surveys reveals."""
    normal, mismatch = terms[:3], terms[NORMAL_MISMATCH]
    # About the middle of the relief, a turn that cannot be seen does not mix with a shift that can.
    lean = normal[:2] - np.average(normal[:2], axis=1, weights=weight)[:, None]
    pivot = np.average(points, axis=1, weights=weight * ((lean * lean).sum(axis=0) + 1e-12))
    x, y, z = points - pivot[:, None]
    radius = np.sqrt(np.average(x * x + y * y, weights=weight))
    x, y, z = x / radius, y / radius, z / radius
    rows = np.array(
        [
            *(normal[2], y * normal[2] - z * normal[1], z * normal[0] - x * normal[2]),
            *(normal[0], normal[1], x * normal[1] - y * normal[0]),
            *(mismatch[0], mismatch[1], x * mismatch[1] - y * mismatch[0]),
            terms[DISTANCE],
        ]
    )
    sums = np.einsum("in,jn->ij", rows * (weight / weight.sum()), rows)
    upright = np.linalg.solve(sums[:3, :3] + 1e-9 * np.eye(3), sums[:3, 3:])
    rest = sums[3:, 3:] - sums[3:, :3] @ upright
    strength, directions = np.linalg.eigh(rest[:3, :3])
    unshared = np.diag(directions.T @ rest[3:6, 3:6] @ directions)
    chance = min(8 * np.sqrt((weight * weight).sum()) / weight.sum(), 0.5)
    seen = (strength - unshared > max(chance, 0.1) * (strength + unshared)) & (strength > 1e-3 * strength[-1] + 1e-10)
    plan = directions[:, seen] @ (directions[:, seen].T @ rest[:3, 6] / strength[seen])
    lift, tilt_x, tilt_y = upright[:, 6] - upright[:, :3] @ plan
    return RigidMotion(np.array([tilt_x, tilt_y, plan[2]]) / radius, np.array([plan[0], plan[1], lift]), pivot)


def correlate_relief(level: PyramidLevel, motion: RigidMotion) -> tuple[float, float]:
    """How well the surveys' small relief correlates under `motion`, and the share of the smaller that overlaps.

    The first is the mean of two correlations. One counts all ground alike, so that a single large change does not
    decide. The other counts ground by its relief, so that a noisy plain does not.
    """
    feet = find_closest_points(level.target, motion(_get_nodes(level)), steps=0)
    weight = feet.weight * level.source.weight
    common = weight > 0
    if common.sum() < 24:
        return 0.0, 0.0
    own, other = compute_normals(*level.source.slopes), motion.inverse().rotate(feet.normal)
    details = [high_pass_normals(normal[:2], weight)[:, common] for normal in (own, other)]
    evened = [detail / np.hypot(norm(detail), np.median(norm(detail)) + 1e-4) for detail in details]
    both = [(a * b).sum() / (np.sqrt((a * a).sum() * (b * b).sum()) + 1e-6) for a, b in (details, evened)]
    return float(np.mean(both)), min(common.sum() / _count_smaller_survey(level), 1.0)
