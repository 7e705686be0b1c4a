"""Step 5 of the method: each vertex's path in time, from one epoch to the next."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.parallel import run_in_slices
from ..raster.grid import Lattice
from .dtpm import Dtpm
from .rigid_motion import RigidMotion, move_along_arc, norm
from .untangling import find_strained_cells, untangle

CHORD_TOLERANCE = 0.25  # in cells: how far the straight line between two keys may leave the arc
LARGEST_TURN = 0.06  # radians between keys; the terrain shrinks by 0.05% halfway
MOST_IN_BETWEENS = 64


@dataclass(frozen=True)
class IntervalPath:
    """What the paths between two epochs need beyond their ends."""

    datum: RigidMotion
    rotation_vectors: Array | None  # each vertex's local rotation vector; None if none bends a path
    confidence: Array


def carry_vertices(dtpm: Dtpm, start: Array, lattice: Lattice) -> tuple[Array, IntervalPath]:
    """Carry vertices, (3, rows, columns), through `dtpm` without folding. Gives their positions in plan."""
    shifts, turns, confidence = dtpm.local_motion(start)
    level = dtpm.datum.level()
    arrival = level.inverse()(dtpm.datum(start + shifts))
    arrival[:2] = untangle(start[:2], arrival[:2], lattice.dx, lattice.dy)
    bends = float((norm(shifts) * norm(turns)).max()) / 8 > CHORD_TOLERANCE * lattice.cell
    return level(arrival)[:2], IntervalPath(dtpm.datum, turns if bends else None, confidence)


def make_in_between_keys(start: Array, end: Array, leg: IntervalPath, lattice: Lattice) -> list[Array]:
    """Keys at even times between `start` and `end`: as few as keep the chords near the arcs, and mostly none."""
    angle = float(norm(leg.datum.rotation_vector))
    radius = np.hypot(lattice.rows * lattice.dy, lattice.columns * lattice.dx)
    if (
        leg.rotation_vectors is None
        and angle <= LARGEST_TURN
        and radius * angle**2 / 8 <= CHORD_TOLERANCE * lattice.cell
    ):
        return []
    sag = float(norm(_interpolate_path(start, end, leg.datum, leg.rotation_vectors, 0.5) - (start + end) / 2).max())
    # The sag falls with the square of the number of steps, or nearly so.
    steps = int(np.ceil(max(np.sqrt(1.1 * sag / (CHORD_TOLERANCE * lattice.cell)), angle / LARGEST_TURN, 1)))
    steps = min(steps, MOST_IN_BETWEENS)
    # The last of these is the path that `carry_vertices` made sure of.
    for datum, turns in ((leg.datum, leg.rotation_vectors), (leg.datum, None), (leg.datum.level(), None)):
        keys = [_interpolate_path(start, end, datum, turns, step / steps) for step in range(1, steps)]
        if not any(
            find_strained_cells(a[:2], b[:2], lattice.dx, lattice.dy, least_area=0.01, longest_edge=np.inf).any()
            for a, b in zip([start, *keys], [*keys, end], strict=True)
        ):
            break
    return keys


def _interpolate_path(start: Array, end: Array, datum: RigidMotion, turns: Array | None, time: float) -> Array:
    """The height that the rigid windows left over is part of `end`, so it is blended in along the path."""
    positions, back, partway = np.empty_like(start), datum.inverse(), datum.partway(time)

    def move(band: slice) -> None:
        local = back(end[:, band]) - start[:, band]
        if turns is None:
            local *= time
        else:
            rise = local[2] * time
            local[2] = 0
            local = move_along_arc(local, turns[:, band], time)
            local[2] += rise
        positions[:, band] = partway(start[:, band] + local)

    run_in_slices(move, start.shape[1], start.shape[2])
    return positions
