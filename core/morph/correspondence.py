"""Steps 1 to 3 of the method lead from two surveys to their DTPM."""

from dataclasses import replace

import numpy as np

from ..raster.grid import Grid
from .coregistration import coregister
from .dtpm import Dtpm
from .matching import match_windows
from .pyramid import PyramidLevel, build_pyramid
from .reconciliation import reconcile_matches
from .rigid_motion import RigidMotion


def find_correspondence(source: Grid, target: Grid) -> Dtpm:
    """Find where each part of `source` lies in `target`."""
    levels, middle = _build_centred_pyramid(source, target)
    datum = coregister(levels).move_pivot(np.zeros(3))
    dtpm = Dtpm.from_matches(reconcile_matches(match_windows(levels, datum), levels[:2][-1]))
    return replace(
        dtpm,
        lattice=dtpm.lattice.translate(middle[0], middle[1]),
        heights=dtpm.heights + np.float32(middle[2]),
        datum=replace(datum, pivot=np.array(middle)),
    )


def find_datum_offset(source: Grid, target: Grid) -> RigidMotion:
    """Return only the rigid part of what `find_correspondence` finds."""
    levels, middle = _build_centred_pyramid(source, target)
    return replace(coregister(levels).move_pivot(np.zeros(3)), pivot=np.array(middle))


def _build_centred_pyramid(source: Grid, target: Grid) -> tuple[list[PyramidLevel], tuple[float, float, float]]:
    """Return the pyramid, measured from the source's middle because matching runs in float32, and that middle."""
    (x, y), z = source.lattice.centre, float(np.float32(np.nanmean(source.z, dtype=float)))
    first, second = (Grid(grid.z - np.float32(z), grid.lattice.translate(-x, -y)) for grid in (source, target))
    return build_pyramid(first, second), (x, y, z)
