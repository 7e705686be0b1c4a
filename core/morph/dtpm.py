"""The Digital Transformation Parameters Model (DTPM) is a grid of rigid motions that is interpolated in space."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Array, Raster, RasterStack
from ..base.parallel import run_in_slices
from ..raster.grid import Lattice
from ..raster.smoothing import blur, measure_distance_outside
from .catmull_rom import interpolate_at_points, pad_rim, split_coordinate
from .matching import WindowMatches
from .rigid_motion import RigidMotion, compose, norm, rotate, slerp, to_quaternions, to_rotation_vectors

MATCHED_CONFIDENCE = 0.5  # the confidence from which a window counts as matched
FADE_WINDOWS = 4  # in windows: the distance beyond the common ground at which a small motion falls to 1 / e
FADE_PER_SHIFT = 3  # the metres added to that distance for each metre of shift, so that the mesh does not fold
ROTATION_SIGMA = 1.0  # in windows: the blur of the gradients and weights from which rotations are derived
MIN_TILT_TRAVEL = 0.1  # in windows: ground that travels much less in plan is not tilted
POINT_COST = 4  # the array elements that one point counts for when the work is sliced among threads


@dataclass(frozen=True)
class Dtpm:
    """Ground moves by its local motion, then by `datum`. Arrays end in (rows, columns) of `lattice`.

    Each node turns about its own pivot, which lies at the node at `heights`. Nothing depends on the origin.
    """

    lattice: Lattice
    heights: Raster
    shifts: RasterStack  # (3, ...), metres
    rotation_vectors: RasterStack  # (3, ...), radians
    confidence: Raster  # 0 to 1
    variance: Raster  # square metres; NaN where the surveys have no common ground
    datum: RigidMotion = field(default_factory=RigidMotion)

    @classmethod
    def from_matches(cls, matches: WindowMatches) -> Dtpm:
        """Return the model of the matched windows, with their motion fading beyond the common ground."""
        windows = matches.windows
        beyond = measure_distance_outside(np.isfinite(matches.variance)) * windows.lattice.cell
        matches = replace(matches, shifts=matches.shifts * _fade_outside(beyond, matches.shifts, windows.lattice))
        bands = windows.heights, matches.shifts, _derive_rotations(matches), matches.confidence, matches.variance
        heights, shifts, rotation_vectors, confidence, variance = (band.astype(np.float32) for band in bands)
        return cls(windows.lattice, heights, shifts, rotation_vectors, confidence, variance, windows.datum)

    @property
    def matched_share(self) -> float:
        """Return the share, from 0 to 1, of the windows on common ground that were matched."""
        common = np.isfinite(self.variance)
        return float(np.mean(self.confidence[common] >= MATCHED_CONFIDENCE)) if common.any() else 0.0

    def remove_datum(self) -> Dtpm:
        """Return a copy that has only the local motion."""
        return replace(self, datum=RigidMotion())

    def interpolate_local_motion(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the shift in metres and rotation vector ahead of the datum, and the confidence, at points (3, ...)."""
        flat = points.reshape(3, -1)
        found = np.empty((7, flat.shape[1]), np.float32)
        padded = pad_rim(np.concatenate([self.shifts, self.heights[None], self.confidence[None]]))
        quaternions = to_quaternions(self.rotation_vectors).reshape(4, -1)
        west, south, east, north = self.lattice.bounds

        def interpolate(part: slice) -> None:
            x, y, z = flat[:, part]
            values, rotation = (
                interpolate_at_points(padded, self.lattice, x, y),
                self._interpolate_rotations(quaternions, x, y),
            )
            # The interpolated pivot is straight above or below the point.
            arm = np.array([np.zeros_like(z), np.zeros_like(z), z - values[3]])
            found[:3, part] = values[:3] + rotate(rotation, arm) - arm
            found[3:6, part] = to_rotation_vectors(rotation)
            found[6, part] = np.clip(values[4], 0, 1)
            beyond = np.hypot(x - np.clip(x, west, east), y - np.clip(y, south, north))
            found[:, part] *= _fade_outside(np.maximum(beyond - self.lattice.cell, 0), values[:3], self.lattice)

        run_in_slices(interpolate, flat.shape[1], POINT_COST)
        found = found.reshape(7, *points.shape[1:])
        return found[:3], found[3:6], found[6]

    def __call__(self, points: Array) -> Array:
        """Return where points of the source, (3, ...), lie in the target."""
        return self.datum(points + self.interpolate_local_motion(points)[0])

    def compute_parameters(self) -> RasterStack:
        """Return each node's whole motion about its pivot, datum included: three shifts, then a rotation vector."""
        pivots = np.concatenate([self.lattice.nodes(), self.heights[None]])
        rotation_vectors = compose(
            to_quaternions(self.datum.rotation_vector)[:, None, None], to_quaternions(self.rotation_vectors)
        )
        return np.concatenate([self.datum(pivots + self.shifts) - pivots, to_rotation_vectors(rotation_vectors)])

    def _interpolate_rotations(self, quaternions: Array, x: Array, y: Array) -> Array:
        """Return quaternions, (4, points), by a SLERP along the cell's south edge, its north edge, and between them."""
        row, column = self.lattice.locate(x, y)
        below, up = split_coordinate(row, self.lattice.rows)
        left, across = split_coordinate(column, self.lattice.columns)
        corner = below * self.lattice.columns + left
        south, north = (
            slerp(quaternions.take(first, axis=1), quaternions.take(first + 1, axis=1), across)
            for first in (corner, corner + self.lattice.columns)
        )
        return slerp(south, north, up)


def _fade_outside(beyond: Array, shifts: Array, lattice: Lattice) -> Array:
    """Return the share of the local motion that is left `beyond` metres outside the common ground.

    Nothing says that the motion goes on there. It dies away, gently enough not to fold.
    """
    return np.exp(-((beyond / (FADE_WINDOWS * lattice.cell + FADE_PER_SHIFT * norm(shifts[:2]))) ** 2))


def _derive_rotations(matches: WindowMatches) -> RasterStack:
    """Return each window's rotation vector: that of the rigid motion nearest to how its points moved in the end.

    Within each step of ICP a window solves for its rotation too. Its neighbours' shifts then take that rotation
    over, so it is read back from them.
    """
    lattice, shifts = matches.windows.lattice, matches.shifts
    per_north, per_east = (
        blur(slope, ROTATION_SIGMA) for slope in np.gradient(shifts, lattice.dy, lattice.dx, axis=(1, 2))
    )
    heading = np.arctan2(per_east[1] - per_north[0], 2 + per_east[0] + per_north[1])
    # Ground that only rose or sank, or that has no partner, did so in place. It was not tilted.
    squared_travel = norm(shifts[:2]) ** 2
    total = squared_travel + shifts[2] ** 2 + (MIN_TILT_TRAVEL * lattice.cell) ** 2
    tilt_weight = blur(matches.confidence * squared_travel / total, ROTATION_SIGMA)
    return np.array([np.arctan(per_north[2]) * tilt_weight, -np.arctan(per_east[2]) * tilt_weight, heading])
