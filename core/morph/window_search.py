"""A search gives a second start to windows whose ground lies beyond ICP's reach from the coarser level's answer."""

import numpy as np
from scipy import ndimage, sparse

from ..base.arrays import Raster, RasterStack
from ..base.parallel import run_in_slices
from .catmull_rom import interpolate_at_nodes
from .confidence import regularise_shifts
from .point_to_plane import compute_normals, find_closest_points
from .pyramid import high_pass_normals
from .windows import TILE, Windows, split_into_tiles, sum_over_windows

SEARCH_RADIUS = 5  # in cells of the level
MIN_JUMP_CORRELATION = 0.7  # a window jumps only to a shift that correlates better than this
MIN_JUMP_LEAD = 0.25  # in correlation: and only if that beats its present shift by this much
MIN_JUMP_SUPPORT = 2.0  # of the 4 that a window and its neighbours weigh; one window alone can fit by chance
MIN_STAY_CORRELATION = 0.5  # a window that correlates better than this resists the jumps of its neighbours
DISTANCE_PENALTY = 0.05  # in correlation, at the full radius; of two equal fits the nearer wins
FAINT_RELIEF_SHARE = 0.05  # of the mean relief; fainter relief than this resembles other faint relief too easily
RELIEF_FLOOR = 1e-7  # a squared slope for each node, added to that so that flat ground has no correlation
SEARCH_PRECISION = 4  # per cell: 1 / the standard deviation that a shift from the search is taken to have


def search_shifts(windows: Windows, shifts: RasterStack, guesses: list[RasterStack]) -> RasterStack:
    """Return shifts in plan, (2, rows, columns) in metres: the given ones, except where others fit far better.

    The others are each of `guesses`, and every whole number of cells within SEARCH_RADIUS of the given shift.
    """
    source_relief = _high_pass_source(windows)
    source_energy = _sum_per_window((source_relief * source_relief).sum(axis=0))
    floor = FAINT_RELIEF_SHARE * float(source_energy.mean()) + RELIEF_FLOOR * TILE**2

    def correlate(relief: RasterStack) -> Raster:
        shared, energy = (_sum_per_window((each * relief).sum(axis=0)) for each in (source_relief, relief))
        return 2 * shared / (source_energy + energy + floor)

    target_relief = _warp_target(windows, shifts)
    current = correlate(target_relief)
    is_poor = current < 1 - MIN_JUMP_LEAD  # no other window can be beaten by enough
    if not np.any(is_poor & (source_energy > floor)):
        return shifts
    best, found = current.copy(), shifts.copy()
    for guess in guesses:
        score = correlate(_warp_target(windows, guess))
        better = score > best
        best[better], found[:, better] = score[better], guess[:, better]
    score, steps = _try_whole_cells(source_relief, target_relief, source_energy + floor, is_poor)
    better = score > best
    best[better] = score[better]
    found[:, better] = shifts[:, better] + steps[:, better] * [[windows.nodes.dx], [windows.nodes.dy]]
    jumped = (best > MIN_JUMP_CORRELATION) & (best > current + MIN_JUMP_LEAD)
    jumped &= sum_over_windows(jumped * 1.0) >= MIN_JUMP_SUPPORT
    if not jumped.any():
        return shifts
    precision = np.where(jumped | (current > MIN_STAY_CORRELATION), (SEARCH_PRECISION / windows.level.cell) ** 2, 0)
    information = np.array([precision, 0 * precision, precision])
    return shifts + regularise_shifts(information, precision * jumped * (found - shifts), windows.lattice.cell)


def _try_whole_cells(
    source: RasterStack, target: RasterStack, source_energy: Raster, wanted: Raster
) -> tuple[Raster, RasterStack]:
    """Return the best score of each `wanted` window over whole cells east and north, and those cells."""
    side = 2 * SEARCH_RADIUS + 1
    rows, columns = np.nonzero(ndimage.maximum_filter(wanted, 3))
    padded = np.pad(target, [(0, 0), (SEARCH_RADIUS, SEARCH_RADIUS), (SEARCH_RADIUS, SEARCH_RADIUS)])
    patches = np.lib.stride_tricks.sliding_window_view(padded, (side + TILE - 1,) * 2, (1, 2))  # type: ignore[call-overload]
    # The last tile stays zero, and stands for those beyond the border.
    shared, energy = np.zeros((2, side, side, len(rows) + 1), np.float32)

    def sum_tiles(part: slice) -> None:
        own = np.ascontiguousarray(split_into_tiles(source)[..., rows[part], columns[part]])
        other = np.ascontiguousarray(np.moveaxis(patches[:, TILE * rows[part], TILE * columns[part]], 1, -1))
        for up, across in np.ndindex(side, side):
            shared[up, across, part] = np.einsum("bijn,bijn->n", own, other[:, up : up + TILE, across : across + TILE])
        squares = (other * other).sum(axis=0)
        strips = np.sum([squares[up : up + side] for up in range(TILE)], axis=0)
        energy[..., part] = np.sum([strips[:, across : across + side] for across in range(TILE)], axis=0)

    run_in_slices(sum_tiles, len(rows), 2 * TILE**2)
    numbers = np.full(np.add(wanted.shape, 2), len(rows))
    numbers[rows + 1, columns + 1] = np.arange(len(rows))
    members = np.lib.stride_tricks.sliding_window_view(numbers, (3, 3))[wanted].ravel()
    count, weights = len(members) // 9, sum_over_windows(np.pad(np.ones((1, 1), np.float32), 1)).ravel()
    pooling = sparse.csr_array((np.tile(weights, count), members, 9 * np.arange(count + 1)), (count, len(rows) + 1))
    shared, energy = (pooling @ each.reshape(side * side, -1).T for each in (shared, energy))
    offsets = np.indices((side, side))[::-1].reshape(2, -1) - SEARCH_RADIUS
    distances = np.hypot(*offsets) / (SEARCH_RADIUS + 0.5)
    scores = 2 * shared / (source_energy[wanted][:, None] + energy)
    scores -= np.where(distances <= 1, DISTANCE_PENALTY * distances, np.inf)
    best, steps = np.full(wanted.shape, -np.inf), np.zeros((2, *wanted.shape))
    best[wanted], steps[:, wanted] = scores.max(axis=1), offsets[:, scores.argmax(axis=1)]
    return best, steps


def measure_gain(windows: Windows, shifts: RasterStack) -> Raster:
    """Return how much better each window's relief fits under `shifts` than under none, in units of the mean relief."""
    relief = _high_pass_source(windows)
    at_rest, moved = (((relief - _warp_target(windows, each)) ** 2).sum(axis=0) for each in (0 * shifts, shifts))
    return _sum_per_window(at_rest - moved) / (_sum_per_window((relief**2).sum(axis=0)).mean() + RELIEF_FLOOR)


def _high_pass_source(windows: Windows) -> RasterStack:
    source = windows.level.source
    weight = windows.pad_to_tiles(source.weight[None], "constant")[0]
    return high_pass_normals(windows.pad_to_tiles(compute_normals(*source.slopes)[:2]), weight)


def _warp_target(windows: Windows, shifts: RasterStack) -> RasterStack:
    """Return the target's high-passed normals, (2, rows, columns), at the source's nodes moved by `shifts`."""
    plan = windows.nodes.nodes().astype(np.float32) + interpolate_at_nodes(shifts, windows.lattice, windows.nodes)
    closest = find_closest_points(
        windows.level.target,
        windows.datum(np.concatenate([plan, windows.pad_to_tiles(windows.level.source.z[None])])),
        0,
    )
    return high_pass_normals(windows.datum.rotate_back(closest.normal)[:2], closest.weight)


def _sum_per_window(values: Raster) -> Raster:
    """Sum values at the nodes into their windows."""
    strips = values.reshape(-1, TILE, values.shape[1]).sum(axis=1)
    return sum_over_windows(np.sum([strips[:, offset::TILE] for offset in range(TILE)], axis=0))
