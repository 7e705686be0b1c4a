"""The band of heights in a file that GDAL reads."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ..errors import InputError
from ..georef import parse_crs
from ..grid import Array
from ..request import Request
from ..units import unit_named
from .columns import column_called, named_roles
from .contents import Band
from .gdal import open_raster, reading
from .netcdf import runs_east_downwards
from .pictures import as_heights, tile_place
from .sidecars import crs_beside, text_of, world_beside

HEIGHTMAP_TAG = "TERRALAPSE_HEIGHTMAP"
PICTURES = ("GTiff", "PNG", "JPEG", "WEBP", "JP2OpenJPEG", "BMP")
_WHITE = {"uint8": 255.0, "uint16": 65535.0}


def read_raster(path: Path, request: Request) -> Band:
    layer = _layer(path, request.options.columns)
    with open_raster(path, layer) as file, reading(path):
        _check(path, file)
        coloured = _is_coloured(file) or request.options.colours != "none"
        colours = request.options.colours

        def strips(windows: list[Window]) -> Iterator[Array]:
            with open_raster(path, layer) as again:
                for window in windows:
                    with reading(path):
                        values = _values(path, again, window, colours if coloured else None)
                    yield values

        transform, crs = place_of(path, file, request)
        if runs_east_downwards(path, layer) and transform:
            transform = Affine(0, 1, 0, 1, 0, 0) @ transform
        band = Band(path.name, file.shape, strips, transform, crs)
        if colours != "none":
            transform, crs = (transform, crs) if transform else tile_place(path, file.shape)
            return replace(band, transform=transform, crs=crs, unit=1.0)
        if file.count > 2 and not coloured:
            band.notes.append(f"It has {file.count} bands. The first is taken to be the heights.")
        white = _WHITE.get(file.dtypes[0]) if file.driver in PICTURES else None
        up = -1 if file.tags(1).get("positive", "").lower() == "down" else 1
        band = replace(band, nodata=file.nodata, scale=up * file.scales[0], offset=up * file.offsets[0], white=white)
        return _as_exported(replace(band, unit=_unit(path, file)), file.tags().get(HEIGHTMAP_TAG))


def place_of(path: Path, file: DatasetReader, request: Request) -> tuple[Affine | None, CRS | None]:
    transform, crs = None if file.transform.is_identity else file.transform, file.crs or None
    if file.driver in PICTURES and (crs is None or transform is None):
        transform = world_beside(path) or transform
    if crs is None and transform is not None:
        in_degrees = any(key.endswith("#units") and unit.startswith("degree") for key, unit in file.tags().items())
        crs = crs_beside(path, request) or (parse_crs("degrees") if in_degrees else None)
    return transform, crs if transform else None


def _layer(path: Path, typed: str) -> str | None:
    """The variable with the heights, in a netCDF file that has several."""
    with open_raster(path) as file:
        names = [name.rpartition(":")[2] for name in file.subdatasets] if not file.count else []
        if file.count:
            return None
        if names and file.driver == "GPKG":
            raise InputError(f"{path.name} holds the rasters {', '.join(names)}. Export the heights as a GeoTIFF.")
    index = column_called(path.name, names, len(names), typed) if typed else named_roles(names).get("height")
    if index is None or '"' in str(path):
        raise InputError(f"{path.name} holds the layers {', '.join(names)}. Name the heights in Columns (--columns).")
    return names[index]


def _check(path: Path, file: DatasetReader) -> None:
    if "TERRALAPSE_DTPM" in file.tags():
        raise InputError(f"{path.name} is an exported DTPM, which holds motions and not heights. Choose a survey.")
    if file.dtypes[0].startswith("complex"):
        raise InputError(f"{path.name} holds complex numbers, not heights. Choose the elevation file (DTM or DEM).")
    # GDAL pads some raw formats with zeros.
    needed = file.width * file.height * file.count * np.dtype(file.dtypes[0]).itemsize
    start = re.search(r"StartByte\s*=\s*(\d+)", text_of(path)) if file.driver == "ISIS3" else None
    attached = start is not None and int(start[1]) > 1
    needed += int(start[1]) - 1 if start else 0
    if (attached or file.driver in ("ENVI", "EHdr", "BT", "SAGA")) and path.stat().st_size < needed:
        raise InputError(f"{path.name} is cut short: its header announces {needed:,} bytes. Download it again.")


def _is_coloured(file: DatasetReader) -> bool:
    bytes_in_threes = file.count >= 3 and file.dtypes[0] == "uint8"
    return bytes_in_threes or file.colorinterp[0] in (ColorInterp.red, ColorInterp.palette)


def _values(path: Path, file: DatasetReader, window: Window, colours: str | None) -> Array:
    if colours is None:
        values = file.read(1, window=window, out_dtype=np.result_type(file.dtypes[0], np.float32))
    else:
        values = as_heights(path.name, channels_of(file, window), colours)
    if not {MaskFlags.all_valid, MaskFlags.nodata} & set(file.mask_flag_enums[0]):
        values[file.read_masks(1, window=window) == 0] = np.nan
    return values


def channels_of(file: DatasetReader, window: Window) -> Array:
    """Red, green and blue, or grey alone: (channels, rows, columns)."""
    if file.colorinterp[0] != ColorInterp.palette:
        return file.read([1, 2, 3] if file.count >= 3 else [1], window=window)
    palette = np.array(list(file.colormap(1).values()), np.uint8).T[:3]
    return palette.take(file.read(1, window=window), axis=1, mode="clip")


def _unit(path: Path, file: DatasetReader) -> float | None:
    if file.driver == "PDS":
        entry = re.search(r"^\s*UNIT\s*=\s*\"?(\w+)", text_of(path), re.M)
        return unit_named(entry[1]) if entry else None
    return unit_named(file.units[0])


def _as_exported(band: Band, tag: str | None) -> Band:
    """A heightmap that we wrote knows its size and place."""
    if tag is None:
        return band
    try:
        about = json.loads(tag)
        lowest, highest = float(about["lowest"]), float(about["highest"])
        if list(band.shape) != about["shape"] or band.white is None:  # edited since
            return band
        transform, crs = Affine(*map(float, about["transform"])), parse_crs(about["crs"])
    except (ValueError, KeyError, TypeError, AttributeError):
        return band
    return replace(band, transform=transform, crs=crs, scale=(highest - lowest) / band.white, offset=lowest, unit=1.0)
