"""A whole morph shows any number of epochs on one mesh."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..base.arrays import Raster, RasterStack
from ..base.errors import InputError
from ..base.progress import Progress, ignore_progress
from ..base.report import format_length, note_names
from ..raster.grid import Grid, Lattice, find_whole_cells
from ..raster.smoothing import fill_nodata
from .extent import centre_on, choose_mesh_lattice, have_common_ground
from .gap_filling import fill_epoch_gaps
from .intervals import STILL, EpochChain, Guidance, IntervalMatch, MatchMemory
from .rigid_motion import RigidMotion, norm
from .trajectories import IntervalPath, carry_vertices, make_in_between_keys

MIN_MATCHED_SHARE = 0.1  # of the windows; with fewer matched, the user is told that little was recognised
COARSENED_RATIO = 1.05  # the user is told if the mesh's cells are this many times the finest survey's
MISSED_PIN = 1.5  # cells
NO_GUIDANCE = Guidance()
MATCHING_PROGRESS = 0.8  # the share of the progress bar that matching takes


@dataclass(frozen=True)
class Morph:
    """This is a mesh with its shape keys. Vertices are measured from `origin`, in the epochs' own coordinates."""

    origin: tuple[float, float]
    lattice: Lattice
    cells: Raster  # those that become faces
    keys: list[RasterStack]  # float32 (3, rows, columns)
    stations: list[float]  # for each key: 0 is the first epoch, 1 the second, and 0.5 is halfway between them
    attributes: dict[str, Raster]
    intervals: list[IntervalMatch]
    notes: list[str]


@dataclass(frozen=True)
class MatchedSeries:
    """This holds epochs that have been matched. Their grids are measured from `origin`, in their own coordinates."""

    origin: tuple[float, float]
    grids: list[Grid]  # as they are to be shown: aligned, if that was asked for
    intervals: list[IntervalMatch]
    notes: list[str]


def match_series(
    names: list[str],
    grids: list[Grid],
    cross_fade: bool = False,
    align: bool = False,
    ignore_position: bool = False,
    progress: Progress = ignore_progress,
    guidance: Guidance = NO_GUIDANCE,
    memory: MatchMemory | None = None,
    origin: tuple[float, float] | None = None,
) -> MatchedSeries:
    """Match each epoch with the next, and measure the volumes between them."""
    origin = origin or grids[0].lattice.centre
    grids = _place_epochs(names, [grid.translate(-origin[0], -origin[1]) for grid in grids], ignore_position)
    chain, notes = EpochChain(grids[0], guidance.translate(-origin[0], -origin[1]), cross_fade, align, memory), []
    for index, (first, second) in enumerate(pairwise(names)):
        progress(MATCHING_PROGRESS * index / (len(grids) - 1), f"Matching {first} with {second}")
        chain.add(grids[index + 1], f"{first} and {second}")
        dtpm = chain.intervals[-1].dtpm
        notes += chain.intervals[-1].notes
        if dtpm and dtpm.matched_share < MIN_MATCHED_SHARE and not dtpm.datum.shift[:2].any():
            notes.append(
                f"Little of {first} was recognised in {second}, so most of the ground rises or sinks in place."
            )
        if not chain.intervals[-1].change.stable_share:
            notes.append(
                f"No stable ground was found between {first} and {second}, so their own positions are trusted, and the "
                "volumes include any offset. If some is known, mark it as Stable Ground (--stable)."
            )
    beyond = [pin.name for pin in guidance.pins if pin.interval >= len(chain.intervals)]
    notes += note_names(("Pins left out, in an interval that this morph does not have", beyond))
    if cross_fade and guidance.pins:
        notes.append("A cross-fade moves nothing, so the pins are not used.")
    return MatchedSeries(origin, chain.shown, chain.intervals, notes)


def morph_series(
    names: list[str],
    grids: list[Grid],
    *,
    budget: int,
    cross_fade: bool = False,
    align: bool = False,
    ignore_position: bool = False,
    extent: str = "auto",
    cropped: bool = False,
    progress: Progress = ignore_progress,
    guidance: Guidance = NO_GUIDANCE,
    memory: MatchMemory | None = None,
    origin: tuple[float, float] | None = None,
) -> Morph:
    """Match each epoch with the next, carry one mesh through them all, and land it on each surface.

    `cropped` says that the grids were already cut down to their common ground, to fit the budget. Without an
    `origin`, it is the first grid's centre.
    """
    series = match_series(names, grids, cross_fade, align, ignore_position, progress, guidance, memory, origin)
    grids, intervals = series.grids, series.intervals

    progress(MATCHING_PROGRESS, "Finding the paths")
    datums = [interval.dtpm.datum if interval.dtpm else RigidMotion() for interval in intervals]
    lattice, common_only = choose_mesh_lattice(grids, datums, "common" if cropped else extent, budget)
    if min(lattice.shape) < 2:
        raise _make_no_overlap_error(names)
    epochs, paths = _carry_through_epochs(grids, intervals, lattice)
    measured = np.array([np.isfinite(epoch[2]) for epoch in epochs])
    cells = find_whole_cells(measured.all(axis=0) if common_only else measured.any(axis=0))
    if not cells.any():
        raise _make_no_overlap_error(names)
    fill_epoch_gaps(epochs, datums, lattice.cell)
    for epoch in epochs:
        epoch[2] = fill_nodata(epoch[2])

    keys, stations = [epochs[0]], [0.0]
    for index, ((start, end), path) in enumerate(zip(pairwise(epochs), paths, strict=True)):
        interval_keys = [*make_in_between_keys(start, end, path, lattice), end]
        keys += interval_keys
        stations += [index + (number + 1) / len(interval_keys) for number in range(len(interval_keys))]
    notes = series.notes + _list_extent_notes(grids, lattice, common_only and extent == "auto")
    notes += _list_missed_pins(intervals, epochs, lattice.cell)
    return Morph(
        series.origin,
        lattice,
        cells,
        keys,
        stations,
        _compute_attributes(lattice, epochs, paths, measured)
        | {"stable_ground": _mark_stable(intervals, epochs, paths)},
        intervals,
        notes,
    )


def _list_extent_notes(grids: list[Grid], lattice: Lattice, cropped: bool) -> list[str]:
    notes = []
    if cropped:
        notes.append("Only the ground that all epochs share is shown, to keep its detail within the vertex budget.")
    if lattice.cell > COARSENED_RATIO * min(grid.lattice.cell for grid in grids):
        notes.append(f"Vertices are {format_length(lattice.cell)} apart, to fit the vertex budget.")
    return notes


def _place_epochs(names: list[str], grids: list[Grid], ignore_position: bool) -> list[Grid]:
    """Return the grids, centred on the first if asked. Raise InputError if two in a row have no common ground."""
    if ignore_position:
        grids = [centre_on(grid, grids[0]) for grid in grids]
    for (first, second), pair in zip(pairwise(names), pairwise(grids), strict=True):
        if have_common_ground(*pair):
            continue
        if ignore_position:
            raise InputError(f"{first} and {second} have no common ground even when centred on each other.")
        apart = np.hypot(*np.subtract(pair[0].lattice.centre, pair[1].lattice.centre))
        raise InputError(
            f"{first} and {second} have no common ground: their centres are {apart / 1000:,.1f} km apart. To lay "
            "one on the other regardless, turn on Ignore Position (--ignore-position)."
        )
    return grids


def _make_no_overlap_error(names: list[str]) -> InputError:
    return InputError(f"No ground is in all of {', '.join(names)}. Set Extent to All Ground (--extent all).")


def _list_missed_pins(intervals: list[IntervalMatch], epochs: list[RasterStack], cell: float) -> list[str]:
    """Return a note on the pins that the mesh could not follow without folding or tearing."""
    missed = []
    for interval, (start, end) in zip(intervals, pairwise(epochs), strict=True):
        for pin in interval.pins if interval.dtpm else []:
            nearest = _find_nearest_vertex(start, pin.start)
            miss = float(norm((end[:2, *nearest] - start[:2, *nearest]) - np.subtract(pin.end, pin.start)))
            if miss > MISSED_PIN * cell:
                missed.append(f"{pin.name} (by {format_length(miss)})")
    return note_names(("Pins that are missed, since the ground around them would fold or tear", missed))


def _find_nearest_vertex(vertices: RasterStack, point: tuple[float, float]) -> tuple[int, int]:
    """Return the row and the column of the vertex nearest to a point, from ever finer samples of the mesh."""
    stride, box = max(max(vertices.shape[1:]) // 64, 1), [np.arange(side) for side in vertices.shape[1:]]
    for step in (stride, 1):
        rows, columns = (each[::step] for each in box)
        apart = norm(vertices[:2, rows[:, None], columns] - np.reshape(point, (2, 1, 1)))
        row, column = np.unravel_index(apart.argmin(), apart.shape)
        found = int(rows[row]), int(columns[column])
        box = [each[max(at - 2 * stride, 0) : at + 2 * stride + 1] for each, at in zip(box, found, strict=True)]
    return found


def _carry_through_epochs(
    grids: list[Grid], intervals: list[IntervalMatch], lattice: Lattice
) -> tuple[list[RasterStack], list[IntervalPath]]:
    """Return the vertices on each epoch's surface, with NaN heights where it has none, and the paths between."""

    def drape(plan: RasterStack, grid: Grid) -> RasterStack:
        return np.concatenate([plan, grid.sample(*plan)[None]], dtype=np.float32)

    epochs, paths = [drape(lattice.nodes(), grids[0])], []
    for interval, grid in zip(intervals, grids[1:], strict=True):
        plan, path = epochs[-1][:2], IntervalPath(RigidMotion(), None, np.zeros(lattice.shape, np.float32))
        if interval.dtpm:
            plan, path = carry_vertices(
                interval.dtpm, np.concatenate([plan, fill_nodata(epochs[-1][2])[None]]), lattice
            )
        epochs.append(drape(plan, grid))
        paths.append(path)
    return epochs, paths


def _mark_stable(intervals: list[IntervalMatch], epochs: list[RasterStack], paths: list[IntervalPath]) -> Raster:
    """Return 1 at the vertices that neither change nor move in any interval, and 0 at the others."""
    stable = np.ones(epochs[0].shape[1:], bool)
    for interval, (start, end), path in zip(intervals, pairwise(epochs), paths, strict=True):
        lattice = interval.source.lattice
        row, column = (np.rint(at).astype(np.int32) for at in lattice.locate(start[0], start[1]))
        stable &= np.pad(interval.change.stable, 1)[
            np.clip(row + 1, 0, lattice.rows + 1), np.clip(column + 1, 0, lattice.columns + 1)
        ]
        stable &= norm(end[:2] - path.datum(start)[:2]) < 2 * STILL * lattice.cell
    return stable.astype(np.float32)


def _compute_attributes(
    lattice: Lattice, epochs: list[RasterStack], paths: list[IntervalPath], measured: RasterStack
) -> dict[str, Raster]:
    """Return each vertex's height change and distance moved in plan, in metres, and its confidence from 0 to 1."""
    first, last = epochs[0], epochs[-1]
    under_last = Grid(first[2], lattice).sample(last[0], last[1])
    confidence = [path.confidence * a * b for path, (a, b) in zip(paths, pairwise(measured), strict=True)]
    return {
        "height_change": last[2] - np.where(np.isnan(under_last), first[2], under_last),
        "distance_moved": np.sum([norm(b[:2] - a[:2]) for a, b in pairwise(epochs)], axis=0),
        "match_confidence": np.mean(confidence, axis=0),
    }
