"""A file's format is detected here, and the file is handed to its reader."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..base.errors import InputError
from .archives import is_archive, unpack
from .damage import make_damage_error
from .datasets import Band, PointSource
from .extensions import AMBIGUOUS_EXTENSIONS, EXTENSIONS, POINT_EXTENSIONS, RASTER_EXTENSIONS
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

_SIDECARS = (".prj", ".hdr", ".dbf", ".shx", ".cpg", ".stx", ".wld", ".tfw", ".pgw", ".sgrd")
_RAW_BESIDE_HEADER = (".bil", ".flt", ".bsq", ".bip")
_RASTER_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG", b"EHFA")
_COMPANION = re.compile(
    r"read.?me|licen[cs]e|metadata|shade|preview|thumb|browse|[_.-](num|msk|mask|err|qa|stk|hs|slope|aspect)$", re.I
)
_BY_GDAL_AS_TEXT = re.compile(r"DSAA|north:|PDS_VERSION_ID|ODL_VERSION_ID|Object\s*=\s*IsisCube|CCSD", re.I)


@contextmanager
def open_datasets(paths: list[Path], request: ReadRequest) -> Iterator[list[Band | PointSource]]:
    """Yield the bands and point sources that `paths` hold. Archives stay unpacked until the block ends."""
    with tempfile.TemporaryDirectory(prefix="terralapse-", ignore_cleanup_errors=True) as scratch:
        try:
            yield [each for path in _drop_sidecars(paths) for each in _open(path, request, Path(scratch), nested=False)]
        except OSError as error:
            raise InputError(f"Cannot read {error.filename or paths[0]}: {error.strerror or error}.") from error


def _drop_sidecars(paths: list[Path]) -> list[Path]:
    """Return each data file once, where its label, header or other sidecar was chosen too, or instead."""
    chosen = {}
    for path in paths:
        extension = path.suffix.lower()
        if extension in _SIDECARS and path.is_file():
            path = find_sidecar(path, *((".shp",) if extension in (".dbf", ".shx", ".cpg") else EXTENSIONS)) or path
        if path.suffix.lower() == ".img":
            path = find_sidecar(path, ".lbl") or path
        chosen[path.absolute()] = path
    return list(chosen.values())


def _open(path: Path, request: ReadRequest, scratch: Path, nested: bool) -> list[Band | PointSource]:
    """Return the dataset in a file, or the datasets in an archive, which is unpacked under `scratch`."""
    head = _read_magic(path)
    if not is_archive(path, head):
        return [_read(path, head, request)]
    members = unpack(path, head, Path(tempfile.mkdtemp(dir=scratch))) if not nested else []
    if any(member.name == "[Content_Types].xml" or member.name == "mimetype" for member in members):
        raise InputError(f"{path.name} is a spreadsheet or document. Save it as CSV.")
    members = [member for member in members if not _COMPANION.search(member.stem)] or members
    for kinds in (RASTER_EXTENSIONS, POINT_EXTENSIONS, AMBIGUOUS_EXTENSIONS):
        if data := sorted(member for member in members if member.suffix.lower() in kinds or len(members) == 1):
            try:
                found = [
                    each for member in _drop_sidecars(data) for each in _open(member, request, scratch, nested=True)
                ]
            except InputError as error:
                raise InputError(f"In {path.name}: {error}") from error
            if any(
                each.suffix.lower() in RASTER_EXTENSIONS + POINT_EXTENSIONS and each not in data for each in members
            ):
                found[0].notes.append(f"Of the files in it, {data[0].name} is taken. For another, unpack it.")
            return [replace(found[0], name=path.name)] if len(found) == 1 else found
    raise InputError(f"{path.name} holds no elevation file. Unpack it, and choose the file with the heights.")


def _read_magic(path: Path) -> bytes:
    """Return the file's first bytes. Refuse a file that is missing or empty."""
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {cause}. Give the name of an elevation file.")
    with path.open("rb") as file:
        head = file.read(1024)
    if not head:
        raise InputError(f"{path.name} is empty. Download or export it again.")
    return head


def _read(path: Path, head: bytes, request: ReadRequest) -> Band | PointSource:
    """Return the dataset from the reader that the file's content calls for."""
    encoding = detect_file_encoding(path)
    text = read_head(path, encoding).lstrip() if encoding else ""
    if re.match(r"<\??[a-zA-Z!]+[\s>-]", text) and ">" in text:
        if encoding and "<gpx" in text[:5000]:
            return read_gpx(path, encoding)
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
