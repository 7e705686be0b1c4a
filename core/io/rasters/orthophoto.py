"""Georeferenced pictures are found and read here, without the collar that a mosaic has around its picture."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from rasterio import Affine
from rasterio.io import DatasetReader
from rasterio.windows import Window
from scipy import ndimage

from ...base.arrays import Raster, RasterStack
from ...base.errors import InputError
from ...raster.crs import get_horizontal_crs, is_georeferenced
from ...raster.grid import Bounds, measure_bounds
from ...raster.reprojection import OutOfRangeError, get_cell_bounds, guard_projection, sample_box, transform_points
from ..archives import is_archive, unpack
from ..file_types import read_magic
from ..options import FileOptions
from ..request import ReadRequest
from .downsampling import check_size
from .gdal import UnrecognisedFormatError, guard_reading, open_raster
from .gdal_band import read_placement
from .land_cover import find_legend
from .sampling import Footprint, add_samples, project_nodes, read_window

PICTURE_EXTENSIONS = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".jp2", ".webp")
COLLAR_NOISE = 6  # of 255: how far JPEG moves a flat colour
COLLAR_FRINGE = 3  # pixels beside a collar, into which it has bled


@dataclass(frozen=True)
class RasterSource:
    """This is a picture or a map, in a file or online, that can be read at any nodes."""

    name: str
    cell: float  # metres
    bounds: Bounds  # in the terrain's coordinate system
    white: float | None  # the value of full brightness, or None where only the pixels can tell
    add: Callable[[RasterStack, RasterStack], None]  # given totals and nodes, does as `add_samples`
    notes: tuple[str, ...] = ()


def open_source(
    path: Path,
    crs: str | None,
    ground: Bounds,
    read: Callable[[DatasetReader, Window, float], RasterStack],
) -> RasterSource | None:
    """Return a file as a source, or None if it lies far from `crs`. `read` gives a window so many times as coarse.

    One that has no place is stretched over `ground`.
    """
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give the name of a picture.")
    try:
        file = open_raster(path)
    except UnrecognisedFormatError as error:
        raise InputError(f"{path.name} is not a picture that can be read. Save it as GeoTIFF, PNG or JPEG.") from error
    with file, guard_reading(path):
        transform, own = read_placement(path, file, ReadRequest.from_options(FileOptions()))
        shape, notes = file.shape, []
        white = 255.0 if file.dtypes[0] == "uint8" else 65535.0 if file.driver == "PNG" else None
    if transform is None:
        west, south, east, north = ground
        transform = Affine((east - west) / shape[1], 0, west, 0, (south - north) / shape[0], north)
        notes.append(f"{path.name} does not say where it lies, so it is stretched over the whole terrain.")
    own = get_horizontal_crs(own) if own else None
    is_angle = own is not None and is_georeferenced(own) and own.is_geographic
    if is_angle and crs is None:
        raise InputError(
            f"{path.name} is in degrees, and the terrain has no known place. Give it a Coordinate System (--crs)."
        )
    try:
        with guard_projection(path.name, crs):
            middle = np.reshape(ground, (2, 2)).mean(axis=0)[:, None, None]
            unit = middle + np.mgrid[:3, :3][::-1]
            cell = 1 / Footprint.from_places(project_nodes(unit, crs, own), transform, shape, is_angle).spacing
    except OutOfRangeError:
        return None
    try:
        with guard_projection(path.name, crs):
            bounds = measure_bounds(transform_points(own, crs, sample_box(get_cell_bounds(transform, shape))))
    except OutOfRangeError:  # a continent, or the world
        bounds = (-np.inf, -np.inf, np.inf, np.inf)

    def add(totals: RasterStack, nodes: RasterStack) -> None:
        with guard_projection(path.name, crs):
            footprint = Footprint.from_places(project_nodes(nodes, crs, own), transform, shape, is_angle)
        if (window := footprint.find_window(shape)) is not None:
            check_size(path.name, window)
            with open_raster(path) as file, guard_reading(path):
                add_samples(totals, read(file, window, footprint.spacing), window, footprint)

    return RasterSource(path.name, cell, bounds, white, add, tuple(notes))


def open_picture(path: Path, crs: str | None, ground: Bounds) -> RasterSource | None:
    """Return a file as `open_source` does, with a note if it seems to be a map of land cover."""
    if (source := open_source(path, crs, ground, read_colours)) is None:
        return None
    with open_raster(path) as file, guard_reading(path):
        is_map = find_legend(file) is not None
    note = f"{path.name} seems to be a map of land cover. Land Cover (--cover) makes forest and water of it."
    return replace(source, notes=(*source.notes, note)) if is_map else source


def read_colours(file: DatasetReader, window: Window, shrink: float) -> RasterStack:
    """Return red, green and blue, or grey alone, with NaN where the picture is masked or is only its collar."""
    values = read_window(file, window, shrink, 3)
    corners = [Window(column, row, 1, 1) for column in (0, file.width - 1) for row in (0, file.height - 1)]
    top = float(np.iinfo(file.dtypes[0]).max) if np.dtype(file.dtypes[0]).kind in "iu" else None
    noise = COLLAR_NOISE if file.dtypes[0] == "uint8" else 0
    seen = [read_window(file, corner, 1, 3).ravel() for corner in corners]
    # Only where a corner is of that colour, so that snow and dark water at the edge stay.
    for level in [each for each in (0.0, top) if each is not None]:
        if any(np.abs(corner - level).max() <= noise for corner in seen):
            values[:, _find_collar(values, level, noise)] = np.nan
    return values


def _find_collar(values: RasterStack, level: float, noise: float) -> Raster:
    """Return the pixels of one flat colour that are joined to the edge, with their fringe."""
    flat = (np.abs(values - level) <= noise).all(axis=0)
    labels = ndimage.label(ndimage.minimum_filter(flat, 3))[0]
    at_edge = np.zeros(labels.max() + 1, bool)
    at_edge[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = True
    at_edge[0] = False
    return ndimage.maximum_filter(at_edge[labels], 3 + 2 * COLLAR_FRINGE)


def unpack_pictures(path: Path, folder: Path) -> list[Path]:
    """Return the georeferenced colour pictures in an archive, which is unpacked into `folder`; or else the file."""
    if not path.is_file() or not is_archive(path, read_magic(path)):
        return [path]
    folder.mkdir()
    members = [
        each for each in sorted(unpack(path, folder, lambda _: True)) if each.suffix.lower() in PICTURE_EXTENSIONS
    ]
    return [each for each in members if not _shows_heights(each) and _is_orthophoto(each)]


def _shows_heights(path: Path) -> bool:
    """Return whether a picture's name says that it shows the heights, and not the ground."""
    return any(
        word in path.stem.lower() for word in ("browse", "thumb", "preview", "shade", "relief", "quicklook", "_ql")
    )


def _is_orthophoto(path: Path) -> bool:
    try:
        with open_raster(path) as file, guard_reading(path):
            is_colour = file.count >= 3 and file.dtypes[0] in ("uint8", "uint16")
            return is_colour and read_placement(path, file, ReadRequest.from_options(FileOptions()))[0] is not None
    except InputError:
        return False
