"""The DTPM as users get it: a georeferenced table of each window's whole motion, to export or to draw."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..raster.grid import Lattice
from .dtpm import MATCHED, Dtpm
from .rigid_motion import norm

DTPM_BANDS = (
    *("shift_east_m", "shift_north_m", "shift_up_m"),
    *("rotation_east_rad", "rotation_north_rad", "rotation_up_rad"),
    *("confidence", "variance_m2", "pivot_height_m"),
)
ARROWS_ACROSS = 48


@dataclass(frozen=True)
class DtpmTable:
    """`lattice` is measured from `origin`, a point in `crs`. Windows off the source are NaN in every band."""

    lattice: Lattice
    bands: Array
    origin: tuple[float, float]
    crs: str | None

    @classmethod
    def of(cls, dtpm: Dtpm, origin: tuple[float, float], crs: str | None) -> "DtpmTable":
        bands = np.concatenate([dtpm.parameters(), [dtpm.confidence, dtpm.variance, dtpm.heights]], dtype=np.float32)
        return cls(dtpm.lattice, np.where(np.isfinite(dtpm.variance), bands, np.float32(np.nan)), origin, crs)

    def arrows(self) -> tuple[Array, Array, Array, float]:
        """Tails and shifts, (3, arrows), confidence, and spacing, of windows that moved, thinned to stay readable."""
        travel = np.nan_to_num(norm(self.bands[:2]))
        moved = (travel > max(0.08 * travel.max(), 0.01 * self.lattice.cell)) & (self.bands[6] >= MATCHED / 2)
        stride = max(int(np.sqrt(moved.sum()) / ARROWS_ACROSS + 1), 1)
        chosen = np.zeros_like(moved)
        chosen[::stride, ::stride] = moved[::stride, ::stride]
        tails = np.concatenate([self.lattice.nodes(), self.bands[8:]])
        return tails[:, chosen], self.bands[:3, chosen], self.bands[6, chosen], stride * self.lattice.cell
