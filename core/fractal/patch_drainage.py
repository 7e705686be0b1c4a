"""Patches are made to drain here: a stream that enters a hole leaves it, and a closed basin stays closed."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster
from ..base.parallel import start_in_background
from ..raster.depressions import STEPS, Basins, Neighbours
from ..raster.smoothing import dilate

WIDE_HOLE, NARROW_HOLE = 10, 3  # nodes from the middle to the edge; a narrower hole dams no stream that shows
WIDE_MARGIN, NARROW_MARGIN = 5, 2  # nodes of known ground that show where streams come and go
DEEPEST_CUT = 0.6  # in the rise of the usual slope over a hole's radius; a higher dam is a crater's rim
CLOSED_GROUND = 0.2  # the share of the known ground around a hole that is ponded, whatever the patch is
POND_DEPTH = 0.3  # of the usual rise from node to node
PITTED_MARGIN, PIT_DEPTH = 20, 0.1  # nodes around a wide hole, and of the usual rise
PITTED_GROUND = 0.055  # the share of that under ponds: eroded land has up to 0.05 even in SRTM, and the Moon 0.2
SILTING = 0.5  # the share of a pond's depth that is filled, before its dam is cut
# Of the deepest, by round. Shallow cuts come first, and the last two take out what rounding has left.
CUTS = 0.08, 0.2, 0.5, 1.0, 1.0, 0.08
SILTED_BEFORE = 0, 2  # those rounds. Silt is cheaper than a gorge through the wrong ridge
BANK = 0.5, 0.5  # inside the edge, for finding the way only: its slope in usual ones, and its width in radii
VALLEY_SIDES, SILT_SIDES, EDGE_SIDES = 1.0, 0.5, 2.0  # in usual slopes
ROUNDING, ROUNDING_TRIES = 4, 3  # passes of smoothing, and tries to reach the depth in spite of them
NOTCH = 0.1  # of the usual rise: how far a bed may lie under the rounded floor. More would show as a slot


def drain_patches(z: Raster, free: Raster) -> Array:
    """Return the metres to add at the `free` nodes of `z`, in their order, so that they dam no stream."""
    change, (holes, count) = np.zeros(z.shape, np.float32), ndimage.label(free, np.ones((3, 3)))
    radii, kinds = np.sqrt(np.bincount(holes[free], minlength=1) / np.pi), np.zeros(count + 1, np.int8)
    for kind, reach in enumerate((NARROW_HOLE, WIDE_HOLE), 1):
        kinds[holes[~dilate(~free, reach)]] = kind
    kinds = kinds.take(holes)

    def drain(movable: Raster, is_wide: bool) -> None:
        if not movable.any():
            return
        used = dilate(movable, WIDE_MARGIN if is_wide else NARROW_MARGIN) & np.isfinite(z)
        exits, groups = _find_exits(z, used), ndimage.label(used, np.ones((3, 3)))[0]
        used[used] = np.isin(groups[used], groups[exits])  # the others lie in a closed basin
        if used.any():
            nodes, ground, own = Neighbours.from_mask(used, exits), z[used], movable[used]
            drained = _drain(nodes, ground, radii[holes[used]] * own, groups[used].astype(np.intp), is_wide)
            change[used & movable] = (drained - ground)[own]

    narrow = start_in_background(lambda: drain(kinds == 1, False))
    drain(_leave_out_pitted(z, free, kinds == 2), True)
    narrow.result()
    return change[free]


def _leave_out_pitted(z: Raster, free: Raster, holes: Raster) -> Raster:
    """Return the `holes` without those among dunes, craters or sinkholes, where the known ground does not drain."""
    if not holes.any():
        return holes
    near = dilate(holes, PITTED_MARGIN)
    used, (groups, count) = near & ~free & np.isfinite(z), ndimage.label(near)
    if not used.any():
        return holes
    nodes, ground, own = Neighbours.from_mask(used, _find_border(used)), z[used], groups[used]
    sizes = np.maximum(np.bincount(own, minlength=count + 1), 1)
    rise = np.bincount(own, _measure_rise(nodes, ground), count + 1) / sizes
    is_pond = Basins.find(nodes, ground).measure_ponds(ground) > PIT_DEPTH * rise[own]
    kept = holes.copy()
    kept[holes] = (np.bincount(own, is_pond, count + 1) < PITTED_GROUND * sizes)[groups[holes]]
    return kept


def _measure_rise(nodes: Neighbours, z: Array) -> Array:
    return np.hypot(z - z[nodes.table[0]], z - z[nodes.table[1]])


def _find_border(used: Raster) -> Raster:
    return used & dilate(np.pad(~used, 1, constant_values=True), 1)[1:-1, 1:-1]


def _find_exits(z: Raster, used: Raster) -> Raster:
    """Return the `used` nodes whose steepest way down leads out of them, into a void or off the map."""
    row, column = np.nonzero(_find_border(used))
    padded, is_inside = np.pad(z, 1, constant_values=np.nan), np.pad(used, 1)
    around = [(row + 1 + up, column + 1 + across) for up, across in STEPS]
    drops = np.array([(z[row, column] - padded[at]) / np.hypot(*step) for at, step in zip(around, STEPS, strict=True)])
    drops, inside = np.nan_to_num(drops, nan=np.inf), np.array([is_inside[at] for at in around])
    exits = np.zeros_like(used)
    exits[row, column] = np.where(inside, -np.inf, drops).max(axis=0) >= np.where(inside, drops, 0).max(axis=0)
    return exits


def _drain(nodes: Neighbours, z: Array, radii: Array, groups: Array, is_wide: bool) -> Array:
    """Return the drained heights. `radii` is that of each node's hole in nodes, and 0 on known ground."""
    is_free = radii > 0
    counts = np.maximum(np.bincount(groups, ~is_free), 1)

    def average_known(values: Array) -> Array:
        return (np.bincount(groups, values * ~is_free) / counts).astype(np.float32)[groups]

    rise = average_known(_measure_rise(nodes, z))
    # Changes fade out towards the hole's edge, and streams are led away from it, or they would run along it as slots.
    room = -_spread(nodes, np.where(is_free, -np.inf, 0).astype(np.float32), rise, is_free, -np.inf)
    reach = (DEEPEST_CUT * radii * rise).astype(np.float32)
    bank = (BANK[0] * np.maximum(BANK[1] * radii * rise - room, 0)).astype(np.float32)
    basins = Basins.find(nodes, z + bank, reach)
    lowest = basins.measure_ponds(z)
    is_free = is_free & (average_known(lowest > POND_DEPTH * rise) < CLOSED_GROUND)
    reach *= is_free

    def widen(depth: Array, sides: float, tries: int) -> Array:
        """Return a valley with rounded floor and shoulders that is `depth` deep, as far as the edge leaves room."""
        depth = deeper = (depth * is_free).astype(np.float32)
        for _ in range(tries):
            wide = np.minimum(_spread(nodes, deeper, sides * rise, is_free, 0), EDGE_SIDES * room)
            for _ in range(ROUNDING if is_wide else 1):
                wide = (wide + sum(wide.take(row) for row in nodes.table[[0, 1, 4, 5]])) / 5 * is_free
            deeper = np.minimum(deeper + np.maximum(depth - wide, 0), depth + rise) * (depth > 0)
        return wide + np.clip(depth - wide, 0, NOTCH * rise if is_wide else np.inf)

    for index, share in enumerate(CUTS if is_wide else (1.0,)):
        if is_wide and index in SILTED_BEFORE:
            ponds = Basins.find(nodes, z).measure_ponds(z)
            floor = 0 if index else lowest
            # A pond that is deeper than any cut could empty is a real basin.
            z = z + widen((ponds < reach) * (floor + SILTING * (ponds - floor)), SILT_SIDES, 1)
        raised = bank * np.float32(min(2 * share, 1))
        basins = Basins.find(nodes, z + raised, reach * np.float32(share)) if is_wide else basins
        pits = np.flatnonzero((nodes.descend(z) == np.arange(len(z))) & ~nodes.is_exit)
        spill = basins.spill[basins.labels[pits]]
        can_drain = spill - z[pits] < 3 * rise[pits]
        if is_wide and share > CUTS[1]:  # a puddle is not worth a gorge
            can_drain &= ponds[pits] > POND_DEPTH * rise[pits]
        cut = basins.breach(z, pits[can_drain], np.maximum(z[pits], spill)[can_drain], raised)
        z = z - widen(cut, VALLEY_SIDES, ROUNDING_TRIES if is_wide else 1)
    return z


def _spread(nodes: Neighbours, values: Array, loss: Array, is_free: Array, least: float) -> Array:
    """Return the highest of the cones that stand on `values` and fall by `loss` a node, over the free nodes."""
    values, front = values.copy(), np.flatnonzero(values > least)
    while len(front):
        changed = np.zeros(len(values), bool)
        for row, step in zip(nodes.table, STEPS, strict=True):
            beside, offered = row[front], values[front] - loss[front] * np.float32(np.hypot(*step))
            takes = (offered > np.maximum(values[beside], least)) & is_free[beside]
            values[beside[takes]], changed[beside[takes]] = offered[takes], True
        front = np.flatnonzero(changed)
    return values
