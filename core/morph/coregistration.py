"""Coregistration finds the datum offset: the rigid motion that lays one survey's unchanged ground on the other."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Points3, RasterStack
from ..raster.grid import Region
from .hausdorff import PeakMap, register_peaks
from .peaks import find_peaks
from .point_to_plane import DISTANCE, NORMAL_MISMATCH, compute_normals, find_closest_points, linearise_distances
from .pyramid import PyramidLevel, high_pass_normals
from .rigid_motion import RigidMotion, norm

PEAK_NODES = 12_000  # peaks are picked on the finest level at which the smaller survey has no more nodes
COARSE_LEVELS = 3  # the levels, from that one up, through which the coarse-to-fine trial runs
PEAK_CANDIDATES = 3  # the motions from the peaks that are tried on the ground
PEAK_LEAD = 0.25  # in correlation, asked of such a motion; by less, chance can beat the stated position
COARSE_LEAD = PEAK_LEAD / 5  # in correlation, asked of the coarse-to-fine trial
MIN_CORRELATION = 0.15  # if no trial scores this, the surveys stay where they are in plan
OVERLAP_PENALTY = 0.6  # in correlation: the price of moving the surveys wholly off each other
MIN_OVERLAP = 0.15  # of the smaller survey; a motion from the peaks that leaves less scores 0
RELIEF_FLOOR = 1e-4  # a slope, added to the median relief so that evening out does not magnify flat ground

TRIAL_POINTS = 4_000  # the points that ICP samples, except on the finest level
FINAL_POINTS = 40_000  # the points that it samples there
MIN_POINTS = 24  # with fewer on common ground, neither ICP nor a correlation is attempted
MAX_ITERATIONS = 12  # of ICP on one level
CONVERGENCE_TOLERANCE = 2e-3  # in cells: ICP ends with a step that moves the sample's ends by less
RESIDUAL_QUANTILE = 0.4  # the quantile of the distances that stands for unchanged ground
ROBUST_SCALE = 4  # in multiples of that quantile: a point this far off counts a quarter
MIN_ROBUST_SCALE = 2e-3  # in cells: the floor of that scale, for surveys that fit exactly

VERTICAL_DAMPING = 1e-9  # of the total weight: keeps the equations of vertical shift and tilt solvable
# ICP moves in a direction in plan only if the relief in that direction passes these tests.
CHANCE_SIGMAS = 8  # in standard errors: the correlation that chance is taken to reach
MAX_CHANCE_CORRELATION = 0.5  # the most correlation that is asked, however few the points
MIN_DIRECTION_CORRELATION = 0.1  # the least correlation that is asked, however many the points
MIN_EIGENVALUE_RATIO = 1e-3  # the least relief, as a share of that in the strongest direction
MIN_EIGENVALUE = 1e-10  # a squared slope, added to that so that flat ground fails


@dataclass(frozen=True)
class _PointSample:
    """These are the nodes of the source that ICP works with."""

    points: Points3
    normals: Points3
    weight: Array


def coregister(levels: list[PyramidLevel]) -> RigidMotion:
    """Return the datum offset from source to target.

    It registers the peaks, tries the best motions and no motion on the ground itself, and refines the winner.
    """
    peak_level = next(
        (i for i, level in enumerate(levels) if _count_smaller_survey(level) <= PEAK_NODES), len(levels) - 1
    )
    level = levels[peak_level]
    best = stated = _remove_vertical_bias(level, RigidMotion())
    for coarse in levels[peak_level : peak_level + COARSE_LEVELS][::-1]:
        best = refine_icp(coarse, best, TRIAL_POINTS)
    # A coarse level can mistake a large change for motion, so the stated position gets a start of its own.
    trials = [refine_icp(level, stated, TRIAL_POINTS), best]
    scores = [correlate_relief(level, trial)[0] for trial in trials]
    scores[1] -= COARSE_LEAD
    if max(scores) < 1 - PEAK_LEAD:
        for candidate in _propose_from_peaks(level):
            trials.append(refine_icp(level, _remove_vertical_bias(level, candidate), TRIAL_POINTS))
            score, overlap = correlate_relief(level, trials[-1])
            scores.append(score - PEAK_LEAD - OVERLAP_PENALTY * (1 - overlap) if overlap > MIN_OVERLAP else 0)
    if max(scores) < MIN_CORRELATION:
        return stated
    best = trials[int(np.argmax(scores))]
    for finer in levels[:peak_level][::-1] or [level]:
        best = refine_icp(finer, best, FINAL_POINTS if finer is levels[0] else TRIAL_POINTS)
    return best


def _count_smaller_survey(level: PyramidLevel) -> int:
    """Return the number of measured nodes in the survey that has fewer."""
    return min(np.count_nonzero(level.source.weight), np.count_nonzero(level.target.weight))


def _propose_from_peaks(level: PyramidLevel) -> list[RigidMotion]:
    source, target = find_peaks(level.source), find_peaks(level.target)
    if not (source.size and target.size):
        return []
    return register_peaks(PeakMap(source, level.source), PeakMap(target, level.target), PEAK_CANDIDATES)


def _get_nodes(level: PyramidLevel) -> RasterStack:
    """Return x, y and z of the source's nodes, (3, rows, columns)."""
    lattice = level.source.lattice
    nodes = np.empty((3, *lattice.shape), np.float32)
    nodes[0], nodes[1], nodes[2] = lattice.xs, lattice.ys[:, None], level.source.z
    return nodes


def _sample_overlap(
    level: PyramidLevel, motion: RigidMotion, max_points: int, within: Region | None = None
) -> _PointSample:
    """Return up to `max_points` nodes of the source that `motion` lays within the target's bounds."""
    source = level.source
    west, south, east, north = level.target.lattice.bounds
    nodes = _get_nodes(level).reshape(3, -1)
    x, y, _ = motion(nodes)
    chosen = np.flatnonzero((source.weight.ravel() > 0) & (x >= west) & (x <= east) & (y >= south) & (y <= north))
    if within is not None:
        chosen = chosen[:: len(chosen) // (20 * max_points) + 1]
        chosen = chosen[within(*nodes[:2, chosen])]
    if len(chosen) > max_points:
        chosen = np.sort(np.random.default_rng(0).choice(chosen, max_points, replace=False))
    return _PointSample(
        nodes.take(chosen, axis=1),
        compute_normals(*source.slopes.reshape(2, -1).take(chosen, axis=1)),
        source.weight.ravel()[chosen],
    )


def _remove_vertical_bias(level: PyramidLevel, motion: RigidMotion) -> RigidMotion:
    """Return `motion`, raised by the median gap that it leaves."""
    closest = find_closest_points(level.target, motion(_sample_overlap(level, motion, TRIAL_POINTS).points), steps=0)
    gaps = (closest.distance / closest.normal[2])[closest.weight > 0]
    return RigidMotion(shift=np.array([0, 0, np.median(gaps) if gaps.size else 0.0])).compose(motion)


def refine_icp(level: PyramidLevel, motion: RigidMotion, max_points: int, within: Region | None = None) -> RigidMotion:
    """Return `motion` refined by six-parameter ICP, with the whole survey or a region of it as its window."""
    sample = _sample_overlap(level, motion, max_points, within)
    for _ in range(MAX_ITERATIONS):
        terms, weight = linearise_distances(level.target, sample.points, sample.normals, motion)
        weight = weight * sample.weight
        if np.count_nonzero(weight) < MIN_POINTS:
            break
        # The scale comes from the better half of the points, and far outliers count for next to nothing.
        scale = max(
            ROBUST_SCALE * float(np.quantile(np.abs(terms[DISTANCE][weight > 0]), RESIDUAL_QUANTILE)),
            MIN_ROBUST_SCALE * level.cell,
        )
        step = _solve_step(sample.points, terms, weight / (1 + (terms[DISTANCE] / scale) ** 2) ** 2)
        motion = motion.compose(step)
        corners = sample.points[:, [0, -1]]
        if norm(step(corners) - corners).max() < CONVERGENCE_TOLERANCE * level.cell:
            break
    return motion


def _solve_step(points: Points3, terms: Array, weight: Array) -> RigidMotion:
    """Return one least-squares step. In plan, it moves only in directions that relief common to both reveals."""
    terms, weight = terms.astype(float), weight.astype(float)
    normal, mismatch = terms[:3], terms[NORMAL_MISMATCH]
    # About the middle of the relief, a rotation that cannot be seen does not mix with a shift that can.
    normal_deviation = normal[:2] - _average(normal[:2], weight)[:, None]
    pivot = _average(points, weight * ((normal_deviation * normal_deviation).sum(axis=0) + 1e-12))
    x, y, z = points - pivot[:, None]
    radius = np.sqrt(_average(x * x + y * y, weight))
    x, y, z = x / radius, y / radius, z / radius
    design = np.array(
        [
            *(normal[2], y * normal[2] - z * normal[1], z * normal[0] - x * normal[2]),
            *(normal[0], normal[1], x * normal[1] - y * normal[0]),
            *(mismatch[0], mismatch[1], x * mismatch[1] - y * mismatch[0]),
            terms[DISTANCE],
        ]
    )
    design *= np.sqrt(weight / weight.sum())
    sums = np.empty((len(design), len(design)))
    for term, values in enumerate(design):
        sums[term, term:] = sums[term:, term] = np.einsum("n,jn->j", values, design[term:])
    vertical = np.linalg.solve(sums[:3, :3] + VERTICAL_DAMPING * np.eye(3), sums[:3, 3:])
    reduced = sums[3:, 3:] - sums[3:, :3] @ vertical
    eigenvalues, directions = np.linalg.eigh(reduced[:3, :3])
    unshared = np.diag(directions.T @ reduced[3:6, 3:6] @ directions)
    chance = min(CHANCE_SIGMAS * np.sqrt((weight * weight).sum()) / weight.sum(), MAX_CHANCE_CORRELATION)
    correlated = eigenvalues - unshared > max(chance, MIN_DIRECTION_CORRELATION) * (eigenvalues + unshared)
    observable = correlated & (eigenvalues > MIN_EIGENVALUE_RATIO * eigenvalues[-1] + MIN_EIGENVALUE)
    plan = directions[:, observable] @ (directions[:, observable].T @ reduced[:3, 6] / eigenvalues[observable])
    shift_z, tilt_x, tilt_y = vertical[:, 6] - vertical[:, :3] @ plan
    return RigidMotion(np.array([tilt_x, tilt_y, plan[2]]) / radius, np.array([plan[0], plan[1], shift_z]), pivot)


def _average(values: Array, weight: Array) -> Array:
    return np.einsum("...n,n->...", values, weight) / weight.sum()


def correlate_relief(level: PyramidLevel, motion: RigidMotion) -> tuple[float, float]:
    """Return the correlation of the small relief under `motion`, and the share of the smaller survey that overlaps.

    The first is the mean of two correlations. One counts all ground alike, so that a single large change does not
    decide. The other counts ground by its relief, so that a noisy plain does not.
    """
    closest = find_closest_points(level.target, motion(_get_nodes(level)), steps=0)
    weight = closest.weight * level.source.weight
    common = weight > 0
    if common.sum() < MIN_POINTS:
        return 0.0, 0.0
    source_normals, target_normals = compute_normals(*level.source.slopes), motion.rotate_back(closest.normal)
    details = [high_pass_normals(normal[:2], weight)[:, common] for normal in (source_normals, target_normals)]
    evened = [detail / np.hypot(norm(detail), np.median(norm(detail)) + RELIEF_FLOOR) for detail in details]
    correlations = [(a * b).sum() / (np.sqrt((a * a).sum() * (b * b).sum()) + 1e-6) for a, b in (details, evened)]
    return float(np.mean(correlations)), min(common.sum() / _count_smaller_survey(level), 1.0)
