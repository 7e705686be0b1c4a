"""Two surveys blurred alike, at cell sizes that double from level to level."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..raster.grid import Grid, Lattice
from ..raster.smoothing import blur, fill_nodata

BLUR = 0.8  # in cells of the level; enough that bilinear cells do not draw a match towards whole cells
OWN_BLUR = 0.3  # in cells; a survey's heights are already means over their cells
LEAST_SUPPORT = 0.75
FEWEST_NODES = 10  # along the shorter side of the coarsest level


@dataclass(frozen=True)
class BlurredSurvey:
    """A blurred survey. Its voids are bridged, and `support` is the share of each height that was measured."""

    z: Array
    support: Array
    lattice: Lattice
    sigma: float  # the blur so far, in metres

    @cached_property
    def weight(self) -> Array:
        return np.where(self.support > LEAST_SUPPORT, self.support**8, 0).astype(np.float32)

    @cached_property
    def slopes(self) -> Array:
        """dz/dx and dz/dy, (2, rows, columns)."""
        return np.array(np.gradient(self.z, self.lattice.dy, self.lattice.dx)[::-1])

    def coarsen(self, cell: float) -> BlurredSurvey:
        old, sigma = self.lattice, BLUR * cell
        extra = np.sqrt(max(sigma**2 - self.sigma**2, 0))
        sigmas = extra / old.dy, extra / old.dx
        up, across = (
            max(1, min(int(cell / step + 0.1), count // 2))
            for step, count in ((old.dy, old.rows), (old.dx, old.columns))
        )
        # Continuing the slope past the border keeps the blur from bending the ground there.
        margin = int(3 * max(sigmas)) + 1
        padded = np.pad(self.z, margin, "reflect", reflect_type="odd")
        z = blur(padded, sigmas)[margin:-margin:up, margin:-margin:across].copy()
        support = blur(self.support, sigmas, "constant")[::up, ::across].copy()
        return BlurredSurvey(z, support, Lattice(old.x0, old.y0, old.dx * across, old.dy * up, *z.shape), sigma)


@dataclass(frozen=True)
class PyramidLevel:
    source: BlurredSurvey
    target: BlurredSurvey
    cell: float


def high_pass_normals(lean: Array, weight: Array) -> Array:
    """The x and y of normals, less their trend: what tells one place from another."""
    return (lean - blur(lean * weight, 3.0) / np.maximum(blur(weight, 3.0), 1e-9)) * weight


def build_pyramid(source: Grid, target: Grid) -> list[PyramidLevel]:
    """From fine to coarse. The finest has the coarser survey's cells, since finer detail has no partner."""
    cell = max(source.lattice.cell, target.lattice.cell)
    reliefs = [
        BlurredSurvey(fill_nodata(grid.z), grid.known.astype(np.float32), grid.lattice, OWN_BLUR * grid.lattice.cell)
        for grid in (source, target)
    ]
    span = min(
        min(grid.lattice.rows * grid.lattice.dy, grid.lattice.columns * grid.lattice.dx) for grid in (source, target)
    )
    levels: list[PyramidLevel] = []
    while not levels or span / cell >= FEWEST_NODES:
        reliefs = [relief.coarsen(cell) for relief in reliefs]
        levels.append(PyramidLevel(reliefs[0], reliefs[1], cell))
        cell *= 2
    return levels
