"""Cliffs and retaining walls, as steps in the ground with their top on the left."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..base.arrays import Array
from ..raster.grid import Grid
from .features import OsmLine
from .geometry import compute_left_offsets
from .tag_values import TagParser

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


def find_cliffs(lines: list[OsmLine], ground: Grid, values: TagParser) -> list[Cliff]:
    cliffs = []
    for line, (usual, half) in (
        (each, sizes) for each in lines for tag, sizes in KINDS.items() if tag in each.tags.items()
    ):
        shape = shapely.linestrings(line.places)
        if shape.length > 2:
            along = np.linspace(0, shape.length, int(shape.length / 5) + 3)
            places = shapely.get_coordinates(shapely.line_interpolate_point(shape, along))
            left = compute_left_offsets(places) * PROBE
            shown = ground.sample(*(places + left).T) - ground.sample(*(places - left).T)
            height = values.number(line.tags, "height", usual, 0.1, 2000)
            taper = (
                1
                if shape.is_closed
                else np.minimum(np.minimum(along, shape.length - along) / min(2 * height, shape.length / 3), 1)
            )
            drops = np.nan_to_num(np.maximum(height - np.maximum(shown, 0) * (half > 0.5), 0)) * taper
            cliffs.append(Cliff(shape, places, drops, shape.buffer(half, quad_segs=1, cap_style="flat")))
    return cliffs
