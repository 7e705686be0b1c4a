"""Steps 1 to 3 of the method: from two surveys to their DTPM."""

from dataclasses import replace

import numpy as np

from ..grid import Grid
from .datum import find_datum
from .dtpm import Dtpm
from .levels import Level, build_levels
from .matching import match_frames
from .rotations import Rigid


def correspond(source: Grid, target: Grid) -> Dtpm:
    """Find where each part of `source` lies in `target`."""
    levels, middle = _centred_levels(source, target)
    datum = find_datum(levels).about(np.zeros(3))
    dtpm = Dtpm.from_matches(match_frames(levels, datum))
    return replace(
        dtpm,
        lattice=dtpm.lattice.shifted(middle[0], middle[1]),
        heights=dtpm.heights + np.float32(middle[2]),
        datum=replace(datum, pivot=np.array(middle)),
    )


def datum_offset(source: Grid, target: Grid) -> Rigid:
    """The rigid part of `correspond` alone."""
    levels, middle = _centred_levels(source, target)
    return replace(find_datum(levels).about(np.zeros(3)), pivot=np.array(middle))


def _centred_levels(source: Grid, target: Grid) -> tuple[list[Level], tuple[float, float, float]]:
    """Matching runs in float32, so it measures from the middle of the source."""
    (x, y), z = source.lattice.centre, float(np.float32(np.nanmean(source.z, dtype=float)))
    first, second = (Grid(grid.z - np.float32(z), grid.lattice.shifted(-x, -y)) for grid in (source, target))
    return build_levels(first, second), (x, y, z)
