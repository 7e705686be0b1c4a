"""A pyramid holds two surveys blurred alike, at cell sizes that double from level to level."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..base.arrays import Raster, RasterStack
from ..raster.grid import Grid, Lattice
from ..raster.smoothing import blur, fill_nodata

LEVEL_SIGMA = 0.8  # in cells of the level; enough blur that bilinear cells do not draw a match towards whole cells
SURVEY_SIGMA = 0.3  # in cells: the blur that a survey has already, since its heights are means over their cells
MIN_SUPPORT = 0.75  # a node has no weight unless more than this share of its height was measured
SUPPORT_POWER = 8  # the exponent by which a node's weight falls with that share
MIN_NODES = 10  # along the shorter side of the coarsest level
STRIDE_TOLERANCE = 0.1  # in nodes: a stride this little short of a whole number is rounded up
SAME_DETAIL = 0.8  # of the coarser survey's cell: a survey with cells this large has no finer detail than it
TREND_SIGMA = 3.0  # in nodes: the blur that gives the trend of the normals


@dataclass(frozen=True)
class BlurredSurvey:
    """This is a survey on one level. Its voids are bridged; `support` is the share of each height that was measured."""

    z: Raster
    support: Raster
    lattice: Lattice
    sigma: float  # the blur so far, in metres

    @cached_property
    def weight(self) -> Raster:
        """Return how much each node counts in matching, from 0 in and beside voids to 1."""
        return np.where(self.support > MIN_SUPPORT, self.support**SUPPORT_POWER, 0).astype(np.float32)

    @cached_property
    def slopes(self) -> RasterStack:
        """Return dz/dx and dz/dy, (2, rows, columns)."""
        return np.array(np.gradient(self.z, self.lattice.dy, self.lattice.dx)[::-1])

    def coarsen(self, cell: float) -> BlurredSurvey:
        """Return the survey blurred for cells of `cell` metres, and thinned to nodes up to about that far apart."""
        old, sigma = self.lattice, LEVEL_SIGMA * cell
        extra = np.sqrt(max(sigma**2 - self.sigma**2, 0))
        sigmas = extra / old.dy, extra / old.dx
        up, across = (
            max(1, min(int(cell / step + STRIDE_TOLERANCE), count // 2))
            for step, count in ((old.dy, old.rows), (old.dx, old.columns))
        )
        # Continuing the slope past the border keeps the blur from bending the ground there.
        margin = int(3 * max(sigmas)) + 1
        padded = np.pad(self.z, margin, "reflect", reflect_type="odd")
        z = _blur_and_thin(padded, sigmas, np.s_[margin:-margin:up], np.s_[margin:-margin:across])
        support = _blur_and_thin(self.support, sigmas, np.s_[::up], np.s_[::across])
        return BlurredSurvey(z, support, Lattice(old.x0, old.y0, old.dx * across, old.dy * up, *z.shape), sigma)


@dataclass(frozen=True)
class PyramidLevel:
    """This holds both surveys, blurred for cells of `cell` metres."""

    source: BlurredSurvey
    target: BlurredSurvey
    cell: float
    sharp: tuple[BlurredSurvey, BlurredSurvey] | None = None  # the two without blur, if these have their nodes


def _blur_and_thin(values: Raster, sigmas: tuple[float, float], rows: slice, columns: slice) -> Raster:
    """Return some rows and columns of a Gaussian blur, with zero beyond the border. The others are not computed."""
    down, across = (
        _make_blur_matrix(count, sigma, kept)
        for count, sigma, kept in zip(values.shape, sigmas, (rows, columns), strict=True)
    )
    return np.ascontiguousarray((across @ (down @ values).T).T)


def _make_blur_matrix(count: int, sigma: float, kept: slice) -> sparse.csr_array:
    """Return the matrix that blurs an axis of `count` nodes, at those that are `kept`."""
    radius = int(3 * sigma + 0.5)
    offsets = np.arange(-radius, radius + 1)
    kernel = np.exp(-0.5 * (offsets / max(sigma, 1e-9)) ** 2)
    nodes = np.arange(count)[kept, None] + offsets
    weights = np.where((nodes >= 0) & (nodes < count), kernel / kernel.sum(), 0).astype(np.float32)
    starts = len(offsets) * np.arange(len(nodes) + 1)
    return sparse.csr_array((weights.ravel(), nodes.clip(0, count - 1).ravel(), starts), (len(nodes), count))


def high_pass_normals(normals_xy: RasterStack, weight: Raster) -> RasterStack:
    """Return the x and y of normals less their trend, (2, rows, columns): what tells one place from another."""
    return (normals_xy - blur(normals_xy * weight, TREND_SIGMA) / np.maximum(blur(weight, TREND_SIGMA), 1e-9)) * weight


def build_pyramid(source: Grid, target: Grid) -> list[PyramidLevel]:
    """Return levels from fine to coarse. The first has the coarser survey's cells, as finer detail has no partner."""
    cell = max(source.lattice.cell, target.lattice.cell)
    surveys = [
        BlurredSurvey(
            fill_nodata(grid.z), grid.known.astype(np.float32), grid.lattice, SURVEY_SIGMA * grid.lattice.cell
        )
        for grid in (source, target)
    ]
    span = min(
        min(grid.lattice.rows * grid.lattice.dy, grid.lattice.columns * grid.lattice.dx) for grid in (source, target)
    )
    levels: list[PyramidLevel] = []
    while not levels or span / cell >= MIN_NODES:
        finer, surveys = surveys, [survey.coarsen(cell) for survey in surveys]
        is_sharp = all(survey.lattice.cell > SAME_DETAIL * cell for survey in finer)
        levels.append(PyramidLevel(surveys[0], surveys[1], cell, (finer[0], finer[1]) if is_sharp else None))
        cell *= 2
    return levels
