"""A raster file's values at the nodes of any grid, read no finer than that grid needs."""

from dataclasses import dataclass

import numpy as np
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.enums import ColorInterp, Resampling
from rasterio.io import DatasetReader
from rasterio.windows import Window
from scipy import ndimage

from ...base.arrays import Array, RasterStack
from ...base.parallel import run_in_slices
from ...raster.crs import is_georeferenced
from ...raster.reprojection import apply_affine, transform_points

KNOTS = 97  # along each side of the table from which a projection is interpolated
CODES_A_NODE = 3  # along each side: how many of a map's cells are read for each node, to find their shares


def project_nodes(nodes: RasterStack, crs: str | None, target: CRS | None) -> RasterStack:
    """Return nodes, (2, rows, columns), in another CRS. It holds across the antimeridian and at the poles."""
    low, high = nodes.min(axis=(1, 2)) - 1e-3, nodes.max(axis=(1, 2)) + 1e-3
    knots = np.reshape(np.meshgrid(*np.linspace(low, high, KNOTS).T), (2, -1))
    table = np.asarray(transform_points(crs, target, knots))
    if np.allclose(table, knots, rtol=0, atol=1e-6):
        return nodes
    is_angle = target is not None and is_georeferenced(target) and target.is_geographic
    if is_angle:
        east, north = np.radians(table)
        table = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    flat, places = nodes.reshape(2, -1), np.empty((2, nodes[0].size))

    def project(part: slice) -> None:
        at = ((flat[:, part] - low[:, None]) / (high - low)[:, None] * (KNOTS - 1))[::-1]
        found = [ndimage.map_coordinates(each.reshape(KNOTS, KNOTS), at, order=1) for each in table]
        if is_angle:
            found = [*np.degrees([np.arctan2(found[1], found[0]), np.arctan2(found[2], np.hypot(*found[:2]))])]
        places[:, part] = found

    run_in_slices(project, flat.shape[1], 3)
    return places.reshape(nodes.shape)


@dataclass(frozen=True)
class Footprint:
    """This tells where a grid's nodes lie in a raster."""

    inside: Array  # the flat indices of the nodes that are on it, or within a cell of it
    at: Array  # (2, those): fractional rows and columns, from the raster's corner
    spacing: float  # of the nodes, in its cells

    @classmethod
    def from_places(cls, places: RasterStack, transform: Affine, shape: tuple[int, int], is_angle: bool) -> "Footprint":
        """Locate `places`, which are in the raster's CRS."""
        x, y = places
        if is_angle:
            middle = (transform @ (shape[1] / 2, shape[0] / 2))[0]
            x = middle + (x - middle + 180) % 360 - 180
        at = np.array(apply_affine(~transform, x, y))[::-1]
        row, column = (size // 2 for size in x.shape)
        steps = [at[:, row, column] - at[:, row - 1, column], at[:, row, column] - at[:, row, column - 1]]
        # At a pole, a step goes through any number of meridians.
        lengths = [np.hypot(*each) for each in steps] + ([np.abs(steps)[:, 0].max() * 1.5] if is_angle else [])
        spacing, flat = float(min(lengths)), at.reshape(2, -1)
        reach = max(spacing, 1)
        inside = np.flatnonzero(((flat > -reach) & (flat < np.array(shape)[:, None] + reach)).all(axis=0))
        return cls(inside, flat[:, inside], spacing)

    def scale(self, rows: float, columns: float) -> "Footprint":
        """Return the footprint on an overview that has these shares of the raster's rows and columns."""
        return Footprint(self.inside, self.at * np.array([[rows], [columns]]), self.spacing * min(rows, columns))

    def find_window(self, shape: tuple[int, int]) -> Window | None:
        """Return the cells that the nodes need, or None if they need none."""
        if not len(self.inside):
            return None
        margin = np.ceil(max(self.spacing, 1))
        top, left = np.clip(np.floor(self.at.min(axis=1) - margin), 0, shape).astype(int)
        bottom, right = np.clip(np.ceil(self.at.max(axis=1) + margin), 0, shape).astype(int)
        return Window(left, top, right - left, bottom - top) if bottom > top and right > left else None


def read_window(file: DatasetReader, window: Window, shrink: float, bands: int, is_coded: bool = False) -> RasterStack:
    """Return the first `bands`, or a palette's colours, as float32 with NaN for a void; `shrink` times as coarse."""
    shape = tuple(max(round(side / max(shrink, 1)), 1) for side in (window.height, window.width))
    has_palette = file.colorinterp[0] == ColorInterp.palette and not is_coded
    how = Resampling.nearest if is_coded or has_palette else Resampling.average
    indexes = list(range(1, bands + 1)) if file.count >= bands else [1]
    values = file.read(indexes, window=window, out_shape=(len(indexes), *shape), resampling=how)
    if has_palette:
        values = np.array(list(file.colormap(1).values()), np.uint8).T[:3].take(values[0], axis=1, mode="clip")
    values = values.astype(np.float32)
    values[:, file.dataset_mask(window=window, out_shape=shape) == 0] = np.nan
    return values


def add_samples(totals: RasterStack, values: RasterStack, window: Window, footprint: Footprint) -> None:
    """Add a window's `values` at the nodes to `totals`, (bands + 1, rows, columns), whose last band is their weight.

    Beside the window the weight falls to 0 within a cell, so that tiles which meet add up to a bilinear surface.
    """
    known = np.isfinite(values[0])
    bands = [*np.where(known, values, 0), known.astype(np.float32)]
    scale = np.array([[known.shape[0] / window.height], [known.shape[1] / window.width]])
    flat = totals.reshape(len(totals), -1)

    def add(part: slice) -> None:
        at = (footprint.at[:, part] - np.array([[window.row_off], [window.col_off]])) * scale - 0.5
        found = [ndimage.map_coordinates(band, at, order=1, mode="grid-constant") for band in bands]
        # A grey picture's one band stands for all three.
        flat[:, footprint.inside[part]] += found[:-1] * ((len(flat) - 1) // len(values)) + found[-1:]

    run_in_slices(add, len(footprint.inside), 2)


def to_means(totals: RasterStack) -> RasterStack:
    """Return the bands of `add_samples` as means, with NaN where less than half a cell was known."""
    return totals[:-1] / np.where(totals[-1] >= 0.45, totals[-1], np.float32(np.nan))
