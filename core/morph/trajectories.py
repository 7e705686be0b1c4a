"""Step 5 of the method gives each vertex its path in time, from one epoch to the next."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Raster, RasterStack
from ..base.parallel import run_in_slices
from ..raster.grid import Lattice
from .dtpm import Dtpm
from .rigid_motion import RigidMotion, move_along_arc, norm
from .untangling import find_strained_cells, untangle

CHORD_TOLERANCE = 0.25  # in cells: how far the straight line between two keys may leave the arc
MAX_ROTATION = 0.06  # radians between keys; the terrain shrinks by 0.05% halfway
MAX_SEGMENTS = 64  # the most straight pieces into which keys divide one interval
SAG_MARGIN = 1.1  # a factor on the sag, which falls only nearly with the square of the number of segments
MIN_KEY_AREA = 0.01  # of an undisturbed cell: a path whose keys squeeze a cell further gives way to a simpler one


@dataclass(frozen=True)
class IntervalPath:
    """This holds what the paths between two epochs need beyond their ends."""

    datum: RigidMotion
    rotation_vectors: RasterStack | None  # each vertex's local rotation vector; None if none bends a path
    confidence: Raster


def carry_vertices(dtpm: Dtpm, start: RasterStack, lattice: Lattice) -> tuple[RasterStack, IntervalPath]:
    """Carry vertices, (3, rows, columns), through `dtpm` without folding. Return their x and y, and their path."""
    shifts, rotation_vectors, confidence = dtpm.interpolate_local_motion(start)
    untilted = dtpm.datum.remove_tilt()
    arrival = untilted.invert()(dtpm.datum(start + shifts))
    arrival[:2] = untangle(start[:2], arrival[:2], lattice.dx, lattice.dy)
    # An arc leaves its chord by an eighth of its length times its angle.
    bends = float((norm(shifts) * norm(rotation_vectors)).max()) / 8 > CHORD_TOLERANCE * lattice.cell
    return untilted(arrival)[:2], IntervalPath(dtpm.datum, rotation_vectors if bends else None, confidence)


def make_in_between_keys(
    start: RasterStack, end: RasterStack, path: IntervalPath, lattice: Lattice
) -> list[RasterStack]:
    """Return keys at even times between `start` and `end`: as few as keep chords near the arcs, and mostly none."""
    angle = float(norm(path.datum.rotation_vector))
    radius = np.hypot(lattice.rows * lattice.dy, lattice.columns * lattice.dx)
    if (
        path.rotation_vectors is None
        and angle <= MAX_ROTATION
        and radius * angle**2 / 8 <= CHORD_TOLERANCE * lattice.cell
    ):
        return []
    sag = float(norm(_interpolate_path(start, end, path.datum, path.rotation_vectors, 0.5) - (start + end) / 2).max())
    segments = int(np.ceil(max(np.sqrt(SAG_MARGIN * sag / (CHORD_TOLERANCE * lattice.cell)), angle / MAX_ROTATION, 1)))
    segments = min(segments, MAX_SEGMENTS)
    # The last of these is the path that `carry_vertices` made sure of.
    for datum, rotation_vectors in (
        (path.datum, path.rotation_vectors),
        (path.datum, None),
        (path.datum.remove_tilt(), None),
    ):
        keys = [
            _interpolate_path(start, end, datum, rotation_vectors, segment / segments) for segment in range(1, segments)
        ]
        if not any(
            find_strained_cells(a[:2], b[:2], lattice.dx, lattice.dy, min_area=MIN_KEY_AREA, max_edge=np.inf).any()
            for a, b in zip([start, *keys], [*keys, end], strict=True)
        ):
            break
    return keys


def _interpolate_path(
    start: RasterStack, end: RasterStack, datum: RigidMotion, rotation_vectors: RasterStack | None, time: float
) -> RasterStack:
    """Return the vertices at `time`, from 0 to 1.

    The height that the rigid windows left over is part of `end`, so it is blended in along the path.
    """
    positions, back, partway = np.empty_like(start), datum.invert(), datum.interpolate(time)

    def move(band: slice) -> None:
        local = back(end[:, band]) - start[:, band]
        if rotation_vectors is None:
            local *= time
        else:
            rise = local[2] * time
            local[2] = 0
            local = move_along_arc(local, rotation_vectors[:, band], time)
            local[2] += rise
        positions[:, band] = partway(start[:, band] + local)

    run_in_slices(move, start.shape[1], start.shape[2])
    return positions
