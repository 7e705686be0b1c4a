"""The band of heights is found here in a file that GDAL reads."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ...base.arrays import Raster, RasterStack
from ...base.dates import EpochDate
from ...base.errors import InputError
from ...base.units import parse_unit
from ...raster.crs import parse_crs
from ..datasets import Band
from ..request import ReadRequest
from ..sidecars import read_prj, read_sidecar, read_world_file
from ..tables.columns import find_named_roles
from .gdal import guard_reading, open_raster
from .heightmaps import HEIGHTMAP_TAG, decode_heights, locate_web_tile
from .netcdf import choose_variables, convert_axes_to_metres, is_transposed, undo_longitude_wrap
from .time_axis import has_steps, read_band_dates

PICTURES = ("GTiff", "PNG", "JPEG", "WEBP", "JP2OpenJPEG", "BMP")
_WHITE = {"uint8": 255.0, "uint16": 65535.0}


def read_raster(path: Path, request: ReadRequest) -> Band:
    """Return the band of heights with its georeference, scale and unit. Its values are read later."""
    layers = _choose_layers(path, request.options.columns)
    bands = [band for layer, date in layers.items() for band in _read_layer(path, layer, date, request)]
    return replace(bands[0], series=tuple(bands), notes=list(bands[0].notes)) if len(bands) > 1 else bands[0]


def _read_layer(path: Path, layer: str | None, date: EpochDate | None, request: ReadRequest) -> list[Band]:
    """Return a band for each date in a file or in one of its variables, or else its first band alone."""
    with open_raster(path, layer) as file, guard_reading(path):
        _check_raster(path, file)
        colours = request.options.colours if _is_coloured(file) or request.options.colours != "none" else None

        def read_strips(index: int, windows: list[Window]) -> Iterator[Raster]:
            with open_raster(path, layer) as again:
                for window in windows:
                    with guard_reading(path):
                        values = _read_values(path, again, index, window, colours)
                    yield values

        transform, crs = read_placement(path, file, request)
        notes: list[str] = []
        if is_transposed(path, layer) and transform:
            transform = Affine(0, 1, 0, 1, 0, 0) @ transform
        if transform and file.driver == "netCDF":
            transform, crs = convert_axes_to_metres(file, undo_longitude_wrap(path, file, transform, notes), crs)
        band = Band(path.name, file.shape, partial(read_strips, 1), transform, crs, notes=notes)
        if request.options.colours != "none":
            transform, crs = (transform, crs) if transform else locate_web_tile(path, file.shape)
            return [replace(band, transform=transform, crs=crs, unit=1.0)]
        dates = None if colours or date else read_band_dates(file)
        indices = range(file.count) if dates or (has_steps(file) and not date) else [_choose_band(file, request)]
        if file.count - len(_find_alpha(file)) > 1 and not colours and len(indices) == 1:
            which = file.descriptions[indices[0]] if indices[0] else "The first"
            band.notes.append(
                f"It has {file.count} bands. {which or f'Band {indices[0] + 1}'} is taken to be the heights."
            )
        band = replace(
            band,
            white=_WHITE.get(file.dtypes[0]) if file.driver in PICTURES else None,
            unit=_read_unit(path, file),
            is_depth=_holds_depths(file),
            is_picture=bool(colours) and not _is_grey(file),
        )
        bands = [
            replace(
                band,
                strips=partial(read_strips, index + 1),
                nodata=file.nodatavals[index],
                scale=file.scales[index],
                offset=file.offsets[index],
                notes=list(band.notes),
                date=dates[index] if dates else date,
            )
            for index in indices
        ]
        return [_apply_heightmap_tag(each, file.tags().get(HEIGHTMAP_TAG)) for each in bands]


def read_placement(path: Path, file: DatasetReader, request: ReadRequest) -> tuple[Affine | None, CRS | None]:
    """Return the geotransform and the CRS, from the file or its sidecars. Either is None if it is not given."""
    transform, crs = None if file.transform.is_identity else file.transform, file.crs or None
    if file.driver in PICTURES and (crs is None or transform is None):
        transform = read_world_file(path) or transform
    if crs is None and transform is not None:
        in_degrees = any(key.endswith("#units") and unit.startswith("degree") for key, unit in file.tags().items())
        crs = read_prj(path, request) or (parse_crs("degrees") if in_degrees else None)
    return transform, crs if transform else None


def _choose_layers(path: Path, requested: str) -> dict[str | None, EpochDate | None]:
    """Return the variables with the heights in a netCDF file that has several, by date. Any other file gives None."""
    with open_raster(path) as file:
        names = [name.rpartition(":")[2] for name in file.subdatasets] if not file.count else []
        if file.count:
            return {None: None}
        if names and file.driver == "GPKG":
            raise InputError(f"{path.name} holds the rasters {', '.join(names)}. Export the heights as a GeoTIFF.")
    found = choose_variables(path.name, names, requested)
    if not found or '"' in str(path):
        raise InputError(f"{path.name} holds the layers {', '.join(names)}. Name the heights in Columns (--columns).")
    return dict(found.items())


def _choose_band(file: DatasetReader, request: ReadRequest) -> int:
    """Return the index of the band that Columns names, or else of the one whose name says heights, or else 0."""
    names = [(each or "").casefold() for each in file.descriptions]
    if (asked := request.options.columns.strip().casefold()) and asked in names:
        return names.index(asked)
    return find_named_roles([re.sub(r".*(band|value|uncertain).*", "", each) for each in names]).get("height", 0)


def _check_raster(path: Path, file: DatasetReader) -> None:
    """Raise InputError if the file holds no heights, or is shorter than its header says."""
    if "TERRALAPSE_DTPM" in file.tags():
        raise InputError(f"{path.name} is an exported DTPM, which holds motions and not heights. Choose a survey.")
    if file.dtypes[0].startswith("complex"):
        raise InputError(f"{path.name} holds complex numbers, not heights. Choose the elevation file (DTM or DEM).")
    # GDAL pads some raw formats with zeros.
    needed = file.width * file.height * file.count * np.dtype(file.dtypes[0]).itemsize
    start = re.search(r"StartByte\s*=\s*(\d+)", read_sidecar(path)) if file.driver == "ISIS3" else None
    attached = start is not None and int(start[1]) > 1
    needed += int(start[1]) - 1 if start else 0
    if (attached or file.driver in ("ENVI", "EHdr", "BT", "SAGA")) and path.stat().st_size < needed:
        raise InputError(f"{path.name} is cut short: its header announces {needed:,} bytes. Download it again.")


def _is_coloured(file: DatasetReader) -> bool:
    bytes_in_threes = file.count >= 3 and file.dtypes[0] == "uint8"
    return bytes_in_threes or file.colorinterp[0] in (ColorInterp.red, ColorInterp.palette)


def _is_grey(file: DatasetReader) -> bool:
    """Return whether a picture's colours are all grey, as in a heightmap that was saved in colour."""
    rows, columns = file.shape
    channels = read_channels(file, Window(0, rows // 2, columns, 1))
    return bool((channels == channels[0]).all())


def _find_alpha(file: DatasetReader) -> list[int]:
    """Return the number of the alpha band, in a list of one or none."""
    return [index for index, kind in zip(file.indexes, file.colorinterp, strict=True) if kind == ColorInterp.alpha][:1]


def _holds_depths(file: DatasetReader) -> bool:
    """Return whether the values count downwards: as the file says, or as its name for them and their sign show."""
    tags = file.tags(1)
    if direction := tags.get("positive", "").lower():
        return direction == "down"
    names = [tags.get(key, "") for key in ("standard_name", "long_name", "NETCDF_VARNAME")] + [file.descriptions[0]]
    # Not a layer's thickness, such as that of snow.
    if not any(re.search(r"(?<!snow.)depth|tiefe|profond", name or "", re.I) for name in names):
        return False
    sample = file.read(1, out_shape=(min(file.height, 64), min(file.width, 64)), masked=True).compressed()
    values = sample[np.isfinite(sample)] * file.scales[0] + file.offsets[0]
    return bool((values > 0).sum() > (values < 0).sum())


def _read_values(path: Path, file: DatasetReader, index: int, window: Window, colours: str | None) -> Raster:
    """Return a band's values as floats, decoded from `colours` if given, with NaN where they are masked."""
    if colours is None:
        values = file.read(index, window=window, out_dtype=np.result_type(file.dtypes[index - 1], np.float32))
    else:
        values = decode_heights(path.name, read_channels(file, window), colours)
    if not {MaskFlags.all_valid, MaskFlags.nodata} & set(file.mask_flag_enums[index - 1]):
        values[file.read_masks(index, window=window) == 0] = np.nan
    elif alpha := _find_alpha(file):  # GDAL heeds only one of 8 or 16 unsigned bits, and none beside a no-data value
        values[~(file.read(alpha[0], window=window) > 0)] = np.nan
    return values


def read_channels(file: DatasetReader, window: Window) -> RasterStack:
    """Return red, green and blue, or grey alone, as (channels, rows, columns)."""
    if file.colorinterp[0] != ColorInterp.palette:
        return file.read([1, 2, 3] if file.count >= 3 else [1], window=window)
    palette = np.array(list(file.colormap(1).values()), np.uint8).T[:3]
    return palette.take(file.read(1, window=window), axis=1, mode="clip")


def _read_unit(path: Path, file: DatasetReader) -> float | None:
    """Return the metres in one unit of height, if the file or its label says."""
    if file.driver == "PDS":
        entry = re.search(r"^\s*UNIT\s*=\s*\"?(\w+)", read_sidecar(path), re.M)
        return parse_unit(entry[1]) if entry else None
    return parse_unit(file.units[0])


def _apply_heightmap_tag(band: Band, tag: str | None) -> Band:
    """Return `band` with the size and place that `tag` gives, if it is a heightmap that we wrote."""
    if tag is None:
        return band
    try:
        metadata = json.loads(tag)
        lowest, highest = float(metadata["lowest"]), float(metadata["highest"])
        if list(band.shape) != metadata["shape"] or band.white is None:  # edited since
            return band
        transform, crs = Affine(*map(float, metadata["transform"])), parse_crs(metadata["crs"])
    except (ValueError, KeyError, TypeError, AttributeError):
        return band
    return replace(band, transform=transform, crs=crs, scale=(highest - lowest) / band.white, offset=lowest, unit=1.0)
