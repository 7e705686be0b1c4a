"""Step 5 of the method: each vertex's path in time, from one epoch to the next."""

from dataclasses import dataclass

import numpy as np

from ..grid import Array, Lattice
from ..parallel import in_slices
from .dtpm import Dtpm
from .rotations import Rigid, along_arc, length
from .unfolding import strained_cells, unfolded

CHORD_TOLERANCE = 0.25  # in cells: how far the straight line between two keys may leave the arc
LARGEST_TURN = 0.06  # radians between keys; the terrain shrinks by 0.05% halfway
MOST_STEPS = 64


@dataclass(frozen=True)
class Leg:
    """What the paths between two epochs need beyond their ends."""

    datum: Rigid
    turns: Array | None  # each vertex's local rotation vector; None if none bends a path
    confidence: Array


def follow(dtpm: Dtpm, start: Array, lattice: Lattice) -> tuple[Array, Leg]:
    """Carry vertices, (3, rows, columns), through `dtpm` without folding. Gives their positions in plan."""
    shifts, turns, confidence = dtpm.local_motion(start)
    level = dtpm.datum.level()
    arrival = level.inverse()(dtpm.datum(start + shifts))
    arrival[:2] = unfolded(start[:2], arrival[:2], lattice.dx, lattice.dy)
    bends = float((length(shifts) * length(turns)).max()) / 8 > CHORD_TOLERANCE * lattice.cell
    return level(arrival)[:2], Leg(dtpm.datum, turns if bends else None, confidence)


def between(start: Array, end: Array, leg: Leg, lattice: Lattice) -> list[Array]:
    """Keys at even times between `start` and `end`: as few as keep the chords near the arcs, and mostly none."""
    angle = float(length(leg.datum.turn))
    radius = np.hypot(lattice.rows * lattice.dy, lattice.columns * lattice.dx)
    if leg.turns is None and angle <= LARGEST_TURN and radius * angle**2 / 8 <= CHORD_TOLERANCE * lattice.cell:
        return []
    sag = float(length(_at(start, end, leg.datum, leg.turns, 0.5) - (start + end) / 2).max())
    # The sag falls with the square of the number of steps, or nearly so.
    steps = int(np.ceil(max(np.sqrt(1.1 * sag / (CHORD_TOLERANCE * lattice.cell)), angle / LARGEST_TURN, 1)))
    steps = min(steps, MOST_STEPS)
    # The last of these is the path that `follow` made sure of.
    for datum, turns in ((leg.datum, leg.turns), (leg.datum, None), (leg.datum.level(), None)):
        keys = [_at(start, end, datum, turns, step / steps) for step in range(1, steps)]
        if not any(
            strained_cells(a[:2], b[:2], lattice.dx, lattice.dy, least_area=0.01, longest_edge=np.inf).any()
            for a, b in zip([start, *keys], [*keys, end], strict=True)
        ):
            break
    return keys


def _at(start: Array, end: Array, datum: Rigid, turns: Array | None, time: float) -> Array:
    """The height that the rigid frames left over is part of `end`, so it is blended in along the path."""
    positions, back, partway = np.empty_like(start), datum.inverse(), datum.partway(time)

    def move(band: slice) -> None:
        local = back(end[:, band]) - start[:, band]
        if turns is None:
            local *= time
        else:
            rise = local[2] * time
            local[2] = 0
            local = along_arc(local, turns[:, band], time)
            local[2] += rise
        positions[:, band] = partway(start[:, band] + local)

    in_slices(move, start.shape[1], start.shape[2])
    return positions
