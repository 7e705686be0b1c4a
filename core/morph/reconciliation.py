"""The windows' motion is reconciled with the blocks' tracks, and motion that nothing bears out is dropped."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..base.arrays import Raster, RasterStack
from ..raster.grid import Grid
from ..raster.smoothing import blur, fill_nodata, smoothstep
from .block_tracking import MOVING, TrackedBlocks, track_blocks
from .matching import WindowMatches
from .pyramid import PyramidLevel
from .rigid_motion import norm
from .window_search import measure_gain
from .windows import Windows

POOR_FIT = 5.0  # times the usual variance: a window that fits this badly is searched again, with those around it
MAX_SEARCHED = 0.12  # of the windows, beyond the first FREE_WINDOWS; the worst come first
FREE_WINDOWS = 1500
DISAGREEMENT_RAMP = (0.25, 0.6)  # cells between a track and the window's own shift, which is the more exact below that
MISFIT_RAMP = (0.25, 0.45)  # cells; a window that fits better than this is more exact than any track
CARRY_SIGMA = 2.0  # windows over which a block takes along broken ground beside it
CARRY_WEIGHT = 0.02  # the share of moving windows around at which they count as much as the window's own shift
PROVEN, PROVEN_SIGMA = 0.93, 2.5  # the mean confidence, within so many windows, that proves a motion
GAIN_RAMP = (0.05, 0.25)  # of the survey's mean relief: how much of the change a motion explains
DOUBT_RAMP = (0.7, 1.5)  # cells by which motion without proof differs from the proven motion around it


def reconcile_matches(matches: WindowMatches, coarser: PyramidLevel) -> WindowMatches:
    """Return the matches of the finest level, with sharp edges and without invented motion."""
    shifts = _drop_unproven(matches, coarser)
    confidence, doubtful = matches.confidence, _find_doubtful(matches)
    if doubtful.any():
        tracked = track_blocks(matches.windows, shifts, doubtful)
        shifts, confidence = follow_tracks(matches, shifts, tracked, doubtful)
    return replace(matches, shifts=move_in_plan(matches, shifts), confidence=confidence)


def move_in_plan(matches: WindowMatches, plan: RasterStack) -> RasterStack:
    """Return the windows' shifts, (3, rows, columns), with `plan` for theirs, and rising as the target does between."""
    windows, changed = matches.windows, (plan != matches.shifts[:2]).any(axis=0)
    shifts, target = np.concatenate([plan, matches.shifts[2:]]), windows.level.target
    before, after = (
        Grid(target.z, target.lattice).sample(*windows.datum((windows.centres + each)[:, changed])[:2])
        for each in (matches.shifts, shifts)
    )
    shifts[2, changed] += np.nan_to_num(after - before)
    return shifts


def _find_doubtful(matches: WindowMatches) -> Raster:
    common = np.isfinite(matches.variance)
    if not common.any():
        return common
    variance = np.nan_to_num(matches.variance)
    # A rough forest fits badly too, but is still recognised, and stands still.
    is_moving = smoothstep(norm(matches.shifts[:2]) / matches.windows.level.cell, 0.3, MOVING)
    doubt = blur(variance * (1.25 - matches.confidence + is_moving) * (matches.misfit > MISFIT_RAMP[0]), 1.0) * common
    usual = max(float(np.quantile(variance[common], 0.4)), (1e-3 * matches.windows.level.cell) ** 2)
    least = max(
        POOR_FIT * usual, np.quantile(doubt[common], max(1 - (MAX_SEARCHED + FREE_WINDOWS / common.sum()) / 2.5, 0))
    )
    return ndimage.binary_dilation(doubt > least, iterations=3) & common


def _drop_unproven(matches: WindowMatches, coarser: PyramidLevel) -> RasterStack:
    """Return the shifts in plan, with those of the ground around where neither fine nor coarse relief shows them.

    A smooth fan that only grew can be explained as a shifted one, which gains next to nothing.
    """
    shifts, lattice, cell = matches.shifts[:2], matches.windows.lattice, matches.windows.level.cell
    proven = blur(matches.confidence, PROVEN_SIGMA) > PROVEN
    if proven.all() or not (norm(shifts)[~proven] > DOUBT_RAMP[0] * cell).any():
        return shifts
    windows = Windows(coarser, matches.windows.datum)
    own_at, coarser_at = lattice.locate(*windows.lattice.nodes()), windows.lattice.locate(*lattice.nodes())
    coarse = np.array([ndimage.map_coordinates(each, own_at, order=1, mode="nearest") for each in shifts])
    gain = ndimage.map_coordinates(blur(measure_gain(windows, coarse), 1.0), coarser_at, order=1, mode="nearest")
    proof = np.clip(1.5 * blur(smoothstep(gain, *GAIN_RAMP), 1.5), matches.explained, 1)
    around = np.array([fill_nodata(np.where(proven, each, np.nan)) for each in shifts])
    doubt = blur(ndimage.maximum_filter(smoothstep((norm(shifts) - norm(around)) / cell, *DOUBT_RAMP), 7), 1.0)
    return shifts + (around - shifts) * doubt * (1 - proof)


def follow_tracks(
    matches: WindowMatches, shifts: RasterStack, tracked: TrackedBlocks, searched: Raster
) -> tuple[RasterStack, Raster]:
    """Return the shifts in plan and the confidence, with the tracks where they are borne out."""
    cell = matches.windows.level.cell
    support = tracked.support
    weight = support * (norm(tracked.shifts) > MOVING * cell)
    terms = np.concatenate([weight * tracked.shifts, weight[None]])
    terms = blur(terms, CARRY_SIGMA) + 0.1 * blur(terms, 2 * CARRY_SIGMA)  # with a long tail
    carried = (terms[:2] + CARRY_WEIGHT * shifts) / (terms[2] + CARRY_WEIGHT)
    found = np.where(searched, carried + support * (tracked.shifts - carried), shifts)
    share = smoothstep(norm(found - shifts) / cell, *DISAGREEMENT_RAMP)
    share *= smoothstep(ndimage.maximum_filter(matches.misfit, 3), *MISFIT_RAMP)
    return shifts + share * (found - shifts), matches.confidence + share * (support - matches.confidence)
