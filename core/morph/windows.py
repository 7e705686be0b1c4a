"""One step of six-parameter ICP is taken in all the overlapping windows of a level at once.

The source is cut into tiles. Each point is paired once, and its equation summed into its tile. A window is
a tile with its eight neighbours, so windows overlap by two thirds at no extra cost.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, Raster, RasterStack
from ..base.parallel import run_in_slices
from ..raster.grid import Lattice
from .catmull_rom import interpolate_at_nodes
from .point_to_plane import DISTANCE, TERMS, compute_normals, linearise_distances
from .pyramid import PyramidLevel
from .rigid_motion import RigidMotion

TILE = 4  # nodes along a tile's side
SIDE_WEIGHT = 0.5  # the weight of the tiles beside a window's middle one
MIN_NOISE = 2e-3  # in cells: the noise that even surveys that fit exactly are taken to have
OUTLIER_SIGMAS = 2.0  # in standard deviations of its tile: a point this far off counts half
RIGID_PARAMETERS = 6  # the degrees of freedom that a window's fit takes from its residuals
# The array elements that each counts for when the work is sliced among threads.
POINT_COST = 3
WINDOW_COST = 8

# The order in which a window's terms are kept: first those that are eliminated.
_ORDER = [2, 3, 4, 5, 0, 1, 7, 8, 6]
_ELIMINATED = 4  # the vertical shift and the three rotations
_DAMPING = (1e-9, 1.0, 1.0, 1e-2)  # of those four, for each point; a window's own hold on its tilt is about 10


@dataclass(frozen=True)
class NormalEquations:
    """These are the normal equations of each window's shift in plan, with its vertical shift and rotations free.

    Symmetric 2 x 2 matrices are stored as (xx, xy, yy). All arrays end in (rows, columns) of windows.
    """

    normal_matrix: RasterStack  # it grows with the window's relief
    mismatch: RasterStack  # the same, for the relief that the surveys do not share
    right_hand_side: RasterStack
    squared_residuals: Raster  # the weighted sum of squared residuals, before any shift
    weight: Raster  # the sum of weights
    point_count: Raster  # the number of points with a partner
    vertical_terms: RasterStack  # the vertical shift that each metre east and north saves, and that with no shift

    def solve_vertical_shift(self, shift: RasterStack) -> Raster:
        """Return the best vertical shift, in metres, to go with a shift in plan."""
        return self.vertical_terms[2] - (self.vertical_terms[:2] * shift).sum(axis=0)

    def compute_variance(self, shift: RasterStack) -> Raster:
        """Return the squared residuals after `shift` over (n - 6), in square metres, with weights of mean 1."""
        remaining = self.squared_residuals - (
            shift * (2 * self.right_hand_side - multiply_symmetric(self.normal_matrix, shift))
        ).sum(axis=0)
        redundancy = np.maximum(self.point_count - RIGID_PARAMETERS, 1)
        return np.maximum(remaining, 0) * self.point_count / (np.maximum(self.weight, 1e-30) * redundancy)


def multiply_symmetric(matrix: RasterStack, vector: RasterStack) -> RasterStack:
    """Return `matrix @ vector` in each window, for matrices stored as (xx, xy, yy)."""
    return np.array([matrix[0] * vector[0] + matrix[1] * vector[1], matrix[1] * vector[0] + matrix[2] * vector[1]])


def solve_symmetric(matrix: RasterStack, vector: RasterStack, damping: Raster | float) -> RasterStack:
    """Solve `(matrix + damping * I) x = vector` in each window, for matrices stored as (xx, xy, yy)."""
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
    """These are the windows of one level. `lattice` and `heights` give their centres, which are their pivots."""

    def __init__(self, level: PyramidLevel, datum: RigidMotion) -> None:
        self.level, self.datum = level, datum
        source, fine = level.source, level.source.lattice
        rows, columns = (max(-(-count // TILE), 2) for count in fine.shape)
        corner = fine.translate(fine.dx * (TILE - 1) / 2, fine.dy * (TILE - 1) / 2)
        self.lattice = Lattice(corner.x0, corner.y0, fine.dx * TILE, fine.dy * TILE, rows, columns)
        self.nodes = replace(fine, rows=rows * TILE, columns=columns * TILE)
        self._points = self._split_into_tiles(
            np.concatenate([self.nodes.nodes().astype(np.float32), self.pad_to_tiles(source.z[None])])
        )
        self._normals = self._split_into_tiles(self.pad_to_tiles(compute_normals(*source.slopes)))
        self._weight = self._split_into_tiles(self.pad_to_tiles(source.weight[None], "constant"))[0]
        self.heights = sum_over_windows(self._points[2].mean(axis=-1)) / sum_over_windows(
            np.ones(self.lattice.shape, np.float32)
        )

    @property
    def centres(self) -> RasterStack:
        """Return x, y and z of the windows' centres, (3, rows, columns)."""
        return np.concatenate([self.lattice.nodes(), self.heights[None]])

    def pad_to_tiles(self, bands: RasterStack, mode: str = "edge") -> RasterStack:
        """Return bands on the source's nodes, extended to whole tiles."""
        rows, columns = np.subtract(self.nodes.shape, bands.shape[1:])
        return np.pad(bands, [(0, 0), (0, rows), (0, columns)], mode)  # type: ignore[call-overload]

    def _split_into_tiles(self, bands: RasterStack) -> Array:
        """Return (bands, node rows, node columns) rearranged as (bands, tile rows, tile columns, points)."""
        rows, columns = self.lattice.shape
        return bands.reshape(-1, rows, TILE, columns, TILE).swapaxes(2, 3).reshape(-1, rows, columns, TILE * TILE)

    def fit(self, shifts: RasterStack, downweight_tiles: bool) -> NormalEquations:
        """Move the source by the windows' `shifts`, (3, rows, columns), pair it, and sum each window's equations.

        Outliers within a tile always count less. With `downweight_tiles`, so do whole tiles that fit badly. That is for
        the last step only, because ground that has yet to arrive fits badly too.
        """
        moves = interpolate_at_nodes(shifts, self.lattice, self.nodes)
        rows, columns = self.lattice.shape
        tiles = np.empty((TERMS, TERMS, rows, columns))
        totals = np.empty((2, rows, columns))
        min_noise = MIN_NOISE * self.level.cell

        def sum_tiles(band: slice) -> None:
            terms, measured = self._pair(moves, band)
            squares = terms[DISTANCE] ** 2
            noise = (squares * measured).sum(axis=-1) / (measured.sum(axis=-1) + 1e-9) + min_noise**2
            weight = measured / (1 + squares / (OUTLIER_SIGMAS**2 * noise[..., None]))
            if downweight_tiles:
                weight *= min_noise / np.sqrt(noise[..., None])
            terms = np.moveaxis(terms[_ORDER] * np.sqrt(weight), 0, 2)
            tiles[:, :, band] = np.moveaxis(terms @ terms.swapaxes(2, 3), (2, 3), (0, 1))
            totals[:, band] = weight.sum(axis=-1), measured.sum(axis=-1)

        run_in_slices(sum_tiles, rows, columns * TILE * TILE * POINT_COST)
        weight, points = sum_over_windows(totals)
        pivots = self.centres + shifts
        reduced, vertical_terms = np.empty((5, 5, rows, columns)), np.empty((3, rows, columns))

        def reduce_windows(band: slice) -> None:
            first = max(band.start - 1, 0)
            sums = sum_over_windows(tiles[:, :, first : band.stop + 1])[:, :, band.start - first : band.stop - first]
            reduced[:, :, band], vertical_terms[:, band] = _eliminate(
                _move_pivots(sums, pivots[:, band]), weight[band], self.level.cell
            )

        run_in_slices(reduce_windows, rows, columns * WINDOW_COST)
        normal_matrix, mismatch = reduced[[0, 0, 1], [0, 1, 1]], reduced[[2, 2, 3], [2, 3, 3]]
        return NormalEquations(normal_matrix, mismatch, reduced[:2, 4], reduced[4, 4], weight, points, vertical_terms)

    def sum_translations(self, shifts: RasterStack) -> Array:
        """Return each tile's sums of products, (4, 4, rows, columns), of the normal and the distance after `shifts`."""
        moves = interpolate_at_nodes(shifts, self.lattice, self.nodes)
        rows, columns = self.lattice.shape
        sums = np.empty((4, 4, rows, columns), np.float32)

        def sum_tiles(band: slice) -> None:
            terms, measured = self._pair(moves, band)
            terms = np.moveaxis(terms[[0, 1, 2, DISTANCE]] * np.sqrt(measured), 0, 2)
            sums[:, :, band] = np.moveaxis(terms @ terms.swapaxes(2, 3), (2, 3), (0, 1))

        run_in_slices(sum_tiles, rows, columns * TILE * TILE * POINT_COST)
        return sums

    def _pair(self, moves: RasterStack, band: slice) -> tuple[Array, Array]:
        """Return the terms of the points in some rows of tiles after the nodes' `moves`, and their weights."""
        columns = self.lattice.columns
        move = moves[:, band.start * TILE : band.stop * TILE].reshape(3, -1, TILE, columns, TILE).swapaxes(2, 3)
        points = self._points[:, band] + move.reshape(3, -1, columns, TILE * TILE)
        terms, measured = linearise_distances(self.level.target, points, self._normals[:, band], self.datum)
        return terms, measured * self._weight[band]


def _move_pivots(sums: Array, pivots: RasterStack) -> Array:
    """Refer the rotations in each window's sums to the window's own pivot instead of the origin."""
    x, y, z = pivots
    for view in (sums, sums.swapaxes(0, 1)):
        up, east, north = view[0], view[4], view[5]
        view[1] -= y * up - z * north
        view[2] -= z * east - x * up
        view[3] -= x * north - y * east
    return sums


def _eliminate(sums: Array, weight: Raster, cell: float) -> tuple[Array, RasterStack]:
    """Eliminate vertical shift and rotations by Gauss-Jordan, and return the reduced sums and the vertical terms.

    Slight damping holds those that cannot be seen at zero.
    """
    for term in range(_ELIMINATED):
        damping = weight * (_DAMPING[term] * (cell**2 if term else 1)) + 1e-30
        row = sums[term, term + 1 :] / (sums[term, term] + damping)
        sums[:, term + 1 :] -= sums[:, term, None] * row
        sums[term, term + 1 :] = row
    return sums[_ELIMINATED:, _ELIMINATED:], sums[0, [4, 5, 8]]
