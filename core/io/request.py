"""A request tells a reader what is wanted: the options, with their text checked and parsed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rasterio.crs import CRS

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.progress import Progress, ignore_progress
from ..base.units import UNITS
from ..raster.crs import parse_crs
from ..raster.reprojection import DEGREES, CropArea
from .options import FileOptions

GROUND_CLASSES = (2, 8, 40)  # of lidar: ground, its key points, and the bed under water


@dataclass(frozen=True)
class ReadRequest:
    """A request holds the parsed file options, and the callbacks that a reader needs."""

    options: FileOptions
    area: CropArea | None
    crs: CRS | None
    unit: float | None  # metres in one unit of height
    nodata: float | None  # NaN: no value marks a void
    classes: tuple[int, ...] | None  # None: all but noise
    progress: Progress
    read_exr: Callable[[Path], Array] | None  # (rows, columns, channels), top row first; GDAL has no such driver

    @classmethod
    def from_options(
        cls, options: FileOptions, progress: Progress = ignore_progress, read_exr: Callable[[Path], Array] | None = None
    ) -> "ReadRequest":
        """Return the request for `options`. Raise InputError for an option that makes no sense."""
        if options.highest < options.lowest and options.highest != 0:
            raise InputError("White Is (--highest) lies below Black Is (--lowest). Exchange them.")
        area, crs = _parse_crop(options.bbox), _parse_crs_option(options.crs)
        unit, classes = UNITS.get(options.height_unit), _parse_classes(options.classes)
        return cls(options, area, crs, unit, _parse_nodata(options.nodata), classes, progress, read_exr)

    @property
    def decimal(self) -> str | None:
        """Return the decimal mark that the user chose, or None if it is to be detected."""
        return {"point": ".", "comma": ","}.get(self.options.decimal)


def _parse_crop(text: str) -> CropArea | None:
    if not text.strip():
        return None
    try:
        west, south, east, north = (float(part) for part in re.split(r"[,;\s]+", text.strip(" ()[]")))
        if not (-90 <= south < north <= 90 and -360 <= west <= 360 and -360 <= east <= 360 and west != east):
            raise ValueError
        if west > east and east + 360 - west > 180:  # exchanged, and not a box across the date line
            raise ValueError
    except ValueError:
        raise InputError(
            f'Crop (--bbox) is "{text}". Give west,south,east,north in degrees, such as 7.40,43.72,7.44,43.76.'
        ) from None
    return CropArea((west, south, east + 360 if east < west else east, north), DEGREES)


def _parse_crs_option(text: str) -> CRS | None:
    crs = parse_crs(text)
    if crs is None and text.strip():
        raise InputError(f'Coordinate System (--crs) is "{text}", which is not known. Give a code such as EPSG:32633.')
    return crs


def _parse_nodata(text: str) -> float | None:
    try:
        return float(text.strip().lower().replace("none", "nan").replace(",", ".")) if text.strip() else None
    except ValueError:
        raise InputError(f'No-Data Value (--nodata) is "{text}". Give a number, or the word none.') from None


def _parse_classes(text: str) -> tuple[int, ...] | None:
    words = re.split(r"[,;\s]+", text.strip().lower() or "ground")
    if words == ["all"]:
        return None
    if not all(word.isdecimal() or word == "ground" for word in words):
        raise InputError(f'Lidar Classes (--classes) is "{text}". Give ground, all, or numbers such as 2,6,9.')
    return tuple(each for word in words for each in (GROUND_CLASSES if word == "ground" else (int(word),)))
