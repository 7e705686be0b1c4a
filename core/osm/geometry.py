"""Faces for one role, gathered from many features, and the few solids that they are made of."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array
from .tag_values import Colour

GroundSampler = Callable[[Array], Array]  # of the ground, at (places, 2); NaN off it
SLEEPERS, WINDOWS = -1, -2  # a pattern's last term, which is otherwise a number of lanes
CONCRETE, STEEL = (0.36, 0.35, 0.33), (0.09, 0.1, 0.11)


@dataclass(frozen=True)
class ModelPart:
    points: Array  # (vertices, 3)
    faces: Array  # (faces, corners)
    colours: Array  # (faces, 3)
    pattern: Array | None  # (faces, corners, 4): across, along, a size, and the kind
    rest: Array | None  # the untouched ground under each vertex, where that is known exactly


@dataclass
class Model:
    parts: list[ModelPart] = field(default_factory=list)

    def add(self, corners: Array, colour: Colour | Array, pattern: Array | None = None) -> None:
        """Separate faces, (..., corners, 3). One with a NaN is left out."""
        corners = corners.reshape(-1, *corners.shape[-2:])
        kept = np.isfinite(corners).all(axis=(1, 2))
        colours = np.broadcast_to(np.asarray(colour, np.float32), (len(corners), 3))[kept]
        pattern = None if pattern is None else pattern.reshape(*corners.shape[:2], 4)[kept]
        faces = np.arange(kept.sum() * corners.shape[1]).reshape(-1, corners.shape[1])
        self.parts.append(ModelPart(corners[kept].reshape(-1, 3), faces, colours, pattern, None))

    def sheet(self, points: Array, triangles: Array, colours: Array, pattern: Array | None, rest: Array) -> None:
        """Some `triangles`, (triangles, 3), of a larger mesh."""
        used, faces = np.unique(triangles, return_inverse=True)
        self.parts.append(
            ModelPart(
                points[used], faces.reshape(-1, 3), np.broadcast_to(colours, (len(triangles), 3)), pattern, rest[used]
            )
        )


def sweep_profile(middle: Array, profile: Array | list) -> Array:
    """Quads, (segments, sides, 4, 3), of a `profile` along a line, (points, 3). Profiles go leftward and up."""
    left, up = np.transpose(profile)
    rings = (
        middle[:, None]
        + np.pad(compute_left_offsets(middle), ((0, 0), (0, 1)))[:, None] * left[:, None]
        + up[:, None] * [0, 0, 1]
    )
    return np.stack([rings[:-1, :-1], rings[1:, :-1], rings[1:, 1:], rings[:-1, 1:]], axis=2)


def make_bar_profile(left: float, half: float, bottom: float, top: float) -> list[tuple[float, float]]:
    """A profile with two sides and a top."""
    return [(left - half, bottom), (left - half, top), (left + half, top), (left + half, bottom)]


def make_boxes(
    places: Array, headings: Array, half_length: Array | float, half_width: Array | float, bottom: Array, top: Array
) -> Array:
    """Quads, (boxes, 5, 4, 3), without a floor. `headings` are unit vectors in plan."""
    along = headings * np.reshape(half_length, (-1, 1))
    across = headings[:, ::-1] * [-1, 1] * np.reshape(half_width, (-1, 1))
    plan = np.stack(
        [places - along - across, places + along - across, places + along + across, places - along + across], axis=1
    )
    low, high = (
        np.concatenate([plan, np.broadcast_to(z[:, None, None], (len(plan), 4, 1))], axis=2) for z in (bottom, top)
    )
    sides = np.stack([low, np.roll(low, -1, 1), np.roll(high, -1, 1), high], axis=2)
    return np.concatenate([sides, high[:, None]], axis=1)


def make_walls(start: Array, end: Array, bottom: Array) -> Array:
    """Quads under the edges from `start` to `end`, (edges, 3), facing to their right."""
    feet = [np.c_[top[:, :2], bottom] for top in (start, end)]
    return np.stack([*feet, end, start], axis=1)


def space_stations(line: Array, spacing: float, least: int = 1) -> tuple[Array, Array]:
    """Points in the middle of even stretches of a line, (points, 2 or 3), and its heading there."""
    along = np.append(0, np.cumsum(np.hypot(*np.diff(line[:, :2], axis=0).T)))
    count = max(round(along[-1] / spacing), least)
    wanted = (np.arange(count) + 0.5) / max(count, 1) * along[-1]
    before, at, after = (
        np.transpose([np.interp(wanted + step, along, terms) for terms in line.T]) for step in (-0.05, 0, 0.05)
    )
    heading = (after - before)[:, :2]
    return at, heading / np.maximum(np.hypot(*heading.T), 1e-9)[:, None]


def compute_left_offsets(places: Array) -> Array:
    """For each place on a line, the step to its left that leads one metre away from both its segments."""
    along = np.diff(places[:, :2], axis=0)
    along /= np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    mean = (np.vstack([along[:1], along]) + np.vstack([along, along[-1:]])) / 2
    return mean[:, ::-1] * [-1, 1] / np.maximum((mean**2).sum(axis=1), 0.4)[:, None]
