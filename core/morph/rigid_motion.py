"""This module rotates and moves vectors, (3, ...). Quaternions are (4, ...), with the scalar last."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from ..base.arrays import Array


def cross(a: Array, b: Array) -> Array:
    """Return the cross products, (3, ...), of the first three rows of `a` and `b`."""
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def norm(vectors: Array) -> Array:
    """Return the lengths of vectors whose components lie along the first axis."""
    return np.sqrt((vectors * vectors).sum(axis=0))


def to_quaternions(rotation_vectors: Array) -> Array:
    """Return the unit quaternions of rotation vectors, each of which is an axis as long as its angle in radians."""
    half = norm(rotation_vectors) / 2
    return np.concatenate([rotation_vectors * np.sinc(half / np.pi) / 2, np.cos(half)[None]])


def to_rotation_vectors(quaternions: Array) -> Array:
    """Return the rotation vectors of unit quaternions, with angles of at most pi radians."""
    positive = np.where(quaternions[3] < 0, -quaternions, quaternions)
    half = np.arctan2(norm(positive[:3]), positive[3])
    return positive[:3] * 2 / np.sinc(half / np.pi)


def rotate(quaternions: Array, vectors: Array) -> Array:
    """Return `vectors` rotated by unit quaternions."""
    twice = 2 * cross(quaternions, vectors)
    return vectors + quaternions[3] * twice + cross(quaternions, twice)


def compose(second: Array, first: Array) -> Array:
    """Return the quaternions that rotate by `first` and then by `second`."""
    vector = second[3] * first[:3] + first[3] * second[:3] + cross(second, first)
    return np.concatenate([vector, [second[3] * first[3] - (second[:3] * first[:3]).sum(axis=0)]])


def slerp(start: Array, end: Array, share: Array) -> Array:
    """Interpolate spherically between unit quaternions, the short way round, at `share` from 0 to 1."""
    end = np.where((start * end).sum(axis=0) < 0, -end, end)
    # From the chord, because the arc cosine of a dot product loses small angles.
    angle = np.maximum(2 * np.arcsin(np.minimum(norm(end - start) / 2, 1)), 1e-6)
    return (np.sin((1 - share) * angle) * start + np.sin(share * angle) * end) / np.sin(angle)


def move_along_arc(displacements: Array, rotation_vectors: Array, time: float) -> Array:
    """Return how far points have come at `time`, from 0 to 1, when each turns steadily about its own axis.

    The axis, and so the pivot, follows from a point's displacement and rotation vector. Points that share
    a rigid motion find the same pivot, and stay rigid all the way.
    """
    angle = np.maximum(norm(rotation_vectors), 1e-6)
    axis = rotation_vectors / angle
    along = axis * (axis * displacements).sum(axis=0)
    across, lag = displacements - along, angle * (time - 1) / 2
    chord = np.sin(time * angle / 2) / np.sin(angle / 2)
    return time * along + chord * (np.cos(lag) * across + np.sin(lag) * cross(axis, across))


def _transform(matrix: Array, vectors: Array) -> Array:
    # einsum, because a matrix product would start BLAS threads inside our own.
    return np.einsum("ij,j...->i...", matrix.astype(np.result_type(vectors, np.float32)), vectors)


@dataclass(frozen=True)
class RigidMotion:
    """Points turn by `rotation_vector`, in radians, about `pivot`, and then move by `shift`, in metres."""

    rotation_vector: Array = field(default_factory=lambda: np.zeros(3))
    shift: Array = field(default_factory=lambda: np.zeros(3))
    pivot: Array = field(default_factory=lambda: np.zeros(3))

    @cached_property
    def matrix(self) -> Array:
        """Return the rotation matrix, (3, 3)."""
        return Rotation.from_rotvec(self.rotation_vector).as_matrix()

    def rotate(self, vectors: Array) -> Array:
        """Return `vectors`, (3, ...), rotated but not shifted."""
        return _transform(self.matrix, vectors)

    def rotate_back(self, vectors: Array) -> Array:
        """Return `vectors`, (3, ...), with the rotation undone."""
        return _transform(self.matrix.T, vectors)

    def __call__(self, points: Array) -> Array:
        """Return `points`, (3, ...), moved."""
        moved = self.rotate(points)
        offset: Array = self.pivot + self.shift - self.matrix @ self.pivot
        moved += offset.astype(moved.dtype).reshape(3, *[1] * (points.ndim - 1))
        return moved

    def invert(self) -> RigidMotion:
        """Return the motion that undoes this one."""
        return RigidMotion(-self.rotation_vector, -self.shift, self.pivot + self.shift)

    def move_pivot(self, pivot: Array) -> RigidMotion:
        """Return the same motion, described from another pivot."""
        return RigidMotion(self.rotation_vector, self(pivot) - pivot, pivot)

    def compose(self, first: RigidMotion) -> RigidMotion:
        """Return the motion that does `first` and then this one, described from the pivot of `first`."""
        rotation_vector = (
            Rotation.from_rotvec(self.rotation_vector) * Rotation.from_rotvec(first.rotation_vector)
        ).as_rotvec()
        return RigidMotion(rotation_vector, self(first(first.pivot)) - first.pivot, first.pivot)

    def interpolate(self, time: float) -> RigidMotion:
        """Return the motion at `time`, from 0 to 1. The shift grows linearly, and the rotation by SLERP."""
        return RigidMotion(self.rotation_vector * time, self.shift * time, self.pivot)

    def remove_tilt(self) -> RigidMotion:
        """Return this motion with only its rotation about the vertical."""
        matrix = self.matrix
        heading = np.arctan2(matrix[1, 0] - matrix[0, 1], matrix[0, 0] + matrix[1, 1])
        return RigidMotion(np.array([0, 0, heading]), self.shift, self.pivot)
