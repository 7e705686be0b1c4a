"""Rough registration finds the rigid motions with the least ranked Hausdorff distance between two sets of peaks."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array, Points3, expand_runs
from ..raster.grid import Lattice
from .pyramid import BlurredSurvey
from .rigid_motion import RigidMotion

RANK_SHARE = 0.4  # the share of the peaks that must find a partner
MIN_RANK = 3  # counted from 0; any proposal fits the two peaks that it was made from, so those prove nothing
MAX_PROBES = 48  # the most prominent peaks, on which motions are scored
ANCHOR_PEAKS = 14  # the most prominent peaks, from which motions are proposed
MAX_PARTNERS = 500  # the target's most prominent peaks, on which the anchors are laid
MAX_BLOCK_PARTNERS = 4 * MAX_PROBES  # the same, for one block
MAX_PROPOSALS = 6000  # the rotations that are scored: those whose pairs of peaks agree best in height
MIN_OVERLAP = 0.3  # the share of the peaks that must land on the other survey
MIN_LANDED_PEAKS = 4  # the number of peaks that must, if there are so many
FINALISTS = 40  # the best motions, which are also scored from the target back to the source
MATCH_TOLERANCE = 3  # in cells: the largest distance of a good motion, and the least between two distinct ones
BLOCK_IMPROVEMENT = 2  # a block moves only if that shortens its distance by this factor


@dataclass(frozen=True)
class _PlanarMotions:
    """Each motion is `xy * rotation + shift` in complex numbers, and `z + shift_z`. The arrays are (motions,)."""

    rotation: Array
    shift: Array
    shift_z: Array

    def select(self, which: Array) -> "_PlanarMotions":
        """Return the motions that a mask or an array of indices selects."""
        return _PlanarMotions(self.rotation[which], self.shift[which], self.shift_z[which])

    def invert(self) -> "_PlanarMotions":
        """Return the motions that undo these."""
        return _PlanarMotions(1 / self.rotation, -self.shift / self.rotation, -self.shift_z)

    def to_rigid_motion(self, index: int) -> RigidMotion:
        """Return one of the motions, with its pivot at the origin."""
        shift = self.shift[index]
        return RigidMotion(
            np.array([0, 0, np.angle(self.rotation[index])]), np.array([shift.real, shift.imag, self.shift_z[index]])
        )


class PeakMap:
    """This holds a survey's peaks, with the nearest of them noted at every node."""

    def __init__(self, peaks: Points3, survey: BlurredSurvey) -> None:
        self.peaks = peaks
        self.lattice: Lattice = survey.lattice
        nearest = KDTree(peaks[:2].T).query(self.lattice.nodes().reshape(2, -1).T)[1]
        self._nearest = np.where(survey.weight.ravel() > 0, nearest, -1)

    def measure_ranked_distance(self, peaks: Points3, motions: _PlanarMotions, min_overlap: float) -> Array:
        """Return, for each motion, the metres within which RANK_SHARE of the `peaks` that land here have a partner."""
        moved = _to_complex(peaks) * motions.rotation[:, None] + motions.shift[:, None]
        row, column = (np.rint(at).astype(np.intp) for at in self.lattice.locate(moved.real, moved.imag))
        inside = (row >= 0) & (row < self.lattice.rows) & (column >= 0) & (column < self.lattice.columns)
        partner = self._nearest[np.where(inside, row * self.lattice.columns + column, 0)]
        landed = inside & (partner >= 0)
        rise = self.peaks[2, partner] - peaks[2] - motions.shift_z[:, None]
        distances = np.sort(np.where(landed, np.hypot(np.abs(_to_complex(self.peaks)[partner] - moved), rise), np.inf))
        counts = np.maximum(landed.sum(axis=1), min_overlap * peaks.shape[1])
        last = np.maximum(np.ceil(counts).astype(int) - 1, 0)
        rank = np.minimum(np.maximum(RANK_SHARE * counts, MIN_RANK).astype(int), last)
        return distances[np.arange(len(rank)), rank]


def register_peaks(source: PeakMap, target: PeakMap, count: int) -> list[RigidMotion]:
    """Return up to `count` distinct motions from `source` to `target`, the best first."""
    if source.peaks.shape[1] > target.peaks.shape[1]:
        return [motion.invert() for motion in register_peaks(target, source, count)]
    probes = source.peaks[:, :MAX_PROBES]
    motions = _propose_motions(probes, target.peaks[:, :MAX_PARTNERS], target.lattice.cell)
    # Any one peak fits any other, so of very few peaks none may be moved off the map.
    forward = target.measure_ranked_distance(
        probes, motions, max(MIN_OVERLAP, min(MIN_LANDED_PEAKS / probes.shape[1], 1))
    )
    best = np.argsort(forward, kind="stable")[:FINALISTS]
    motions = motions.select(best)
    distance = np.maximum(forward[best], source.measure_ranked_distance(target.peaks, motions.invert(), 0))
    return _pick_distinct(motions, distance, probes, MATCH_TOLERANCE * target.lattice.cell, count)


def register_block(peaks: Points3, target: PeakMap, radius: float) -> RigidMotion | None:
    """Return the motion of a block's peaks, within `radius` metres, or None unless it clearly beats no motion."""
    probes, cell = peaks[:, :MAX_PROBES], target.lattice.cell
    low, high = probes[:2].min(axis=1, keepdims=True) - radius, probes[:2].max(axis=1, keepdims=True) + radius
    identity = _PlanarMotions(np.ones(1), np.zeros(1), np.zeros(1))
    if target.measure_ranked_distance(probes, identity, MIN_OVERLAP)[0] < cell:
        return None
    near = np.all((target.peaks[:2] > low) & (target.peaks[:2] < high), axis=0)
    motions = _propose_motions(probes, target.peaks[:, near][:, :MAX_BLOCK_PARTNERS], cell)
    centre = _to_complex(probes).mean()
    motions = motions.select(np.abs(centre * (motions.rotation - 1) + motions.shift) < radius)
    distance = target.measure_ranked_distance(probes, motions, MIN_OVERLAP)
    best = int(distance.argmin())
    return motions.to_rigid_motion(best) if distance[best] < min(distance[0] / BLOCK_IMPROVEMENT, cell) else None


def _to_complex(peaks: Points3) -> Array:
    return peaks[0] + 1j * peaks[1]


def _propose_motions(source: Points3, target: Points3, cell: float) -> _PlanarMotions:
    """Return no motion, then shifts from peak to peak, then rotations that lay two peaks on two as far apart."""
    source = source[:, :ANCHOR_PEAKS]
    start, end = _to_complex(source), _to_complex(target)
    shifts = (end[:MAX_PROBES] - start[:, None]).ravel()
    shifts_z = (target[2, :MAX_PROBES] - source[2, :, None]).ravel()

    a, b = np.triu_indices(len(start), 1)
    c, d = np.nonzero(~np.eye(len(end), dtype=bool))
    by_span = np.argsort(np.abs(end[d] - end[c]))
    c, d = c[by_span], d[by_span]
    spans, wanted = np.abs(end[d] - end[c]), np.abs(start[b] - start[a])
    first, last = np.searchsorted(spans, wanted - cell), np.searchsorted(spans, wanted + cell)
    pair, number = expand_runs(last - first)
    partner = first[pair] + number
    a, b, c, d = a[pair], b[pair], c[partner], d[partner]
    misfit = np.abs(source[2, b] - source[2, a] - target[2, d] + target[2, c])
    a, b, c, d = np.array([a, b, c, d])[:, np.argsort(misfit, kind="stable")[:MAX_PROPOSALS]]
    rotations = np.exp(1j * np.angle((end[d] - end[c]) / (start[b] - start[a])))
    return _PlanarMotions(
        np.concatenate([np.ones(1 + len(shifts)), rotations]),
        np.concatenate([[0], shifts, (end[c] + end[d] - rotations * (start[a] + start[b])) / 2]),
        np.concatenate([[0], shifts_z, (target[2, c] + target[2, d] - source[2, a] - source[2, b]) / 2]),
    )


def _pick_distinct(
    motions: _PlanarMotions, distance: Array, peaks: Points3, tolerance: float, count: int
) -> list[RigidMotion]:
    """Return the best motions that lay the peaks within `tolerance` metres of partners, and differ by more."""
    landings = _to_complex(peaks) * motions.rotation[:, None] + motions.shift[:, None]
    found: list[RigidMotion] = []
    while len(found) < count and distance.min() < tolerance:
        best = int(distance.argmin())
        found.append(motions.to_rigid_motion(best))
        distance = np.where(np.abs(landings - landings[best]).mean(axis=1) < tolerance, np.inf, distance)
    return found
