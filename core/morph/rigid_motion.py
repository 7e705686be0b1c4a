"""Rotations and rigid motions. Vectors are (3, ...) arrays, and quaternions (4, ...) with the scalar last."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from ..base.arrays import Array


def cross(a: Array, b: Array) -> Array:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def norm(vectors: Array) -> Array:
    return np.sqrt((vectors * vectors).sum(axis=0))


def to_quaternions(turns: Array) -> Array:
    """From rotation vectors: each an axis, as long as its angle in radians."""
    half = norm(turns) / 2
    return np.concatenate([turns * np.sinc(half / np.pi) / 2, np.cos(half)[None]])


def to_rotation_vectors(rotations: Array) -> Array:
    positive = np.where(rotations[3] < 0, -rotations, rotations)
    half = np.arctan2(norm(positive[:3]), positive[3])
    return positive[:3] * 2 / np.sinc(half / np.pi)


def rotate(rotations: Array, vectors: Array) -> Array:
    twice = 2 * cross(rotations, vectors)
    return vectors + rotations[3] * twice + cross(rotations, twice)


def compose(second: Array, first: Array) -> Array:
    vector = second[3] * first[:3] + first[3] * second[:3] + cross(second, first)
    return np.concatenate([vector, [second[3] * first[3] - (second[:3] * first[:3]).sum(axis=0)]])


def slerp(start: Array, end: Array, share: Array) -> Array:
    """Spherical linear interpolation, the short way round."""
    end = np.where((start * end).sum(axis=0) < 0, -end, end)
    # From the chord, because the arc cosine of a dot product loses small angles.
    angle = np.maximum(2 * np.arcsin(np.minimum(norm(end - start) / 2, 1)), 1e-6)
    return (np.sin((1 - share) * angle) * start + np.sin(share * angle) * end) / np.sin(angle)


def move_along_arc(displacements: Array, turns: Array, time: float) -> Array:
    """How far points have come at `time`, from 0 to 1, when each turns steadily about its own axis.

    The axis, and so the pivot, follows from a point's displacement and rotation vector. Points that share
    a rigid motion find the same pivot, and stay rigid all the way.
    """
    angle = np.maximum(norm(turns), 1e-6)
    axis = turns / angle
    along = axis * (axis * displacements).sum(axis=0)
    across, lag = displacements - along, angle * (time - 1) / 2
    chord = np.sin(time * angle / 2) / np.sin(angle / 2)
    return time * along + chord * (np.cos(lag) * across + np.sin(lag) * cross(axis, across))


@dataclass(frozen=True)
class RigidMotion:
    """A rotation vector `turn` about `pivot`, followed by `shift`."""

    rotation_vector: Array = field(default_factory=lambda: np.zeros(3))
    shift: Array = field(default_factory=lambda: np.zeros(3))
    pivot: Array = field(default_factory=lambda: np.zeros(3))

    @cached_property
    def matrix(self) -> Array:
        return Rotation.from_rotvec(self.rotation_vector).as_matrix()

    def rotate(self, vectors: Array) -> Array:
        # einsum, because a matrix product would start BLAS threads inside our own.
        return np.einsum("ij,j...->i...", self.matrix.astype(np.result_type(vectors, np.float32)), vectors)

    def __call__(self, points: Array) -> Array:
        moved = self.rotate(points)
        offset: Array = self.pivot + self.shift - self.matrix @ self.pivot
        return moved + offset.astype(moved.dtype).reshape(3, *[1] * (points.ndim - 1))

    def inverse(self) -> RigidMotion:
        return RigidMotion(-self.rotation_vector, -self.shift, self.pivot + self.shift)

    def about(self, pivot: Array) -> RigidMotion:
        """The same motion, described from another pivot."""
        return RigidMotion(self.rotation_vector, self(pivot) - pivot, pivot)

    def after(self, first: RigidMotion) -> RigidMotion:
        turn = (Rotation.from_rotvec(self.rotation_vector) * Rotation.from_rotvec(first.rotation_vector)).as_rotvec()
        return RigidMotion(turn, self(first(first.pivot)) - first.pivot, first.pivot)

    def partway(self, time: float) -> RigidMotion:
        """The shift grows linearly, and the rotation by SLERP from the identity."""
        return RigidMotion(self.rotation_vector * time, self.shift * time, self.pivot)

    def level(self) -> RigidMotion:
        """This motion without its tilt."""
        matrix = self.matrix
        heading = np.arctan2(matrix[1, 0] - matrix[0, 1], matrix[0, 0] + matrix[1, 1])
        return RigidMotion(np.array([0, 0, heading]), self.shift, self.pivot)
