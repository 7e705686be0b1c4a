"""Users get the DTPM as a georeferenced table of each window's whole motion, to export or to draw."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Points3, RasterStack
from ..raster.grid import Lattice
from .dtpm import MATCHED_CONFIDENCE, Dtpm
from .rigid_motion import norm

DTPM_BANDS = (
    *("shift_east_m", "shift_north_m", "shift_up_m"),
    *("rotation_east_rad", "rotation_north_rad", "rotation_up_rad"),
    *("confidence", "variance_m2", "pivot_height_m"),
)
ARROWS_ACROSS = 48  # arrows are thinned to about the square of this number
MIN_ARROW_SHARE = 0.08  # of the longest shift in plan: a shorter one gets no arrow
MIN_ARROW_LENGTH = 0.01  # in windows: nor does one shorter than this


@dataclass(frozen=True)
class DtpmTable:
    """`lattice` is measured from `origin`, a point in `crs`. Windows off the source are NaN in every band."""

    lattice: Lattice
    bands: RasterStack
    origin: tuple[float, float]
    crs: str | None

    @classmethod
    def from_dtpm(cls, dtpm: Dtpm, origin: tuple[float, float], crs: str | None) -> "DtpmTable":
        """Return the table of `dtpm`, with the bands that DTPM_BANDS names."""
        bands = np.concatenate(
            [dtpm.compute_parameters(), [dtpm.confidence, dtpm.variance, dtpm.heights]], dtype=np.float32
        )
        return cls(dtpm.lattice, np.where(np.isfinite(dtpm.variance), bands, np.float32(np.nan)), origin, crs)

    def arrows(self) -> tuple[Points3, Points3, Array, float]:
        """Return tails, shifts, confidence and spacing in metres of windows that moved, thinned to stay readable."""
        travel = np.nan_to_num(norm(self.bands[:2]))
        shortest = max(MIN_ARROW_SHARE * travel.max(), MIN_ARROW_LENGTH * self.lattice.cell)
        moved = (travel > shortest) & (self.bands[6] >= MATCHED_CONFIDENCE / 2)
        stride = max(int(np.sqrt(moved.sum()) / ARROWS_ACROSS + 1), 1)
        chosen = np.zeros_like(moved)
        chosen[::stride, ::stride] = moved[::stride, ::stride]
        tails = np.concatenate([self.lattice.nodes(), self.bands[8:]])
        return tails[:, chosen], self.bands[:3, chosen], self.bands[6, chosen], stride * self.lattice.cell
