"""Eroded detail is made here in overlapping tiles, only where it is needed, and read back at any place."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster
from ..base.parallel import MAX_THREADS
from ..raster.smoothing import fill_nodata, smoothstep
from .amplification import Detail, amplify
from .character import Character
from .options import RefineOptions

TILE_NODES = 480  # across a tile; more no longer fit the processor's cache
BLEND, MARGIN = 1, 4  # coarse cells beyond a tile: over which it fades, and that are eroded with it


def erode_at(z: Raster, character: Character, options: RefineOptions, places: Array, factor: int) -> Detail:
    """Return the detail of `z` at `places`, (2, n) as rows and columns, on the lattice of `factor`."""
    fields = np.zeros((4, places.shape[1]), np.float32)
    if not places.shape[1]:
        return Detail(*fields[:3])
    cells = np.subtract(z.shape, 1)
    sizes = -(-cells // -(-cells // max(TILE_NODES // factor, 8 * BLEND)))
    counts = -(-cells // sizes)
    # A place near a tile's side belongs to the tile beyond it too.
    first, last = (
        np.clip((places + by) // sizes[:, None], 0, counts[:, None] - 1).astype(np.int32) for by in (-BLEND, BLEND)
    )
    differs = first != last
    members = [np.arange(places.shape[1]), *map(np.flatnonzero, (differs[0], differs[1], differs[0] & differs[1]))]
    pairs = (first, first), (last, first), (first, last), (last, last)
    tiles = np.concatenate([a[0, at] * counts[1] + b[1, at] for at, (a, b) in zip(members, pairs, strict=True)])
    order = np.argsort(tiles, kind="stable")
    numbers, starts = np.unique(tiles[order], return_index=True)
    groups = np.split(np.concatenate(members)[order], starts[1:])
    wide = MARGIN, MARGIN + int(sizes.max())
    ground = np.pad(fill_nodata(z), wide, "reflect", reflect_type="odd")
    character = character.map(lambda raster: np.pad(raster, wide, "edge"))
    # Water leaves at the ground's own edge, whatever is made up beyond it.
    character.sinks[np.pad(np.zeros(z.shape, bool), wide, constant_values=True)] = True

    def erode_tile(number: int, at: Array) -> Array:
        index = np.array(divmod(number, counts[1]))
        start, own = index * sizes, places[:, at]
        low = np.maximum(np.floor(own.min(axis=1)).astype(int), start)
        high = np.minimum(np.ceil(own.max(axis=1)).astype(int), start + sizes)
        window = tuple(slice(a, max(a, b) + 2 * MARGIN + 1) for a, b in zip(low, high, strict=True))
        local = character.map(lambda raster: raster[window])
        made = amplify(ground[window], local, factor, options, (int(low[0]), int(low[1])))
        weight = np.ones(len(at), np.float32)
        for along, begin, size, count, place in zip(own, start, sizes, counts, index, strict=True):
            weight *= smoothstep(along - begin, -BLEND, BLEND) if place else 1
            weight *= smoothstep(begin + size - along, -BLEND, BLEND) if place < count - 1 else 1
        nodes = (own - low[:, None] + MARGIN) * factor
        read = [ndimage.map_coordinates(each, nodes, order=1, mode="nearest") for each in vars(made).values()]
        return weight * np.array([*read, np.ones_like(weight)])

    with ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS)) as pool:
        for at, values in zip(groups, pool.map(erode_tile, numbers, groups), strict=True):
            fields[:, at] += values
    return Detail(*(fields[:3] / fields[3]))
