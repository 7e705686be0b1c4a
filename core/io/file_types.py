"""A file's format is detected here, and the file is handed to its reader."""

import re
from pathlib import Path

from ..base.errors import InputError
from .damage import make_damage_error
from .datasets import Band, PointSource
from .extensions import RASTER_EXTENSIONS
from .foreign_formats import refuse_foreign_format
from .meshes.landxml import read_landxml
from .meshes.obj import is_obj, read_obj
from .meshes.ply import read_ply
from .rasters.ascii_grid import is_ascii_grid, read_ascii_grid
from .rasters.gdal import UnrecognisedFormatError
from .rasters.gdal_band import read_raster
from .rasters.heightmaps import is_raw, read_exr, read_raw
from .request import ReadRequest
from .sidecars import find_sidecar
from .tables.csv_points import read_table
from .text import detect_file_encoding, read_head
from .vectors.geojson import read_geojson
from .vectors.gpx import read_gpx

_RAW_BESIDE_HEADER = (".bil", ".flt", ".bsq", ".bip")
_RASTER_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG", b"EHFA")
_BY_GDAL_AS_TEXT = re.compile(r"DSAA|north:|PDS_VERSION_ID|ODL_VERSION_ID|Object\s*=\s*IsisCube|CCSD", re.I)


def read_magic(path: Path) -> bytes:
    """Return the file's first bytes. Refuse a file that is missing or empty."""
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {cause}. Give the name of an elevation file.")
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise InputError(f"{path.name} is empty. Download or export it again.")
    return head


def read_dataset(path: Path, head: bytes, request: ReadRequest) -> Band | PointSource:
    """Return the dataset from the reader that the file's content calls for."""
    if not is_raw(path):  # raw heights can begin with any bytes
        refuse_foreign_format(path, head, by_extension=not head.startswith((*_RASTER_SIGNATURES, b"LASF")))
    if re.match(rb"(\xef\xbb\xbf)?ply\s+(format|comment)", head):
        return read_ply(path, request)
    encoding = detect_file_encoding(path)
    text = read_head(path, encoding).lstrip() if encoding else ""
    if re.match(r"<\??[a-zA-Z!]+[\s>-]", text) and ">" in text:
        if encoding and "<gpx" in text[:5000]:
            return read_gpx(path, encoding)
        if encoding and "<LandXML" in text[:5000]:
            return read_landxml(path, encoding, request)
        if "<VRTDataset" in text:
            raise InputError(f"{path.name} is a VRT, which can name a network address. Choose the files that it lists.")
        if not re.search(r"<(!doctype html|html|head|body|error)\b", text, re.I):
            raise InputError(f"{path.name} is XML, not a survey that can be read. Choose a raster or a file of points.")
        raise InputError(f"{path.name} is a web page, not heights. Sign in where you got it, and download it again.")
    if text.startswith("version https://git-lfs"):
        raise InputError(f"{path.name} is a Git LFS pointer, not the data. Fetch it with git lfs pull.")
    if head.startswith(b"LASF"):
        from .vectors.las import read_las

        return read_las(path, request)
    if head.startswith(b"\0\0\x27\x0a") and path.suffix.lower() == ".shp":
        from .vectors.shapefile import read_shapefile

        return read_shapefile(path, request)
    if head.startswith(b"\x76\x2f\x31\x01"):
        return read_exr(path, request)
    if is_raw(path) and not find_sidecar(path, ".hdr"):
        return read_raw(path, request)
    if encoding and is_obj(path, text):
        return read_obj(path, encoding, request)
    if encoding and is_ascii_grid(text):
        return read_ascii_grid(path, encoding, read_head(path, encoding), request)
    if encoding and re.match(r"(\s|\x1e|```\w*|//.*\n|/\*(?s:.*?)\*/)*+(\{|\[\s*[{\[\]])", text):
        return read_geojson(path, encoding, request)
    is_table = path.suffix.lower() not in RASTER_EXTENSIONS or path.suffix.lower() == ".asc"
    if encoding and is_table and not _BY_GDAL_AS_TEXT.match(text):
        if not text:
            raise InputError(f"{path.name} is empty but for white space. Download or export it again.")
        return read_table(path, encoding, request)
    try:
        return read_raster(path, request)
    except UnrecognisedFormatError as error:
        raise InputError(_explain_failure(path, head) or str(error)) from error


def _explain_failure(path: Path, head: bytes) -> str | None:
    """Return a message that says why GDAL could not open the file, or None if nothing shows why."""
    extension = path.suffix.lower()
    if head.startswith((b"CDF", b"\x89HDF")):
        return f"{path.name} is cut short, or has a layout that cannot be read. Download it again, or as a GeoTIFF."
    if head.startswith(_RASTER_SIGNATURES):
        return str(make_damage_error(path.name))
    if extension == ".hgt" and not re.match(r"[NS]\d\d[EW]\d{3}", path.name, re.I):
        return f"{path.name} needs its place at the start of its name, as in N46E010.hgt. Rename it."
    if extension == ".hgt":
        return f"{path.name} is cut short: no SRTM tile has {path.stat().st_size:,} bytes. Download it again."
    if extension in _RAW_BESIDE_HEADER:
        cause = "does not fit" if find_sidecar(path, ".hdr") else "lacks"
        return f"{path.name} {cause} the header {path.stem}.hdr beside it. Download both again."
    if extension == ".lbl":
        return f"{path.name} is a label whose data is missing or cut short. Put the .img beside it."
    return None
