"""Where a dataset lies, so that tiles can be told from layers or epochs of the same ground before they are read."""

from dataclasses import dataclass

import numpy as np
from rasterio.crs import CRS

from ..raster.crs import get_horizontal_crs, is_georeferenced
from ..raster.grid import Bounds, intersect_bounds, measure_bounds, unite_bounds
from ..raster.reprojection import OutOfRangeError, get_cell_bounds, guard_projection, sample_box, transform_points
from .datasets import Band, PointSource

SAME_GROUND = 0.5  # of the smaller file


def measure_area(box: Bounds) -> float:
    """Return a box's area, which is 0 for one that is turned inside out."""
    return max(box[2] - box[0], 0) * max(box[3] - box[1], 0)


@dataclass(frozen=True)
class Extent:
    """This is a dataset's box in its own coordinates. A heightmap that has no place has none."""

    bounds: Bounds | None
    crs: CRS | None

    @classmethod
    def from_dataset(cls, dataset: Band | PointSource) -> "Extent":
        """Measure a dataset. Points whose file does not give their box are read for it."""
        crs = get_horizontal_crs(dataset.crs) if dataset.crs else None
        if isinstance(dataset, Band):
            return cls(dataset.transform and get_cell_bounds(dataset.transform, dataset.shape), crs)
        if dataset.bounds:
            return cls(dataset.bounds, crs)
        chunks = (each[:, np.isfinite(each).all(axis=0)] for each in dataset.chunks())
        boxes = [measure_bounds(each) for each in chunks if each.size]
        return cls(unite_bounds(boxes) if boxes else None, crs)

    def measure_overlap(self, other: "Extent", margin: float = 0) -> float:
        """Return the share of the smaller box that lies in the larger, with this one grown by `margin` of its size.

        Where that cannot be known, they count as the same ground.
        """
        if self.bounds is None or other.bounds is None or is_georeferenced(self.crs) != is_georeferenced(other.crs):
            return 1.0
        try:
            with guard_projection("", self.crs):
                same = self.crs == other.crs
                theirs = (
                    other.bounds
                    if same
                    else measure_bounds(transform_points(other.crs, self.crs, sample_box(other.bounds)))
                )
        except OutOfRangeError:
            return 0.0
        west, south, east, north = self.bounds
        across, up = margin * (east - west), margin * (north - south)
        own = west - across, south - up, east + across, north + up
        smaller = min(measure_area(own), measure_area(theirs))
        return measure_area(intersect_bounds([own, theirs])) / smaller if smaller else 1.0
