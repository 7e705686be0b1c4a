"""A second start for frames whose ground lies further off than ICP can reach from the coarser level's answer."""

import numpy as np

from ..grid import Array
from .cubic import at_nodes
from .evidence import supported_shifts
from .frames import TILE, Frames, over_frames
from .levels import small_relief
from .partners import find_feet, normals

REACH = 5  # in cells of the level
GOOD_LIKENESS = 0.7
CLEAR_LEAD = 0.25
PRICE_OF_DISTANCE = 0.05  # in likeness, at full reach; of two equal fits the nearer wins
FAINT = 0.05  # of the mean relief; fainter relief than this resembles other faint relief too easily
LEAST_COMPANY = 2.0  # of the 4 that a frame and its neighbours weigh; one frame alone can fit by chance


def search(frames: Frames, shifts: Array, guesses: list[Array]) -> Array:
    """Shifts in plan, (2, rows, columns): the given ones, except where others fit far better.

    The others are each of `guesses`, and every whole number of cells within REACH of the given shift.
    """
    source = frames.level.source
    weight = frames.padded(source.weight[None], "constant")[0]
    own = small_relief(frames.padded(normals(*source.slopes)[:2]), weight)
    own_energy = _per_frame((own * own).sum(axis=0))
    floor = FAINT * float(own_energy.mean()) + 1e-7 * TILE**2

    def likeness(other: Array, energy: Array) -> Array:
        return 2 * _per_frame(own[0] * other[0] + own[1] * other[1]) / (own_energy + _per_frame(energy) + floor)

    other = _warped(frames, shifts)
    energy = (other * other).sum(axis=0)
    current = likeness(other, energy)
    if not np.any((current < 1 - CLEAR_LEAD) & (own_energy > floor)):
        return shifts
    best, found = current.copy(), shifts.copy()
    for guess in guesses:
        seen = _warped(frames, guess)
        score = likeness(seen, (seen * seen).sum(axis=0))
        better = score > best
        best[better], found[:, better] = score[better], guess[:, better]
    wide = np.pad(np.concatenate([other, energy[None]]), [(0, 0), (REACH, REACH), (REACH, REACH)])
    rows, columns = frames.nodes.shape
    distances = np.hypot(*np.ogrid[-REACH : REACH + 1, -REACH : REACH + 1]) / (REACH + 0.5)
    for up, across in np.argwhere(distances <= 1):
        window = wide[:, up : up + rows, across : across + columns]
        score = likeness(window, window[2]) - PRICE_OF_DISTANCE * distances[up, across]
        better = score > best
        best[better] = score[better]
        found[:, better] = shifts[:, better] + [[(across - REACH) * frames.nodes.dx], [(up - REACH) * frames.nodes.dy]]
    jumped = (best > GOOD_LIKENESS) & (best > current + CLEAR_LEAD)
    jumped &= over_frames(jumped * 1.0) >= LEAST_COMPANY
    if not jumped.any():
        return shifts
    sure = np.where(jumped | (current > 0.5), (4 / frames.level.cell) ** 2, 0)
    information = np.array([sure, 0 * sure, sure])
    return shifts + supported_shifts(information, sure * jumped * (found - shifts), frames.lattice.cell)


def _warped(frames: Frames, shifts: Array) -> Array:
    """The target's small relief, seen from the source's nodes."""
    plan = frames.nodes.nodes().astype(np.float32) + at_nodes(shifts, frames.lattice, frames.nodes)
    feet = find_feet(
        frames.level.target, frames.datum(np.concatenate([plan, frames.padded(frames.level.source.z[None])])), 0
    )
    return small_relief(frames.datum.inverse().turned(feet.normal)[:2], feet.weight)


def _per_frame(values: Array) -> Array:
    strips = values.reshape(-1, TILE, values.shape[1]).sum(axis=1)
    return over_frames(np.sum([strips[:, offset::TILE] for offset in range(TILE)], axis=0))
