"""One step of six-parameter ICP is taken in all the overlapping windows of a level at once.

The source is cut into tiles. Each point is paired once, and its equation summed into its tile. A window is
a tile with its eight neighbours, so windows overlap by two thirds at no extra cost.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..base.arrays import Array, Raster, RasterStack
from ..base.parallel import run_in_slices
from ..raster.grid import Lattice
from .catmull_rom import interpolate_at_nodes
from .point_to_plane import DISTANCE, SHIFT, compute_normals, linearise_distances
from .pyramid import PyramidLevel
from .rigid_motion import RigidMotion, cross

TILE = 4  # nodes along a tile's side
MIN_NOISE = 2e-3  # in cells: the noise that even surveys that fit exactly are taken to have
OUTLIER_SIGMAS = 2.0  # in standard deviations of its tile: a point this far off counts half
RIGID_PARAMETERS = 6  # the degrees of freedom that a window's fit takes from its residuals
# The array elements that each counts for when the work is sliced among threads.
POINT_COST = 3
WINDOW_COST = 8

# A window's terms are three rotations, the shifts up, east and north, the distance, and the normals' mismatch.
_ROTATIONS = 3
_ELIMINATED = 4  # the rotations and the vertical shift
_DAMPING = (1.0, 1.0, 1e-2, 1e-9)  # of those four, for each point; a window's own hold on its tilt is about 10
_AFTER_ROTATIONS = (2, 0, 1, 3, 4, 5)  # where `linearise_distances` has the others


@dataclass(frozen=True)
class NormalEquations:
    """These are the normal equations of each window's shift in plan, with its vertical shift and rotations free.

    Symmetric 2 x 2 matrices are stored as (xx, xy, yy). All arrays end in (rows, columns) of windows.
    """

    normal_matrix: RasterStack  # it grows with the window's relief
    mismatch: RasterStack  # the same, for the relief that the surveys do not share; empty before the last step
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
    """Sum values of tiles, on the last two axes, into windows. Along each axis, the tiles beside count half."""
    *bands, rows, columns = tiles.shape
    padded = np.zeros((*bands, rows + 2, columns + 2), tiles.dtype)
    np.multiply(tiles, 0.25, out=padded[..., 1:-1, 1:-1])
    # As one run through memory, in which the rim of zeros keeps rows and bands apart.
    flat = padded.ravel()
    for step in (1, columns + 2):
        pairs = flat[:-step] + flat[step:]
        np.add(pairs[:-step], pairs[step:], out=flat[step:-step])
    return padded[..., 1:-1, 1:-1]


def split_into_tiles(bands: RasterStack) -> Array:
    """Return a view of (bands, node rows, node columns) as (bands, TILE, TILE, tile rows, tile columns)."""
    count, rows, columns = bands.shape
    return bands.reshape(count, rows // TILE, TILE, columns // TILE, TILE).transpose(0, 2, 4, 1, 3)


class Windows:
    """These are the windows of one level. `lattice` and `heights` give their centres, which are their pivots."""

    def __init__(self, level: PyramidLevel, datum: RigidMotion) -> None:
        self.level, self.datum = level, datum
        source, fine = level.source, level.source.lattice
        rows, columns = (max(-(-count // TILE), 2) for count in fine.shape)
        corner = fine.translate(fine.dx * (TILE - 1) / 2, fine.dy * (TILE - 1) / 2)
        self.lattice = Lattice(corner.x0, corner.y0, fine.dx * TILE, fine.dy * TILE, rows, columns)
        self.nodes = replace(fine, rows=rows * TILE, columns=columns * TILE)
        points = np.empty((3, *self.nodes.shape), np.float32)
        points[0], points[1], points[2:] = self.nodes.xs, self.nodes.ys[:, None], self.pad_to_tiles(source.z[None])
        self._points, self._normals, (self._weight,) = (
            np.ascontiguousarray(split_into_tiles(bands)).reshape(-1, TILE**2, rows, columns)
            for bands in (
                points,
                self.pad_to_tiles(compute_normals(*source.slopes)),
                self.pad_to_tiles(source.weight[None], "constant"),
            )
        )
        self.heights = sum_over_windows(self._points[2].mean(axis=0)) / sum_over_windows(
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

    def fit(self, shifts: RasterStack, downweight_tiles: bool) -> NormalEquations:
        """Move the source by the windows' `shifts`, (3, rows, columns), pair it, and sum each window's equations.

        Outliers within a tile always count less. With `downweight_tiles`, so do whole tiles that fit badly. That is for
        the last step only, because ground that has yet to arrive fits badly too. Only that step measures the mismatch.
        """
        moves = interpolate_at_nodes(shifts, self.lattice, self.nodes)
        rows, columns = self.lattice.shape
        others = _AFTER_ROTATIONS if downweight_tiles else _AFTER_ROTATIONS[:-2]
        count = _ROTATIONS + len(others)
        places = _number_products(count)
        tiles = np.empty((places.max() + 3, rows, columns))  # the products, the weights and the points
        min_noise = MIN_NOISE * self.level.cell

        def sum_tiles(band: slice) -> None:
            points, paired, measured = self._pair(moves, band, 1)
            squares, point_count = paired[DISTANCE] ** 2, measured.sum(axis=0)
            noise = (squares * measured).sum(axis=0) / (point_count + 1e-9) + min_noise**2
            weight = measured / (1 + squares / (OUTLIER_SIGMAS**2 * noise))
            if downweight_tiles:
                weight *= min_noise / np.sqrt(noise)
            paired *= np.sqrt(weight)
            # Rotations about the origin have long arms, so their products need double precision.
            terms = np.empty((count, *weight.shape))
            for term, source in enumerate(others, _ROTATIONS):
                terms[term] = paired[source]
            terms[:_ROTATIONS] = cross(points, paired[SHIFT])
            _sum_products(terms, tiles[:-2, band])
            tiles[-2, band], tiles[-1, band] = weight.sum(axis=0), point_count

        run_in_slices(sum_tiles, rows, columns * TILE * TILE * POINT_COST)
        pivots, kept = self.centres + shifts, count - _ELIMINATED
        reduced, vertical_terms = np.empty((kept, kept, rows, columns)), np.empty((3, rows, columns))
        totals = np.empty((2, rows, columns))

        def reduce_windows(band: slice) -> None:
            first = max(band.start - 1, 0)
            sums = sum_over_windows(tiles[:, first : band.stop + 1])[:, band.start - first : band.stop - first]
            totals[:, band] = sums[-2:]
            reduced[:, :, band], vertical_terms[:, band] = _eliminate(
                _move_pivots(sums[places], pivots[:, band]), totals[0, band], self.level.cell
            )

        run_in_slices(reduce_windows, rows, columns * WINDOW_COST)
        mismatch = reduced[[3, 3, 4], [3, 4, 4]] if downweight_tiles else reduced[0, :0]
        normal_matrix, (weight, points) = reduced[[0, 0, 1], [0, 1, 1]], totals
        return NormalEquations(normal_matrix, mismatch, reduced[:2, 2], reduced[2, 2], weight, points, vertical_terms)

    def sum_translations(self, shifts: RasterStack) -> Array:
        """Return each tile's sums of products, (4, 4, rows, columns), of the normal and the distance after `shifts`.

        The points are taken to be near the target already, so the tangent plane straight below each will do.
        """
        moves = interpolate_at_nodes(shifts, self.lattice, self.nodes)
        rows, columns = self.lattice.shape
        places = _number_products(DISTANCE + 1)
        sums = np.empty((places.max() + 1, rows, columns), np.float32)

        def sum_tiles(band: slice) -> None:
            _, terms, measured = self._pair(moves, band, 0)
            _sum_products(terms[: DISTANCE + 1] * np.sqrt(measured), sums[:, band])

        run_in_slices(sum_tiles, rows, columns * TILE * TILE * POINT_COST)
        return sums[places]

    def _pair(self, moves: RasterStack, band: slice, steps: int) -> tuple[Array, Array, Array]:
        """Return the points in some rows of tiles after the nodes' `moves`, their terms, and their weights."""
        start = self._points[:, :, band]
        points = split_into_tiles(moves[:, band.start * TILE : band.stop * TILE]).reshape(start.shape) + start
        terms, measured = linearise_distances(self.level.target, points, self._normals[:, :, band], self.datum, steps)
        return points, terms, measured * self._weight[:, band]


@cache
def _number_products(count: int) -> Array:
    """Return where `_sum_products` puts each entry of a symmetric matrix, (count, count)."""
    upper, places = np.triu_indices(count), np.empty((count, count), np.intp)
    places[upper] = places.T[upper] = np.arange(len(upper[0]))
    return places


def _sum_products(terms: Array, sums: RasterStack) -> None:
    """Fill `sums` with each tile's sums of products of `terms`, (terms, points, rows, columns), each pair once."""
    for term, first in enumerate(_number_products(len(terms)).diagonal()):
        np.einsum("prc,tprc->trc", terms[term], terms[term:], out=sums[first : first + len(terms) - term])


def _move_pivots(sums: Array, pivots: RasterStack) -> Array:
    """Refer the rotations to each window's own pivot instead of the origin, in the upper triangle of its sums."""
    x, y, z = pivots
    for view in (sums, sums[:_ROTATIONS].swapaxes(0, 1)):
        up, east, north = view[_ROTATIONS : _ROTATIONS + 3]
        view[0] -= y * up - z * north
        view[1] -= z * east - x * up
        view[2] -= x * north - y * east
    return sums


def _eliminate(sums: Array, weight: Raster, cell: float) -> tuple[Array, RasterStack]:
    """Eliminate rotations and vertical shift, and return the reduced sums' upper triangle and the vertical terms.

    Slight damping holds those that cannot be seen at zero.
    """
    for term in range(_ELIMINATED):
        damping = weight * (_DAMPING[term] * (cell**2 if term < _ROTATIONS else 1)) + 1e-30
        row = sums[term, term + 1 :] / (sums[term, term] + damping)
        for index, other in enumerate(range(term + 1, len(sums))):
            sums[other, other:] -= sums[term, other] * row[index:]
    return sums[_ELIMINATED:, _ELIMINATED:], row[:3]
