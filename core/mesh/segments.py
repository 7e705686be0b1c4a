"""Shapely lines as arrays of straight segments."""

import numpy as np
import shapely

from ..base.arrays import Array


def split_into_segments(lines: Array, with_heights: bool = False) -> Array:
    points, line = shapely.get_coordinates(lines, include_z=with_heights, return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]
