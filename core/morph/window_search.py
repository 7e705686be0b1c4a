"""A second start for windows whose ground lies further off than ICP can reach from the coarser level's answer."""

import numpy as np

from ..base.arrays import Array
from .catmull_rom import interpolate_at_nodes
from .confidence import regularise_shifts
from .point_to_plane import compute_normals, find_closest_points
from .pyramid import high_pass_normals
from .windows import TILE, Windows, sum_over_windows

REACH = 5  # in cells of the level
GOOD_LIKENESS = 0.7
CLEAR_LEAD = 0.25
PRICE_OF_DISTANCE = 0.05  # in likeness, at full reach; of two equal fits the nearer wins
FAINT = 0.05  # of the mean relief; fainter relief than this resembles other faint relief too easily
LEAST_COMPANY = 2.0  # of the 4 that a window and its neighbours weigh; one window alone can fit by chance


def search_shifts(windows: Windows, shifts: Array, guesses: list[Array]) -> Array:
    """Shifts in plan, (2, rows, columns): the given ones, except where others fit far better.

    The others are each of `guesses`, and every whole number of cells within REACH of the given shift.
    """
    source = windows.level.source
    weight = windows.padded(source.weight[None], "constant")[0]
    own = high_pass_normals(windows.padded(compute_normals(*source.slopes)[:2]), weight)
    own_energy = _sum_per_window((own * own).sum(axis=0))
    floor = FAINT * float(own_energy.mean()) + 1e-7 * TILE**2

    def likeness(other: Array, energy: Array) -> Array:
        return (
            2 * _sum_per_window(own[0] * other[0] + own[1] * other[1]) / (own_energy + _sum_per_window(energy) + floor)
        )

    other = _warp_target(windows, shifts)
    energy = (other * other).sum(axis=0)
    current = likeness(other, energy)
    if not np.any((current < 1 - CLEAR_LEAD) & (own_energy > floor)):
        return shifts
    best, found = current.copy(), shifts.copy()
    for guess in guesses:
        seen = _warp_target(windows, guess)
        score = likeness(seen, (seen * seen).sum(axis=0))
        better = score > best
        best[better], found[:, better] = score[better], guess[:, better]
    wide = np.pad(np.concatenate([other, energy[None]]), [(0, 0), (REACH, REACH), (REACH, REACH)])
    rows, columns = windows.nodes.shape
    distances = np.hypot(*np.ogrid[-REACH : REACH + 1, -REACH : REACH + 1]) / (REACH + 0.5)
    for up, across in np.argwhere(distances <= 1):
        window = wide[:, up : up + rows, across : across + columns]
        score = likeness(window, window[2]) - PRICE_OF_DISTANCE * distances[up, across]
        better = score > best
        best[better] = score[better]
        found[:, better] = shifts[:, better] + [
            [(across - REACH) * windows.nodes.dx],
            [(up - REACH) * windows.nodes.dy],
        ]
    jumped = (best > GOOD_LIKENESS) & (best > current + CLEAR_LEAD)
    jumped &= sum_over_windows(jumped * 1.0) >= LEAST_COMPANY
    if not jumped.any():
        return shifts
    sure = np.where(jumped | (current > 0.5), (4 / windows.level.cell) ** 2, 0)
    information = np.array([sure, 0 * sure, sure])
    return shifts + regularise_shifts(information, sure * jumped * (found - shifts), windows.lattice.cell)


def _warp_target(windows: Windows, shifts: Array) -> Array:
    """The target's small relief, seen from the source's nodes."""
    plan = windows.nodes.nodes().astype(np.float32) + interpolate_at_nodes(shifts, windows.lattice, windows.nodes)
    feet = find_closest_points(
        windows.level.target, windows.datum(np.concatenate([plan, windows.padded(windows.level.source.z[None])])), 0
    )
    return high_pass_normals(windows.datum.inverse().rotate(feet.normal)[:2], feet.weight)


def _sum_per_window(values: Array) -> Array:
    strips = values.reshape(-1, TILE, values.shape[1]).sum(axis=1)
    return sum_over_windows(np.sum([strips[:, offset::TILE] for offset in range(TILE)], axis=0))
