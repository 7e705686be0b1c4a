"""A file is opened with GDAL here, in such a way that it cannot lead to a network address."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter

import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from ...base.errors import InputError
from ..damage import make_damage_error

# Only formats that hold their own data. Others, such as VRT and WMS, can name an address.
DRIVERS = (
    *("GTiff", "SRTMHGT", "GRASSASCIIGrid", "USGSDEM", "DTED", "EHdr", "ENVI", "GSAG", "GSBG", "GS7BG", "BT", "HFA"),
    *("netCDF", "PDS", "ISIS3", "SAGA", "HF2", "Terragen", "PNG", "JPEG", "WEBP", "JP2OpenJPEG", "BMP", "GPKG"),
)
_SETTINGS = {
    "GDAL_CACHEMAX": 256 * 2**20,
    "GTIFF_REPORT_COMPD_CS": True,
    "GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS": True,
    # Should a file get past the checks below, curl fails on these before it connects.
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "none://none",
    "GDAL_HTTPS_PROXY": "none://none",
}
# A planetary label can hand its data to any driver.
_DELEGATING_LABEL = re.compile(rb"OBJECT\s*=\s*\"?COMPRESSED_FILE|Format\s*=\s*\"?GeoTIFF", re.I)
_FAILURES = (RasterioError, CPLE_BaseError, CRSError, UnicodeError)


class UnrecognisedFormatError(InputError):
    """No driver can open the file."""


@contextmanager
def _isolate_gdal() -> Iterator[None]:
    """Keep GDAL off the network within the block, and quiet about a missing georeference."""
    with rasterio.Env(**_SETTINGS), catch_warnings():
        simplefilter("ignore", NotGeoreferencedWarning)
        yield


@contextmanager
def guard_reading(path: Path) -> Iterator[None]:
    """Isolate GDAL within the block, and turn its failures into InputError.

    Every use of an open file needs this. It must not span a `yield`, since rasterio's settings nest.
    """
    try:
        with _isolate_gdal():
            yield
    except _FAILURES as error:
        raise make_damage_error(path.name) from error


def open_raster(path: Path, layer: str | None = None, drivers: tuple[str, ...] = DRIVERS) -> DatasetReader:
    """Return the open file, unless it refers to data elsewhere. `layer` is a variable of a netCDF file."""
    with path.open("rb") as raw:
        if _DELEGATING_LABEL.search(raw.read(2_000_000)):
            raise InputError(f"{path.name} is a label for another kind of file. Choose that file itself.")
    # GDAL opens masks and overviews unasked, and with any driver.
    companions = {f"{path.name}{ending}".casefold() for ending in (".msk", ".ovr")}
    for other in path.parent.iterdir():
        if other.name.casefold() in companions:
            try:
                open_raster(other, drivers=("GTiff",)).close()
            except UnrecognisedFormatError as error:
                raise InputError(f"{other.name}, beside {path.name}, is not a TIFF. Remove it.") from error
    name = path.absolute() if layer is None else f'NETCDF:"{path.absolute()}":{layer}'
    try:
        with _isolate_gdal():
            file = DatasetReader(name, driver=list(drivers))
            linked = any(key.upper() == "OVERVIEW_FILE" for key in file.tags(ns="OVERVIEWS"))
    except _FAILURES as error:
        raise UnrecognisedFormatError(
            f"{path.name} is not an elevation file that can be read. Export it as a GeoTIFF."
        ) from error
    if linked:
        file.close()
        raise InputError(f"{path.name} links to overviews in another file. Remove its .aux.xml, or export it again.")
    return file


@contextmanager
def open_served_tiff(name: Path, serve: Callable[[], Any], overview: int | None) -> Iterator[DatasetReader]:
    """Yield a TIFF, or one of its overviews, whose bytes come from the file object that `serve` gives."""

    def open_only_it(path: str, mode: str = "rb") -> Any:
        if Path(path).name != name.name:
            raise FileNotFoundError(path)
        return serve()

    level = {} if overview is None else {"overview_level": overview}
    with (
        guard_reading(name),
        rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
        rasterio.open(name.name, driver="GTiff", opener=open_only_it, **level) as file,
    ):
        yield file
