"""The Digital Transformation Parameters Model: a grid of rigid motions, and its interpolation in space."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Array
from ..base.parallel import run_in_slices
from ..raster.grid import Lattice
from ..raster.smoothing import blur, measure_distance_outside
from .catmull_rom import interpolate_at_points, pad_rim, split_coordinate
from .matching import WindowMatches
from .rigid_motion import RigidMotion, compose, norm, rotate, slerp, to_quaternions, to_rotation_vectors

MATCHED = 0.5  # the confidence from which a window counts as matched


@dataclass(frozen=True)
class Dtpm:
    """Ground moves by its local motion, then by `datum`. Arrays end in (rows, columns) of `lattice`.

    Each node turns about its own pivot, which lies at the node at `heights`. Nothing depends on the origin.
    """

    lattice: Lattice
    heights: Array
    shifts: Array  # (3, ...), metres
    rotation_vectors: Array  # (3, ...), rotation vectors
    confidence: Array  # 0 to 1
    variance: Array  # square metres; NaN where the surveys have no common ground
    datum: RigidMotion = field(default_factory=RigidMotion)

    @classmethod
    def from_matches(cls, matches: WindowMatches) -> Dtpm:
        windows = matches.windows
        beyond = measure_distance_outside(np.isfinite(matches.variance)) * windows.lattice.cell
        matches = replace(matches, shifts=matches.shifts * _fade_outside(beyond, matches.shifts, windows.lattice))
        bands = windows.heights, matches.shifts, _derive_rotations(matches), matches.confidence, matches.variance
        heights, shifts, turns, confidence, variance = (band.astype(np.float32) for band in bands)
        return cls(windows.lattice, heights, shifts, turns, confidence, variance, windows.datum)

    @property
    def matched_share(self) -> float:
        """Of the windows on common ground."""
        common = np.isfinite(self.variance)
        return float(np.mean(self.confidence[common] >= MATCHED)) if common.any() else 0.0

    def without_datum(self) -> Dtpm:
        return replace(self, datum=RigidMotion())

    def local_motion(self, points: Array) -> tuple[Array, Array, Array]:
        """Displacement and rotation vector ahead of the datum, and confidence, at points (3, ...)."""
        flat = points.reshape(3, -1)
        found = np.empty((7, flat.shape[1]), np.float32)
        rimmed = pad_rim(np.concatenate([self.shifts, self.heights[None], self.confidence[None]]))
        rotations = to_quaternions(self.rotation_vectors).reshape(4, -1)
        west, south, east, north = self.lattice.bounds

        def interpolate(part: slice) -> None:
            x, y, z = flat[:, part]
            values, rotation = interpolate_at_points(rimmed, self.lattice, x, y), self._rotation_at(rotations, x, y)
            # The interpolated pivot is straight above or below the point.
            arm = np.array([np.zeros_like(z), np.zeros_like(z), z - values[3]])
            found[:3, part] = values[:3] + rotate(rotation, arm) - arm
            found[3:6, part] = to_rotation_vectors(rotation)
            found[6, part] = np.clip(values[4], 0, 1)
            beyond = np.hypot(x - np.clip(x, west, east), y - np.clip(y, south, north))
            found[:, part] *= _fade_outside(np.maximum(beyond - self.lattice.cell, 0), values[:3], self.lattice)

        run_in_slices(interpolate, flat.shape[1], 4)
        found = found.reshape(7, *points.shape[1:])
        return found[:3], found[3:6], found[6]

    def __call__(self, points: Array) -> Array:
        """Where points of the source, (3, ...), lie in the target."""
        return self.datum(points + self.local_motion(points)[0])

    def parameters(self) -> Array:
        """Each node's whole motion about its pivot, datum included: three shifts, then a rotation vector."""
        pivots = np.concatenate([self.lattice.nodes(), self.heights[None]])
        turns = compose(
            to_quaternions(self.datum.rotation_vector)[:, None, None], to_quaternions(self.rotation_vectors)
        )
        return np.concatenate([self.datum(pivots + self.shifts) - pivots, to_rotation_vectors(turns)])

    def _rotation_at(self, rotations: Array, x: Array, y: Array) -> Array:
        """A SLERP along the cell's south edge, one along its north edge, and one between the two."""
        row, column = self.lattice.locate(x, y)
        below, up = split_coordinate(row, self.lattice.rows)
        left, across = split_coordinate(column, self.lattice.columns)
        corner = below * self.lattice.columns + left
        south, north = (
            slerp(rotations.take(first, axis=1), rotations.take(first + 1, axis=1), across)
            for first in (corner, corner + self.lattice.columns)
        )
        return slerp(south, north, up)


def _fade_outside(beyond: Array, shifts: Array, lattice: Lattice) -> Array:
    """Nothing says that local motion goes on beyond the common ground. It dies away, gently enough not to fold."""
    return np.exp(-((beyond / (4 * lattice.cell + 3 * norm(shifts[:2]))) ** 2))


def _derive_rotations(matches: WindowMatches) -> Array:
    """The rotation of each window: that of the rigid motion nearest to the way its points moved in the end.

    Within each step of ICP a window solves for its rotation too. Its neighbours' shifts then take that rotation
    over, so it is read back from them.
    """
    lattice, shifts = matches.windows.lattice, matches.shifts
    per_north, per_east = (blur(slope, 1.0) for slope in np.gradient(shifts, lattice.dy, lattice.dx, axis=(1, 2)))
    heading = np.arctan2(per_east[1] - per_north[0], 2 + per_east[0] + per_north[1])
    # Ground that only rose or sank, or that has no partner, did so in place. It was not tilted.
    travel = norm(shifts[:2]) ** 2
    rigid = blur(matches.confidence * travel / (travel + shifts[2] ** 2 + (0.1 * lattice.cell) ** 2), 1.0)
    return np.array([np.arctan(per_north[2]) * rigid, -np.arctan(per_east[2]) * rigid, heading])
