"""Untangling keeps the mesh from folding, and from being stretched so thin that it loses the survey's detail."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster, RasterStack
from ..base.parallel import run_in_slices
from ..raster.grid import find_corners
from ..raster.smoothing import blur, downsample_by_two

MIN_AREA = 0.12  # of an undisturbed cell: a cell with a corner that spans less is strained
MAX_EDGE = 2.5  # in cells: so is one with a longer edge
PATCH = 16  # in cells; strained cells within one such square are mended together
FIRST_SIGMA = 1.0  # in cells: the blur of the first round of smoothing
SIGMA_GROWTH = 1.2  # the factor by which the blur widens in each further round
BOX_MARGIN = 5  # in sigmas: the ground around strained cells that is taken into a round


def untangle(start: RasterStack, end: RasterStack, dx: float, dy: float) -> RasterStack:
    """Return `end`, eased just enough that every cell stays convex on the straight way from `start`.

    Both are positions in plan, (2, rows, columns). It is the positions that are smoothed, not the step, so
    the distortion that earlier epochs left is eased too, and cannot pile up along a series.
    """
    end = end.copy()
    strained = find_strained_cells(start, end, dx, dy)
    sigma = FIRST_SIGMA
    while strained.any():
        if sigma > max(strained.shape):
            return start.copy()
        for rows, columns in _find_strained_boxes(strained, int(BOX_MARGIN * sigma) + 2):
            nodes = slice(None), slice(rows.start, rows.stop + 1), slice(columns.start, columns.stop + 1)
            strained_in_box = strained[rows, columns]
            if strained_in_box.any():
                end[nodes] += _relax(end[nodes], find_corners(strained_in_box), sigma)
                strained[rows, columns] = find_strained_cells(start[nodes], end[nodes], dx, dy)
        sigma *= SIGMA_GROWTH
        if not strained.any():  # a box's rim belongs to cells outside it too
            strained = find_strained_cells(start, end, dx, dy)
    return end


def find_strained_cells(
    start: RasterStack, end: RasterStack, dx: float, dy: float, min_area: float = MIN_AREA, max_edge: float = MAX_EDGE
) -> Raster:
    """Return a mask of the cells that end up too long, or have a corner too flat at any time from `start` to `end`."""
    strained = np.empty((start.shape[1] - 1, start.shape[2] - 1), bool)

    def check(band: slice) -> None:
        first, last = start[:, band.start : band.stop + 1], end[:, band.start : band.stop + 1]
        east, north = [np.diff(at, axis=2) for at in (first, last)], [np.diff(at, axis=1) for at in (first, last)]
        bad = np.zeros_like(strained[band])
        for side in (np.s_[:, :-1], np.s_[:, 1:]):
            a, b = east[0][side], east[1][side]
            bad |= b[0] ** 2 + b[1] ** 2 > (max_edge * dx) ** 2
            for other in (np.s_[:, :, :-1], np.s_[:, :, 1:]):
                c, d = north[0][other], north[1][other]
                bad |= _dips_below(_cross(a, c), (_cross(a, d) + _cross(b, c)) / 2, _cross(b, d), min_area * dx * dy)
        long = north[1][0] ** 2 + north[1][1] ** 2 > (max_edge * dy) ** 2
        strained[band] = bad | long[:, :-1] | long[:, 1:]

    run_in_slices(check, len(strained), strained.shape[1])
    return strained


def _cross(a: Array, b: Array) -> Array:
    return a[0] * b[1] - a[1] * b[0]


def _dips_below(first: Array, middle: Array, last: Array, minimum: float) -> Array:
    """Return whether a quadratic, given by its Bernstein coefficients, ends below `minimum` or dips to half of it."""
    low = minimum / 2
    return (last < minimum) | ((middle < low) & ((middle - low) ** 2 >= (first - low) * (last - low)))


def _find_strained_boxes(cells: Raster, margin: int) -> list[tuple[slice, slice]]:
    """Return the rows and columns of a box around each group of `cells`, with at least `margin` cells to spare."""
    patches, size = cells, 1
    while size < PATCH:
        patches, size = downsample_by_two(patches), size * 2
    grown = ndimage.maximum_filter(patches, 2 * -(-margin // size) + 1)
    boxes = ndimage.find_objects(ndimage.label(grown)[0])
    return [(slice(r.start * size, r.stop * size), slice(c.start * size, c.stop * size)) for r, c in boxes]


def _relax(positions: RasterStack, strained: Raster, sigma: float) -> RasterStack:
    """Return each vertex's move to the mean of its neighbours, fading with the distance from the `strained` ones."""
    margin = int(3 * sigma) + 1
    padded = np.pad(
        positions.astype(float), [(0, 0), (margin, margin), (margin, margin)], "reflect", reflect_type="odd"
    )
    smooth = blur(padded, sigma)[:, margin:-margin, margin:-margin]
    share = np.clip(1 - ndimage.distance_transform_edt(~strained) / (3 * sigma), 0, 1)
    return ((smooth - positions) * share).astype(positions.dtype)
