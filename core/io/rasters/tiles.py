"""Tiles that are cut from one lattice are read here as one band."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from rasterio import Affine, windows
from rasterio.windows import Window

from ...base.arrays import Raster
from ..datasets import Band

OFF_LATTICE = 0.02  # in cells


def group_by_lattice(bands: list[Band]) -> list[list[Band]]:
    """Return the bands in groups that share a CRS and whose cells line up."""
    groups: list[list[Band]] = []
    for band in bands:
        group = next((group for group in groups if _locate_tile(group[0], band)), None)
        if group is None:
            groups.append([band])
        else:
            group.append(band)
    return groups


def _locate_tile(first: Band, other: Band) -> Window | None:
    """Return where `other` lies among the cells of `first`, or None unless it is cut from the same lattice."""
    own, theirs = first.transform, other.transform
    assert own is not None and theirs is not None
    if first.crs is not None and first.crs.is_geographic:  # across the date line
        shift = 360 * np.sign(own.c - theirs.c) if abs(own.c - theirs.c) > 300 else 0
        theirs = Affine.translation(shift, 0) @ theirs
    relative = ~own @ theirs
    column, row = round(relative.c), round(relative.f)
    drift = np.abs([relative.a - 1, relative.b, relative.d, relative.e - 1]).max() * max(other.shape)
    if first.crs != other.crs or max(drift, abs(relative.c - column), abs(relative.f - row)) > OFF_LATTICE:
        return None
    return Window(column, row, other.shape[1], other.shape[0])


def join_tiles(name: str, tiles: list[Band]) -> Band:
    """Return the tiles as one band, to be averaged and reprojected without a seam. In an overlap, the first counts."""
    places = [_locate_tile(tiles[0], tile) for tile in tiles]
    cover = windows.union(places)
    left, top, notes = int(cover.col_off), int(cover.row_off), []
    places = [Window(p.col_off - left, p.row_off - top, p.width, p.height) for p in places if p]

    def strips(wanted: list[Window]) -> Iterator[Raster]:
        parts = [[_intersect_windows(strip, place) for strip in wanted] for place in places]
        readers = [
            tile.strips([_make_relative(place, part) for part in own if part])
            for tile, place, own in zip(tiles, places, parts, strict=True)
        ]
        for index, strip in enumerate(wanted):
            values = np.full((strip.height, strip.width), np.nan, np.float32)
            for tile, reader, own in zip(tiles, readers, parts, strict=True):
                if own[index]:
                    view = values[_make_relative(strip, own[index]).toslices()]
                    np.copyto(view, next(reader), "same_kind", np.isnan(view))
                    if not any(own[index + 1 :]):
                        next(reader, None)  # closes the file, since there may be more tiles than a process can open
                        notes.extend(tile.notes)
            yield values

    transform = tiles[0].transform @ Affine.translation(left, top)
    shape = int(cover.height), int(cover.width)
    return replace(tiles[0], name=name, shape=shape, strips=strips, transform=transform, notes=notes)


def _intersect_windows(first: Window, second: Window) -> Window | None:
    left, top = max(first.col_off, second.col_off), max(first.row_off, second.row_off)
    width = min(first.col_off + first.width, second.col_off + second.width) - left
    height = min(first.row_off + first.height, second.row_off + second.height) - top
    return Window(left, top, width, height) if min(width, height) > 0 else None


def _make_relative(outer: Window, inner: Window) -> Window:
    """Return `inner` with its offsets counted from the corner of `outer`."""
    return Window(inner.col_off - outer.col_off, inner.row_off - outer.row_off, inner.width, inner.height)
