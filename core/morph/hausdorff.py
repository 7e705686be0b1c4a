"""Rough registration: the rigid motions with the least ranked Hausdorff distance between two sets of peaks."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array, expand_runs
from ..raster.grid import Lattice
from .pyramid import BlurredSurvey
from .rigid_motion import RigidMotion

RANK = 0.4  # the share of the peaks that must find a partner
MOST_PROBES = 48
ANCHORS = 14  # the most prominent peaks, from which motions are proposed
MOST_PARTNERS = 500
MOST_PROPOSALS = 6000
LEAST_OVERLAP = 0.3  # of the peaks must land on the other survey
FINALISTS = 40


@dataclass(frozen=True)
class _PlanarMotions:
    """`xy * turn + shift` in complex numbers, and `z + lift`; each (motions,)."""

    turn: Array
    shift: Array
    lift: Array

    def pick(self, which: Array) -> "_PlanarMotions":
        return _PlanarMotions(self.turn[which], self.shift[which], self.lift[which])

    def inverse(self) -> "_PlanarMotions":
        return _PlanarMotions(1 / self.turn, -self.shift / self.turn, -self.lift)

    def rigid(self, index: int) -> RigidMotion:
        shift = self.shift[index]
        return RigidMotion(
            np.array([0, 0, np.angle(self.turn[index])]), np.array([shift.real, shift.imag, self.lift[index]])
        )


class PeakMap:
    """A survey's peaks, with the nearest of them noted at every node."""

    def __init__(self, peaks: Array, relief: BlurredSurvey) -> None:
        self.peaks = peaks
        self.lattice: Lattice = relief.lattice
        nearest = KDTree(peaks[:2].T).query(self.lattice.nodes().reshape(2, -1).T)[1]
        self._nearest = np.where(relief.weight.ravel() > 0, nearest, -1)

    def ranked_distance(self, peaks: Array, motions: _PlanarMotions, least_overlap: float) -> Array:
        """For each motion, the distance within which RANK of the moved `peaks` that land here have a partner."""
        moved = _to_complex(peaks) * motions.turn[:, None] + motions.shift[:, None]
        row, column = (np.rint(at).astype(np.intp) for at in self.lattice.locate(moved.real, moved.imag))
        inside = (row >= 0) & (row < self.lattice.rows) & (column >= 0) & (column < self.lattice.columns)
        partner = self._nearest[np.where(inside, row * self.lattice.columns + column, 0)]
        landed = inside & (partner >= 0)
        rise = self.peaks[2, partner] - peaks[2] - motions.lift[:, None]
        distances = np.sort(np.where(landed, np.hypot(np.abs(_to_complex(self.peaks)[partner] - moved), rise), np.inf))
        counts = np.maximum(landed.sum(axis=1), least_overlap * peaks.shape[1])
        # Any proposal fits the two peaks that it was made from, so those prove nothing.
        rank = np.minimum(np.maximum(RANK * counts, 3).astype(int), np.maximum(np.ceil(counts).astype(int) - 1, 0))
        return distances[np.arange(len(rank)), rank]


def register_peaks(source: PeakMap, target: PeakMap, count: int) -> list[RigidMotion]:
    """Up to `count` distinct motions from `source` to `target`, the best first."""
    if source.peaks.shape[1] > target.peaks.shape[1]:
        return [motion.inverse() for motion in register_peaks(target, source, count)]
    probes = source.peaks[:, :MOST_PROBES]
    motions = _propose(probes, target.peaks[:, :MOST_PARTNERS], target.lattice.cell)
    # Any one peak fits any other, so of very few peaks none may be moved off the map.
    forward = target.ranked_distance(probes, motions, max(LEAST_OVERLAP, min(4 / probes.shape[1], 1)))
    best = np.argsort(forward, kind="stable")[:FINALISTS]
    motions = motions.pick(best)
    distance = np.maximum(forward[best], source.ranked_distance(target.peaks, motions.inverse(), 0))
    return _pick_distinct(motions, distance, probes, 3 * target.lattice.cell, count)


def register_block(peaks: Array, target: PeakMap, reach: float) -> RigidMotion | None:
    """The motion of one block's peaks, within `reach`, if it is clearly better than staying where they are."""
    probes, cell = peaks[:, :MOST_PROBES], target.lattice.cell
    low, high = probes[:2].min(axis=1, keepdims=True) - reach, probes[:2].max(axis=1, keepdims=True) + reach
    standing = _PlanarMotions(np.ones(1), np.zeros(1), np.zeros(1))
    if target.ranked_distance(probes, standing, LEAST_OVERLAP)[0] < cell:
        return None
    near = np.all((target.peaks[:2] > low) & (target.peaks[:2] < high), axis=0)
    motions = _propose(probes, target.peaks[:, near][:, : 4 * MOST_PROBES], cell)
    centre = _to_complex(probes).mean()
    motions = motions.pick(np.abs(centre * (motions.turn - 1) + motions.shift) < reach)
    distance = target.ranked_distance(probes, motions, LEAST_OVERLAP)
    best = int(distance.argmin())
    return motions.rigid(best) if distance[best] < min(distance[0] / 2, cell) else None


def _to_complex(peaks: Array) -> Array:
    return peaks[0] + 1j * peaks[1]


def _propose(source: Array, target: Array, cell: float) -> _PlanarMotions:
    """No motion first; then shifts from peak to peak; then turns that lay two peaks on two as far apart."""
    source = source[:, :ANCHORS]
    start, end = _to_complex(source), _to_complex(target)
    shifts = (end[:MOST_PROBES] - start[:, None]).ravel()
    lifts = (target[2, :MOST_PROBES] - source[2, :, None]).ravel()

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
    a, b, c, d = np.array([a, b, c, d])[:, np.argsort(misfit, kind="stable")[:MOST_PROPOSALS]]
    turns = np.exp(1j * np.angle((end[d] - end[c]) / (start[b] - start[a])))
    return _PlanarMotions(
        np.concatenate([np.ones(1 + len(shifts)), turns]),
        np.concatenate([[0], shifts, (end[c] + end[d] - turns * (start[a] + start[b])) / 2]),
        np.concatenate([[0], lifts, (target[2, c] + target[2, d] - source[2, a] - source[2, b]) / 2]),
    )


def _pick_distinct(
    motions: _PlanarMotions, distance: Array, peaks: Array, apart: float, count: int
) -> list[RigidMotion]:
    """The best motions that lay the peaks within `apart` of partners, and further than that from each other."""
    landings = _to_complex(peaks) * motions.turn[:, None] + motions.shift[:, None]
    found: list[RigidMotion] = []
    while len(found) < count and distance.min() < apart:
        best = int(distance.argmin())
        found.append(motions.rigid(best))
        distance = np.where(np.abs(landings - landings[best]).mean(axis=1) < apart, np.inf, distance)
    return found
