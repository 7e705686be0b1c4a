"""This module holds point-in-polygon tests for many points and large shapes."""

from itertools import pairwise

import numpy as np
import shapely

from ..base.arrays import Array, Points2


def find_containing_shape(shapes: list[shapely.Geometry], places: Points2) -> Array:
    """Return the index of the first shape around each place, (n,), or -1 where there is none."""
    found, order = np.full(places.shape[1], -1), np.argsort(places[0])
    x, y = places[:, order]
    for index, shape in reversed(list(enumerate(shapes))):
        for piece in _split_into_strips(shape):
            west, south, east, north = piece.bounds
            start, end = np.searchsorted(x, (west, east))
            boxed = start + np.flatnonzero((y[start:end] > south) & (y[start:end] < north))
            shapely.prepare(piece)
            found[order[boxed[shapely.intersects_xy(piece, x[boxed], y[boxed])]]] = index
    return found


def _split_into_strips(shape: shapely.Geometry) -> list[shapely.Geometry]:
    """Return a large shape cut into strips from north to south.

    A test for a point follows a ray across the whole shape, which is slow in a road network.
    """
    if shape.is_empty or shapely.get_num_coordinates(shape) < 8000:
        return [] if shape.is_empty else [shape]
    west, south, east, north = shape.bounds
    thirds = (
        shapely.clip_by_rect(shape, left, south - 1, right, north + 1)
        for left, right in pairwise(np.linspace(west - 1, east + 1, 4))
    )
    return [
        piece
        for third in thirds
        for piece in (_split_into_strips(third) if east - west > 200 else [third])
        if not piece.is_empty
    ]
