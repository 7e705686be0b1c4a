"""A georeferenced picture is read here, cut down to the ground that it is to cover."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ...base.arrays import Points2, Raster, RasterStack
from ...base.errors import InputError
from ...base.progress import Progress
from ...raster.crs import get_horizontal_crs, is_georeferenced
from ...raster.grid import measure_bounds
from ...raster.reprojection import (
    OutOfRangeError,
    apply_affine,
    approximate_projection,
    find_pixel_window,
    guard_projection,
    transform_points,
)
from ..datasets import Band
from ..options import FileOptions
from ..request import ReadRequest
from .downsampling import check_size, read_averaged, scale_transform
from .gdal import UnrecognisedFormatError, guard_reading, open_raster
from .gdal_band import read_channels, read_placement


@dataclass(frozen=True)
class Orthophoto:
    """An orthophoto holds RGBA pixels, and the UV coordinates of the points that it covers."""

    pixels: RasterStack  # (4, rows, columns), bytes, top row first
    uv: Points2
    notes: list[str]


def read_orthophoto(path: Path, points: Points2, crs: str | None, longest: int, progress: Progress) -> Orthophoto:
    """Return the picture over `points`, which are in `crs`, with no side over `longest` pixels."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give the name of a picture.")
    try:
        file = open_raster(path)
    except UnrecognisedFormatError as error:
        raise InputError(f"{path.name} is not a picture that can be read. Save it as GeoTIFF, PNG or JPEG.") from error
    notes = []
    with file, guard_reading(path):
        transform, picture_crs = read_placement(path, file, ReadRequest.from_options(FileOptions()))
        if transform is None:
            west, south, east, north = measure_bounds(points)
            transform = rasterio.Affine((east - west) / file.width, 0, west, 0, (south - north) / file.height, north)
            notes.append(f"{path.name} does not say where it lies, so it is stretched over the whole terrain.")
        picture_crs = get_horizontal_crs(picture_crs) if picture_crs else None
        if is_georeferenced(picture_crs) and crs is None and picture_crs.is_geographic:  # type: ignore[union-attr]
            raise InputError(
                f"{path.name} is in degrees, and the terrain has no known place. Give it a Coordinate System (--crs)."
            )
        try:
            with guard_projection(path.name, crs):
                places = approximate_projection(lambda knots: transform_points(crs, picture_crs, knots), points)
            window = find_pixel_window(places, transform, file.shape)
        except OutOfRangeError:
            window = None
        if window is None:
            raise InputError(f"{path.name} shows none of the terrain's ground. Choose a picture of the same place.")
        check_size(path.name, window)
        shrink = min(longest / max(window.width, window.height), 1)
        shape = max(round(window.height * shrink), 1), max(round(window.width * shrink), 1)
        pixels = _read_pixels(path, file, window, shape, progress)
    if shrink < 1:
        notes.append(f"{path.name} is averaged down to {shape[1]:,} x {shape[0]:,} pixels.")
    column, row = apply_affine(~scale_transform(transform, window, shape), *places)
    return Orthophoto(pixels, np.array([column / shape[1], 1 - row / shape[0]]), notes)


def _read_pixels(
    path: Path, file: DatasetReader, window: Window, shape: tuple[int, int], progress: Progress
) -> RasterStack:
    """Return `window` averaged down to `shape`, as RGBA bytes, (4, rows, columns). Masked pixels are transparent."""

    def read_channel(index: int) -> Raster:
        def strips(windows: list[Window]) -> Iterator[Raster]:
            for each in windows:
                values = read_channels(file, each)[index].astype(np.float32)
                values[file.dataset_mask(window=each) == 0] = np.nan
                yield values

        return read_averaged(Band(path.name, file.shape, strips), window, shape, progress)

    pixels = np.zeros((4, *shape), np.uint8)
    channels = [read_channel(index) for index in range(len(read_channels(file, Window(0, 0, 1, 1))))]
    known = np.isfinite(channels[0])
    black, white = 0.0, 255.0
    if file.dtypes[0] != "uint8" and known.any():  # satellites fill only a small part of their range
        sample = np.concatenate([values[known][:: known.size // 100_000 + 1] for values in channels])
        black, white = (0.0, 65535.0) if file.driver == "PNG" else np.nanquantile(sample, [0.002, 0.998])
    for index in range(3):
        values = (channels[index % len(channels)] - black) * (255 / ((white - black) or 1))
        pixels[index] = np.clip(np.nan_to_num(values) + 0.5, 0, 255)
    pixels[3] = 255 * known
    return pixels
