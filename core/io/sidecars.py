"""Sidecars are the small files beside a data file: its .prj, its world file, its label."""

import re
import tempfile
from pathlib import Path

import rasterio
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.errors import RasterioError

from ..base.errors import InputError
from ..base.units import parse_unit
from ..raster.crs import parse_crs
from .numbers import parse_number
from .request import ReadRequest
from .text import detect_file_encoding, read_head


def find_sidecar(path: Path, *extensions: str) -> Path | None:
    """Return the file with the same stem and one of `extensions`, in either case, or None."""
    names = (path.stem + spelling for extension in extensions for spelling in (extension, extension.upper()))
    return next((other for other in map(path.with_name, names) if other.is_file()), None)


def read_sidecar(path: Path | None) -> str:
    """Return the first lines of a file as text, or "" for no file."""
    return read_head(path, detect_file_encoding(path) or "latin-1").strip() if path else ""


def read_prj(path: Path, request: ReadRequest) -> CRS | None:
    """Return the CRS in the .prj beside `path`, or None if there is none or the request gives its own."""
    file = find_sidecar(path, ".prj")
    text = read_sidecar(file)
    if file is None or not text or request.crs is not None:
        return None
    crs = _parse_esri_prj(text) or parse_crs(text)
    if crs is None and not re.match(r"projection\s+unknown|\{[\w-]+\}", text, re.I):  # Esri's ways to say "none"
        raise InputError(
            f"{file.name}, beside {path.name}, names no known coordinate system. Remove it, or give one (--crs)."
        )
    return crs


def read_prj_height_unit(path: Path) -> float | None:
    """Return the metres in one unit of height, if the .prj beside `path` has Esri's Zunits."""
    entry = re.search(r"^\s*zunits\s+(\w+)", read_sidecar(find_sidecar(path, ".prj")), re.I | re.M)
    return parse_unit(entry[1]) if entry else None


def _parse_esri_prj(text: str) -> CRS | None:
    """Parse Esri's older form of .prj. Only GDAL's drivers read it, so it is put beside a grid of one cell."""
    if not re.match(r"projection\s", text, re.I):
        return None
    with tempfile.TemporaryDirectory() as folder:
        grid = Path(folder, "one.asc")
        grid.write_text("ncols 1\nnrows 1\nxllcorner 1\nyllcorner 1\ncellsize 1\n0\n")
        grid.with_suffix(".prj").write_text(text, "utf-8")
        try:
            with rasterio.open(grid, driver="AAIGrid") as file:
                return file.crs
        except RasterioError:
            return None


def read_world_file(path: Path) -> Affine | None:
    """Return the geotransform in the world file beside `path`, or None.

    GDAL would pass over one with a byte-order mark, and read 0,5 as 0.
    """
    extension = path.suffix.lower()
    file = find_sidecar(path, f"{extension[:2]}{extension[-1:]}w", f"{extension}w", ".wld")
    if file is None:
        return None
    terms = [parse_number(word, "," if "," in word else ".") for word in read_sidecar(file).split()[:6]]
    if len(terms) < 6 or None in terms:
        raise InputError(f"{file.name}, beside {path.name}, is no world file of six numbers. Mend or remove it.")
    a, d, b, e, x, y = terms
    return Affine(a, b, x, d, e, y) @ Affine.translation(-0.5, -0.5)
