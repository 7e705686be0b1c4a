"""This module treats cliffs and retaining walls as steps in the ground, with their top on the left."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..base.arrays import Array, Points2Rows
from ..raster.grid import Grid
from .features import OsmLine
from .geometry import compute_left_offsets
from .tag_values import TagParser

# The usual height, and half the width of the face.
KINDS = {("natural", "cliff"): (8.0, 1.0), ("barrier", "retaining_wall"): (2.5, 0.15)}
PROBE_OFFSET = 4.0  # metres to either side, between which the survey may show the step already


@dataclass(frozen=True)
class Cliff:
    """This is a step in the ground along a line."""

    line: shapely.LineString
    places: Points2Rows
    drops: Array  # metres that the terrain lacks, at each place
    face: shapely.Geometry

    def compute_lift(self, places: Points2Rows) -> Array:
        """Return the lift at each place in metres, (n,): up on the left and down on the right."""
        along = shapely.line_locate_point(self.line, shapely.points(places))
        before, after = (
            shapely.get_coordinates(shapely.line_interpolate_point(self.line, np.maximum(along + step, 0)))
            for step in (-1, 1)
        )
        (ax, ay), (bx, by) = (after - before).T, (places - (before + after) / 2).T
        stations = np.linspace(0, self.line.length, len(self.drops))
        return np.sign(ax * by - ay * bx) * np.interp(along, stations, self.drops) / 2


def find_cliffs(lines: list[OsmLine], ground: Grid, parser: TagParser) -> list[Cliff]:
    """Return the cliffs and retaining walls among `lines`, each with the drop that the terrain does not show yet."""
    cliffs = []
    for line, (usual_height, half_width) in (
        (each, sizes) for each in lines for tag, sizes in KINDS.items() if tag in each.tags.items()
    ):
        shape = shapely.linestrings(line.places)
        if shape.length > 2:
            along = np.linspace(0, shape.length, int(shape.length / 5) + 3)
            places = shapely.get_coordinates(shapely.line_interpolate_point(shape, along))
            left = compute_left_offsets(places) * PROBE_OFFSET
            shown = ground.sample(*(places + left).T) - ground.sample(*(places - left).T)
            height = parser.parse_number(line.tags, "height", usual_height, 0.1, 2000)
            taper = (
                1
                if shape.is_closed
                else np.minimum(np.minimum(along, shape.length - along) / min(2 * height, shape.length / 3), 1)
            )
            drops = np.nan_to_num(np.maximum(height - np.maximum(shown, 0) * (half_width > 0.5), 0)) * taper
            cliffs.append(Cliff(shape, places, drops, shape.buffer(half_width, quad_segs=1, cap_style="flat")))
    return cliffs
