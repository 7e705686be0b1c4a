"""This module gathers the faces of a model, and makes the few solids that they are built from."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array, Points2Rows, Points3Rows
from .tag_values import Colour

GroundSampler = Callable[[Points2Rows], Array]  # gives the ground's heights in metres, (n,), with NaN off it
SLEEPERS, WINDOWS = -1, -2  # a pattern's last term, which is otherwise a number of lanes
CONCRETE, STEEL = (0.36, 0.35, 0.33), (0.09, 0.1, 0.11)


@dataclass(frozen=True)
class ModelPart:
    """This is a batch of faces that all have the same number of corners."""

    points: Points3Rows
    faces: Array  # (faces, corners)
    colours: Array  # (faces, 3)
    pattern: Array | None  # (faces, corners, 4): across, along, a size, and the kind
    rest: Array | None  # the untouched ground under each vertex, where that is known exactly


@dataclass
class Model:
    """This holds the faces for one role, gathered from many features."""

    parts: list[ModelPart] = field(default_factory=list)

    def add(self, corners: Array, colour: Colour | Array, pattern: Array | None = None) -> None:
        """Add separate faces, (..., corners, 3). One with a NaN is left out."""
        corners = corners.reshape(-1, *corners.shape[-2:])
        kept = np.isfinite(corners).all(axis=(1, 2))
        colours = np.broadcast_to(np.asarray(colour, np.float32), (len(corners), 3))[kept]
        pattern = None if pattern is None else pattern.reshape(*corners.shape[:2], 4)[kept]
        faces = np.arange(kept.sum() * corners.shape[1]).reshape(-1, corners.shape[1])
        self.parts.append(ModelPart(corners[kept].reshape(-1, 3), faces, colours, pattern, None))

    def add_sheet(
        self, points: Points3Rows, triangles: Array, colours: Array, pattern: Array | None, rest: Array
    ) -> None:
        """Add some `triangles`, (triangles, 3), of a larger mesh, with the vertices that they share."""
        used, faces = np.unique(triangles, return_inverse=True)
        self.parts.append(
            ModelPart(
                points[used], faces.reshape(-1, 3), np.broadcast_to(colours, (len(triangles), 3)), pattern, rest[used]
            )
        )


def sweep_profile(centreline: Points3Rows, profile: Array | list) -> Array:
    """Return the quads, (segments, sides, 4, 3), of a `profile` along a line.

    Profiles go leftward and up, in metres.
    """
    left, up = np.transpose(profile)
    rings = (
        centreline[:, None]
        + np.pad(compute_left_offsets(centreline), ((0, 0), (0, 1)))[:, None] * left[:, None]
        + up[:, None] * [0, 0, 1]
    )
    return np.stack([rings[:-1, :-1], rings[1:, :-1], rings[1:, 1:], rings[:-1, 1:]], axis=2)


def make_bar_profile(left: float, half_width: float, bottom: float, top: float) -> list[tuple[float, float]]:
    """Return a profile with two sides and a top, whose middle is `left` metres to the left of the line."""
    return [
        (left - half_width, bottom),
        (left - half_width, top),
        (left + half_width, top),
        (left + half_width, bottom),
    ]


def make_boxes(
    places: Points2Rows,
    headings: Points2Rows,
    half_length: Array | float,
    half_width: Array | float,
    bottom: Array,
    top: Array,
) -> Array:
    """Return the quads, (boxes, 5, 4, 3), of boxes without a floor. `headings` are unit vectors in plan."""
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


def make_walls(start: Points3Rows, end: Points3Rows, bottom: Array) -> Array:
    """Return quads, (edges, 4, 3), from the edges between `start` and `end` down to `bottom`, facing to their right."""
    feet = [np.c_[top[:, :2], bottom] for top in (start, end)]
    return np.stack([*feet, end, start], axis=1)


def space_stations(line: Array, spacing: float, least: int = 1) -> tuple[Array, Points2Rows]:
    """Return the points in the middle of even stretches of a line, both (n, 2 or 3), and its unit heading at each."""
    along = np.append(0, np.cumsum(np.hypot(*np.diff(line[:, :2], axis=0).T)))
    count = max(round(along[-1] / spacing), least)
    wanted = (np.arange(count) + 0.5) / max(count, 1) * along[-1]
    before, at, after = (
        np.transpose([np.interp(wanted + step, along, terms) for terms in line.T]) for step in (-0.05, 0, 0.05)
    )
    heading = (after - before)[:, :2]
    return at, heading / np.maximum(np.hypot(*heading.T), 1e-9)[:, None]


def compute_left_offsets(places: Array) -> Points2Rows:
    """Return the step to the left that leads one metre from both segments, at each place of a line, (n, 2 or 3)."""
    along = np.diff(places[:, :2], axis=0)
    along /= np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    mean = (np.vstack([along[:1], along]) + np.vstack([along, along[-1:]])) / 2
    return mean[:, ::-1] * [-1, 1] / np.maximum((mean**2).sum(axis=1), 0.4)[:, None]
