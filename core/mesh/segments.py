"""Shapely lines are split here into arrays of straight segments."""

import numpy as np
import shapely

from ..base.arrays import Array


def split_into_segments(lines: Array, with_heights: bool = False) -> Array:
    """Return the two ends of every segment of `lines`, (segments, 2, 2), or (segments, 2, 3) with heights."""
    points, line = shapely.get_coordinates(lines, include_z=with_heights, return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]
