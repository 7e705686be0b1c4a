"""Cliffs and retaining walls, as steps in the ground with their top on the left."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..grid import Array, Grid
from .features import Line
from .values import Values

# The usual height, and half the width of the face.
KINDS = {("natural", "cliff"): (8.0, 1.0), ("barrier", "retaining_wall"): (2.5, 0.15)}
PROBE = 4.0  # metres to either side, between which the survey may show the step already


@dataclass(frozen=True)
class Cliff:
    line: shapely.LineString
    places: Array
    drops: Array  # that the terrain lacks, at each place
    face: shapely.Geometry

    def shifts(self, places: Array) -> Array:
        """Up on the left and down on the right."""
        along = shapely.line_locate_point(self.line, shapely.points(places))
        before, after = (
            shapely.get_coordinates(shapely.line_interpolate_point(self.line, np.maximum(along + step, 0)))
            for step in (-1, 1)
        )
        (ax, ay), (bx, by) = (after - before).T, (places - (before + after) / 2).T
        stations = np.linspace(0, self.line.length, len(self.drops))
        return np.sign(ax * by - ay * bx) * np.interp(along, stations, self.drops) / 2


def cliffs_of(lines: list[Line], ground: Grid, values: Values) -> list[Cliff]:
    cliffs = []
    for line, (usual, half) in (
        (each, sizes) for each in lines for tag, sizes in KINDS.items() if tag in each.tags.items()
    ):
        shape = shapely.linestrings(line.places)
        if shape.length > 2:
            along = np.linspace(0, shape.length, int(shape.length / 5) + 3)
            places = shapely.get_coordinates(shapely.line_interpolate_point(shape, along))
            left = leftward(places) * PROBE
            shown = ground.height(*(places + left).T) - ground.height(*(places - left).T)
            height = values.number(line.tags, "height", usual, 0.1, 2000)
            taper = (
                1
                if shape.is_closed
                else np.minimum(np.minimum(along, shape.length - along) / min(2 * height, shape.length / 3), 1)
            )
            drops = np.nan_to_num(np.maximum(height - np.maximum(shown, 0) * (half > 0.5), 0)) * taper
            cliffs.append(Cliff(shape, places, drops, shape.buffer(half, quad_segs=1, cap_style="flat")))
    return cliffs


def leftward(places: Array) -> Array:
    """For each place on a line, the step to its left that leads one metre away from both its segments."""
    along = np.diff(places[:, :2], axis=0)
    along /= np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    mean = (np.vstack([along[:1], along]) + np.vstack([along, along[-1:]])) / 2
    return mean[:, ::-1] * [-1, 1] / np.maximum((mean**2).sum(axis=1), 0.4)[:, None]
