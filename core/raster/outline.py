"""An outline is the ground that a mesh covers, as a coarse raster without its holes."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Points2, Raster
from .grid import Grid, Lattice, measure_bounds
from .smoothing import blur

MAX_BINS = 400  # along the side of a square terrain
MIST_WIDTH = 0.3  # of the way from the edge to the innermost ground


@dataclass(frozen=True)
class Outline:
    """`inside` marks the nodes of `lattice` that lie within the mesh's outer edge."""

    lattice: Lattice
    inside: Raster

    @classmethod
    def from_points(cls, plan: Points2) -> "Outline":
        """Return the outline of a mesh whose vertices have these x and y."""
        bins = min(np.sqrt(plan.shape[1]) / 1.5, MAX_BINS)
        lattice, inside = _bin_vertices(plan, bins)
        # A mesh that is fine in places has its other vertices further apart than their number suggests.
        while bins > 16 and (coarser := _bin_vertices(plan, bins / 1.5))[1].mean() > 1.15 * inside.mean():
            (lattice, inside), bins = coarser, bins / 1.5
        # Large faces leave bins without a vertex.
        closed = ndimage.binary_closing(np.pad(inside, 3), iterations=2)[3:-3, 3:-3]
        return cls(lattice, ndimage.binary_fill_holes(closed | inside))

    def compute_mist(self, plan: Points2) -> Array:
        """Return the mist at each point: 1 at the edge, falling to 0 some way inside. Corners are rounded."""
        depth = ndimage.distance_transform_edt(np.pad(self.inside, 1))
        width = max(MIST_WIDTH * depth.max(), 1)
        rounded = np.minimum(depth, blur(depth, width / 3, "constant") - 0.13 * width)
        mist = np.clip(1 - (rounded[1:-1, 1:-1] - 1.5) / width, 0, 1)
        return np.nan_to_num(Grid(mist.astype(np.float32), self.lattice).sample(plan[0], plan[1]), nan=1)


def _bin_vertices(plan: Points2, bins: float) -> tuple[Lattice, Raster]:
    """Return a lattice of about `bins` squared nodes, and a mask of those that are nearest to some vertex."""
    west, south, east, north = measure_bounds(plan)
    size = np.sqrt((east - west) * (north - south)) / bins
    rows, columns = (max(round(span / size), 2) for span in (north - south, east - west))
    lattice = Lattice(west, south, (east - west) / (columns - 1), (north - south) / (rows - 1), rows, columns)
    inside = np.zeros(lattice.shape, bool)
    inside[tuple(np.rint(at).astype(np.int32) for at in lattice.locate(plan[0], plan[1]))] = True
    return lattice, inside
