"""One step of six-parameter ICP in all the overlapping windows of a level at once.

The source is cut into tiles. Each point is paired once, and its equation summed into its tile. A window is
a tile with its eight neighbours, so windows overlap by two thirds at no extra cost.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.parallel import run_in_slices
from ..raster.grid import Lattice
from .catmull_rom import interpolate_at_nodes
from .point_to_plane import DISTANCE, TERMS, compute_normals, linearise_distances
from .pyramid import PyramidLevel
from .rigid_motion import RigidMotion

TILE = 4  # nodes along a tile's side
SIDE_WEIGHT = 0.5  # of the tiles beside a window's middle one
LEAST_NOISE = 2e-3  # in cells
OUTLIER = 2.0  # in standard deviations of its tile: a point this far off counts half

# The order in which a window's terms are kept: first those that are eliminated.
_ORDER = [2, 3, 4, 5, 0, 1, 7, 8, 6]
_ELIMINATED = 4
_DAMPING = (1e-9, 1.0, 1.0, 1e-2)  # for each point; a window's own hold on its tilt is about 10


@dataclass(frozen=True)
class NormalEquations:
    """The normal equations of each window's shift in plan, with its lift and three rotations left free.

    Symmetric 2 x 2 matrices are stored as (xx, xy, yy). All arrays end in (rows, columns) of windows.
    """

    relief: Array  # the normal matrix
    mismatch: Array  # the same, for the relief that the surveys do not share
    pull: Array  # the right-hand side
    squares: Array  # the weighted sum of squared residuals, before any shift
    weight: Array  # the sum of weights
    points: Array  # the number of points with a partner
    lift_terms: Array  # the lift that each metre east and north saves, and the lift with no shift

    def lift(self, shift: Array) -> Array:
        """The best vertical shift to go with a shift in plan."""
        return self.lift_terms[2] - (self.lift_terms[:2] * shift).sum(axis=0)

    def variance(self, shift: Array) -> Array:
        """The sum of squared residuals over (n - 6), with weights scaled to a mean of 1."""
        left = self.squares - (shift * (2 * self.pull - multiply_symmetric(self.relief, shift))).sum(axis=0)
        return np.maximum(left, 0) * self.points / (np.maximum(self.weight, 1e-30) * np.maximum(self.points - 6, 1))


def multiply_symmetric(matrix: Array, vector: Array) -> Array:
    return np.array([matrix[0] * vector[0] + matrix[1] * vector[1], matrix[1] * vector[0] + matrix[2] * vector[1]])


def solve_symmetric(matrix: Array, vector: Array, damping: Array | float) -> Array:
    """Solve `(matrix + damping * I) x = vector`."""
    xx, xy, yy = matrix[0] + damping, matrix[1], matrix[2] + damping
    return np.array([yy * vector[0] - xy * vector[1], xx * vector[1] - xy * vector[0]]) / (xx * yy - xy * xy)


def sum_over_windows(tiles: Array) -> Array:
    """Sum values of tiles, on the last two axes, into windows."""
    for before, after in ((np.s_[..., :-1, :], np.s_[..., 1:, :]), (np.s_[..., :-1], np.s_[..., 1:])):
        side, tiles = tiles * SIDE_WEIGHT, tiles.copy()
        tiles[before] += side[after]
        tiles[after] += side[before]
    return tiles


class Windows:
    """The windows of one level. `lattice` and `heights` give their centres, which are their pivots."""

    def __init__(self, level: PyramidLevel, datum: RigidMotion) -> None:
        self.level, self.datum = level, datum
        source, fine = level.source, level.source.lattice
        rows, columns = (max(-(-count // TILE), 2) for count in fine.shape)
        corner = fine.translate(fine.dx * (TILE - 1) / 2, fine.dy * (TILE - 1) / 2)
        self.lattice = Lattice(corner.x0, corner.y0, fine.dx * TILE, fine.dy * TILE, rows, columns)
        self.nodes = replace(fine, rows=rows * TILE, columns=columns * TILE)
        self._points = self._tiled(np.concatenate([self.nodes.nodes().astype(np.float32), self.padded(source.z[None])]))
        self._normals = self._tiled(self.padded(compute_normals(*source.slopes)))
        self._weight = self._tiled(self.padded(source.weight[None], "constant"))[0]
        self.heights = sum_over_windows(self._points[2].mean(axis=-1)) / sum_over_windows(
            np.ones(self.lattice.shape, np.float32)
        )

    @property
    def centres(self) -> Array:
        return np.concatenate([self.lattice.nodes(), self.heights[None]])

    def padded(self, bands: Array, mode: str = "edge") -> Array:
        """Bands on the source's nodes, extended to whole tiles."""
        rows, columns = np.subtract(self.nodes.shape, bands.shape[1:])
        return np.pad(bands, [(0, 0), (0, rows), (0, columns)], mode)  # type: ignore[call-overload]

    def _tiled(self, bands: Array) -> Array:
        """(bands, node rows, node columns) as (bands, tile rows, tile columns, points)."""
        rows, columns = self.lattice.shape
        return bands.reshape(-1, rows, TILE, columns, TILE).swapaxes(2, 3).reshape(-1, rows, columns, TILE * TILE)

    def fit(self, shifts: Array, wary: bool) -> NormalEquations:
        """Move the source by the windows' `shifts`, (3, rows, columns), pair it, and sum each window's equations.

        Outliers within a tile always count less. With `wary`, so do whole tiles that fit badly. That is for
        the last step only, because ground that has yet to arrive fits badly too.
        """
        moves = interpolate_at_nodes(shifts, self.lattice, self.nodes)
        rows, columns = self.lattice.shape
        tiles = np.empty((TERMS, TERMS, rows, columns))
        totals = np.empty((2, rows, columns))
        least_noise = LEAST_NOISE * self.level.cell

        def sum_tiles(band: slice) -> None:
            move = moves[:, band.start * TILE : band.stop * TILE].reshape(3, -1, TILE, columns, TILE).swapaxes(2, 3)
            points = self._points[:, band] + move.reshape(3, -1, columns, TILE * TILE)
            terms, measured = linearise_distances(self.level.target, points, self._normals[:, band], self.datum)
            measured *= self._weight[band]
            squares = terms[DISTANCE] ** 2
            noise = (squares * measured).sum(axis=-1) / (measured.sum(axis=-1) + 1e-9) + least_noise**2
            weight = measured / (1 + squares / (OUTLIER**2 * noise[..., None]))
            if wary:
                weight *= least_noise / np.sqrt(noise[..., None])
            terms = np.moveaxis(terms[_ORDER] * np.sqrt(weight), 0, 2)
            tiles[:, :, band] = np.moveaxis(terms @ terms.swapaxes(2, 3), (2, 3), (0, 1))
            totals[:, band] = weight.sum(axis=-1), measured.sum(axis=-1)

        run_in_slices(sum_tiles, rows, columns * TILE * TILE * 3)
        weight, points = sum_over_windows(totals)
        pivots = self.centres + shifts
        rest, lift = np.empty((5, 5, rows, columns)), np.empty((3, rows, columns))

        def reduce_windows(band: slice) -> None:
            first = max(band.start - 1, 0)
            sums = sum_over_windows(tiles[:, :, first : band.stop + 1])[:, :, band.start - first : band.stop - first]
            rest[:, :, band], lift[:, band] = _eliminate(
                _move_pivots(sums, pivots[:, band]), weight[band], self.level.cell
            )

        run_in_slices(reduce_windows, rows, columns * 8)
        relief, mismatch = rest[[0, 0, 1], [0, 1, 1]], rest[[2, 2, 3], [2, 3, 3]]
        return NormalEquations(relief, mismatch, rest[:2, 4], rest[4, 4], weight, points, lift)


def _move_pivots(sums: Array, pivots: Array) -> Array:
    """Refer the rotations in each window's sums to the window's own pivot instead of the origin."""
    x, y, z = pivots
    for view in (sums, sums.swapaxes(0, 1)):
        lift, east, north = view[0], view[4], view[5]
        view[1] -= y * lift - z * north
        view[2] -= z * east - x * lift
        view[3] -= x * north - y * east
    return sums


def _eliminate(sums: Array, weight: Array, cell: float) -> tuple[Array, Array]:
    """Gauss-Jordan elimination of lift and rotations. Slight damping holds those that cannot be seen at zero."""
    for term in range(_ELIMINATED):
        damping = weight * (_DAMPING[term] * (cell**2 if term else 1)) + 1e-30
        row = sums[term, term + 1 :] / (sums[term, term] + damping)
        sums[:, term + 1 :] -= sums[:, term, None] * row
        sums[term, term + 1 :] = row
    return sums[_ELIMINATED:, _ELIMINATED:], sums[0, [4, 5, 8]]
