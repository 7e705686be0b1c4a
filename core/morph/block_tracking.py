"""Blocks are tracked by their finest texture where the windows fit badly.

Windows blur the ground and pool their evidence, which loses a slide's sharp edge and its fast blocks. Here each tile is
correlated with all places near it. Its best few are candidates, of which it takes one that its neighbours bear out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array, Raster, RasterStack
from ..base.parallel import run_in_slices
from ..raster.smoothing import blur, smoothstep
from .windows import TILE, Windows

RADIUS = 10  # cells searched around the centre
CENTRE_STEP = 8  # cells; the search's centre follows the windows' motion in such steps, so that neighbours share it
TEXTURE_SIGMA = 2.0  # cells: slopes that vary over more than this are the lie of the land
CONTRAST_FLOOR = 0.05  # of the usual texture; fainter is not magnified
CANDIDATES = 6
ROUNDS = 8  # in which neighbours lend each other support
SIDE_WEIGHT = 0.5  # of the tiles beside one, in its correlation
FAMILIAR = 0.04  # in correlation: what the windows' own shift gains, and what one a radius away from it loses
AGREEMENT = 1.6  # cells by which neighbours' shifts may differ and still support each other
NEIGHBOUR_WEIGHT = 0.6  # what full agreement of all neighbours adds to a correlation
SUPPORT_RAMP = (0.38, 0.58)  # of correlation plus agreement, for accepting a shift
OWN_RAMP = (0.35, 0.65)  # of a tile's own correlation, for standing still
MOVING = 1.5  # cells: a block that goes this far has moved
EVIDENCE_RAMP = (1.0, 2.0)  # of a block's summed lead in correlation over its tiles' other candidates
_AROUND = [(up, across) for up in (-1, 0, 1) for across in (-1, 0, 1) if up or across]


@dataclass(frozen=True)
class TrackedBlocks:
    """This is what texture says at each window."""

    shifts: RasterStack  # (2, rows, columns), metres ahead of the datum
    support: Raster  # from 0 to 1; 0 also where nothing was searched


def track_blocks(windows: Windows, shifts: RasterStack, doubtful: Raster) -> TrackedBlocks:
    """Search the `doubtful` windows, around the `shifts` in plan that they have, (2, rows, columns)."""
    steps = np.array([windows.nodes.dx, windows.nodes.dy])[:, None, None]
    rows, columns = np.nonzero(doubtful)
    numbers = np.full(np.add(doubtful.shape, 4), len(rows))
    numbers[rows + 2, columns + 2] = np.arange(len(rows))
    # The nearest neighbours share a tile's pool, so only those beyond them are further evidence.
    neighbours, further = (
        np.array([numbers[rows + 2 + far * up, columns + 2 + far * across] for up, across in _AROUND]) for far in (1, 2)
    )
    centres = (CENTRE_STEP * np.rint(blur(shifts / steps, 3.0) / CENTRE_STEP))[:, rows, columns].astype(np.intp)
    source, target, rounding = _lay_out_surveys(windows)
    correlations = _correlate_tiles(_make_texture(*source), _make_texture(*target), rows, columns, centres)
    places, scores = _find_candidates(correlations, neighbours, centres)
    # Along a bank or a road all shifts fit alike, and then the nearest to the windows' own is the likeliest.
    apart = np.hypot(*(places - (shifts / steps)[:, None, rows, columns]))
    scores += FAMILIAR * (np.exp(-(apart**2) / 2) - apart / RADIUS)
    best, support = _choose_by_neighbours(places, scores, further)
    found, chosen = places[:, best, np.arange(len(rows))], np.arange(CANDIDATES)[:, None] == best
    # The other candidates show what chance reaches on this ground.
    lead = scores.sum(axis=0, where=chosen) - scores.max(axis=0, where=~chosen, initial=-np.inf)
    # At a slide's edge the pool is ruled by the still side, whose texture is whole. Only the tile itself can tell.
    east, north = np.clip(np.rint(found - centres).astype(np.intp) + RADIUS, 0, 2 * RADIUS)
    is_own = smoothstep(correlations[np.arange(len(rows)), north, east], *OWN_RAMP)
    support = smoothstep(support, *SUPPORT_RAMP) * np.where(np.hypot(*found) < MOVING, is_own, 1)
    evidence = _sum_over_blocks(lead * support, found, neighbours, support > 0)
    tracked = TrackedBlocks(shifts.copy(), np.zeros(doubtful.shape))
    tracked.shifts[:, rows, columns] = found * steps[:, 0] + rounding[:, rows, columns]
    tracked.support[rows, columns] = support * smoothstep(evidence, *EVIDENCE_RAMP)
    return tracked


def _lay_out_surveys(windows: Windows) -> tuple[tuple[Raster, Raster], tuple[Raster, Raster], RasterStack]:
    """Return both surveys' heights and support on the source's nodes, and the metres that rounding moved each tile.

    The target's nearest nodes are taken, since interpolating would wipe out what is finest.
    """
    level, nodes = windows.level, windows.nodes
    source, target = level.sharp or (level.source, level.target)
    wanted = windows.datum(np.concatenate([nodes.nodes().astype(np.float32), windows.pad_to_tiles(source.z[None])]))
    at = np.array(target.lattice.locate(wanted[0], wanted[1]))
    is_same_cell = abs(target.lattice.cell / nodes.cell - 1) < 0.01
    nearest = np.rint(at) if is_same_cell else at
    z, weight = (
        ndimage.map_coordinates(band, nearest, order=int(not is_same_cell), mode=mode)
        for band, mode in ((target.z, "nearest"), (target.support, "constant"))
    )
    off = (nearest - at)[::-1] * np.array([target.lattice.dx, target.lattice.dy])[:, None, None]
    off = off.reshape(2, -1, TILE, nodes.columns // TILE, TILE).mean(axis=(2, 4))
    rounding = windows.datum.invert().rotate(np.concatenate([off, 0 * off[:1]]))[:2]
    own = windows.pad_to_tiles(source.z[None])[0], windows.pad_to_tiles(source.support[None], "constant")[0]
    return own, (z, weight), rounding


def _make_texture(z: Raster, support: Raster) -> RasterStack:
    """Return high-passed slopes, (2, rows, columns), with a mean square near 1 wherever there is any relief."""
    fine = z - blur(z, TEXTURE_SIGMA)
    slopes = np.array(np.gradient(fine)) * (ndimage.minimum_filter(support, 3) > 0.9)
    energy = ndimage.uniform_filter(slopes[0] ** 2 + slopes[1] ** 2, 7)
    usual = np.median(energy[::5, ::5][support[::5, ::5] > 0.9]) if (support[::5, ::5] > 0.9).any() else 0
    return (slopes / np.sqrt(np.maximum(energy, 0) + CONTRAST_FLOOR * usual + 1e-12)).astype(np.float32)


def _correlate_tiles(source: RasterStack, target: RasterStack, rows: Array, columns: Array, centres: Array) -> Array:
    """Return each tile's correlation at every whole shift within RADIUS of its centre, (tiles, north, east)."""
    side, margin = 2 * RADIUS + 1, RADIUS + int(np.abs(centres).max())
    padded = np.pad(target, [(0, 0), (margin, margin), (margin, margin)])
    tiles, patches = (
        np.lib.stride_tricks.sliding_window_view(each, (size, size), (1, 2))  # type: ignore[call-overload]
        for each, size in ((source, TILE), (padded, side + TILE - 1))
    )
    correlations = np.empty((len(rows), side, side), np.float32)

    def correlate(part: slice) -> None:
        row, column = TILE * rows[part], TILE * columns[part]
        # With the tiles on the last axis, each product runs through memory in order.
        own = np.ascontiguousarray(np.moveaxis(tiles[:, row, column], 1, -1)) / TILE**2
        other = patches[:, row + margin - RADIUS + centres[1, part], column + margin - RADIUS + centres[0, part]]
        other = np.ascontiguousarray(np.moveaxis(other, 1, -1))
        total = np.zeros((side, side, len(row)), np.float32)
        for band, up, across in np.ndindex(2, TILE, TILE):
            total += own[band, up, across] * other[band, up : up + side, across : across + side]
        correlations[part] = np.moveaxis(total, -1, 0)

    run_in_slices(correlate, len(rows), side * side)
    return correlations


def _find_candidates(correlations: Array, neighbours: Array, centres: Array) -> tuple[Array, Array]:
    """Return the best peaks of each tile pooled with its neighbours: (2, CANDIDATES, tiles) cells, and their scores."""
    count, side = correlations.shape[:2]
    places, scores = np.empty((2, CANDIDATES, count)), np.empty((CANDIDATES, count))
    alike = (neighbours < count) & (centres[:, np.minimum(neighbours, count - 1)] == centres[:, None]).all(axis=0)
    weights = np.vstack([np.ones(count), alike * [[SIDE_WEIGHT ** (abs(a) + abs(b))] for a, b in _AROUND]])
    weights /= np.sqrt(weights.sum(axis=0) * (1 + 2 * SIDE_WEIGHT) ** 2)  # so that fewer tiles give less
    members = np.vstack([np.arange(count), np.minimum(neighbours, count - 1)])
    pooling = sparse.csr_array(
        (weights.T.ravel().astype(np.float32), members.T.ravel(), len(members) * np.arange(count + 1)), (count, count)
    )

    def find(part: slice) -> None:
        pooled = (pooling[part] @ correlations.reshape(count, -1)).reshape(-1, side, side)
        left, tile = pooled[:, 1:-1, 1:-1].copy(), np.arange(len(pooled))
        for rank in range(CANDIDATES):
            row, column = np.add(np.divmod(left.reshape(len(left), -1).argmax(axis=1), side - 2), 1)
            top = scores[rank, part] = pooled[tile, row, column]
            for axis, (at, up, across) in enumerate(((column, 0, 1), (row, 1, 0))):
                before, after = (pooled[tile, row + sign * up, column + sign * across] for sign in (-1, 1))
                fraction = np.clip((after - before) / np.maximum(2 * (2 * top - before - after), 1e-6), -0.5, 0.5)
                places[axis, rank, part] = centres[axis, part] + at - RADIUS + fraction
            for up, across in [(0, 0), *_AROUND]:
                left[tile, np.clip(row - 1 + up, 0, side - 3), np.clip(column - 1 + across, 0, side - 3)] = -1

    run_in_slices(find, count, side * side // 4)
    return places, scores


def _choose_by_neighbours(places: Array, scores: Array, neighbours: Array) -> tuple[Array, Array]:
    """Return each tile's chosen candidate, and its correlation plus the agreement of its neighbours."""
    count = scores.shape[1]
    places = places.astype(np.float32)
    agreements = [
        np.exp(
            -((places[:, :, None] - places[:, None, :, np.minimum(other, count - 1)]) ** 2).sum(axis=0)
            / (2 * AGREEMENT**2)
        )
        * (other < count)
        for other in neighbours
    ]
    total = scores
    for _ in range(ROUNDS):
        # Each tile shares its belief among its candidates, and keeps some back where none is good.
        odds = np.exp((total - SUPPORT_RAMP[0]) / 0.08)
        belief = (odds / (odds.sum(axis=0) + 1)).astype(np.float32)
        lent = sum(
            np.einsum("abn,bn->an", each, belief[:, np.minimum(other, count - 1)])
            for each, other in zip(agreements, neighbours, strict=True)
        )
        total = scores + NEIGHBOUR_WEIGHT * lent / len(neighbours)
    return total.argmax(axis=0), total.max(axis=0)


def _sum_over_blocks(values: Array, shifts: Array, neighbours: Array, usable: Array) -> Array:
    """Return for each tile the sum of `values` over its block: the usable tiles that join it with like shifts."""
    count = len(values)
    side, tile = np.nonzero(neighbours < count)
    other = neighbours[side, tile]
    moves = np.hypot(*shifts) > MOVING
    joined = (
        usable[tile]
        & usable[other]
        & (moves[tile] == moves[other])
        & (np.hypot(*(shifts[:, tile] - shifts[:, other])) < AGREEMENT)
    )
    links = sparse.coo_array((np.ones(joined.sum()), (tile[joined], other[joined])), (count, count))
    _, blocks = connected_components(links, directed=False)
    return np.bincount(blocks, values)[blocks]
