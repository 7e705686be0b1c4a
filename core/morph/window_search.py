"""A search gives a second start to windows whose ground lies beyond ICP's reach from the coarser level's answer."""

import numpy as np

from ..base.arrays import Raster, RasterStack
from .catmull_rom import interpolate_at_nodes
from .confidence import regularise_shifts
from .point_to_plane import compute_normals, find_closest_points
from .pyramid import high_pass_normals
from .windows import TILE, Windows, sum_over_windows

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

    def correlate(target_relief: RasterStack, energy: Raster) -> Raster:
        return (
            2
            * _sum_per_window(source_relief[0] * target_relief[0] + source_relief[1] * target_relief[1])
            / (source_energy + _sum_per_window(energy) + floor)
        )

    target_relief = _warp_target(windows, shifts)
    energy = (target_relief * target_relief).sum(axis=0)
    current = correlate(target_relief, energy)
    if not np.any((current < 1 - MIN_JUMP_LEAD) & (source_energy > floor)):
        return shifts
    best, found = current.copy(), shifts.copy()
    for guess in guesses:
        warped = _warp_target(windows, guess)
        score = correlate(warped, (warped * warped).sum(axis=0))
        better = score > best
        best[better], found[:, better] = score[better], guess[:, better]
    padded = np.pad(
        np.concatenate([target_relief, energy[None]]),
        [(0, 0), (SEARCH_RADIUS, SEARCH_RADIUS), (SEARCH_RADIUS, SEARCH_RADIUS)],
    )
    rows, columns = windows.nodes.shape
    distances = np.hypot(*np.ogrid[-SEARCH_RADIUS : SEARCH_RADIUS + 1, -SEARCH_RADIUS : SEARCH_RADIUS + 1]) / (
        SEARCH_RADIUS + 0.5
    )
    for up, across in np.argwhere(distances <= 1):
        shifted = padded[:, up : up + rows, across : across + columns]
        score = correlate(shifted, shifted[2]) - DISTANCE_PENALTY * distances[up, across]
        better = score > best
        best[better] = score[better]
        found[:, better] = shifts[:, better] + [
            [(across - SEARCH_RADIUS) * windows.nodes.dx],
            [(up - SEARCH_RADIUS) * windows.nodes.dy],
        ]
    jumped = (best > MIN_JUMP_CORRELATION) & (best > current + MIN_JUMP_LEAD)
    jumped &= sum_over_windows(jumped * 1.0) >= MIN_JUMP_SUPPORT
    if not jumped.any():
        return shifts
    precision = np.where(jumped | (current > MIN_STAY_CORRELATION), (SEARCH_PRECISION / windows.level.cell) ** 2, 0)
    information = np.array([precision, 0 * precision, precision])
    return shifts + regularise_shifts(information, precision * jumped * (found - shifts), windows.lattice.cell)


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
    return high_pass_normals(windows.datum.invert().rotate(closest.normal)[:2], closest.weight)


def _sum_per_window(values: Raster) -> Raster:
    """Sum values at the nodes into their windows."""
    strips = values.reshape(-1, TILE, values.shape[1]).sum(axis=1)
    return sum_over_windows(np.sum([strips[:, offset::TILE] for offset in range(TILE)], axis=0))
