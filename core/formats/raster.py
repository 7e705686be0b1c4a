"""Reading an elevation raster, in memory that follows the result and not the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from warnings import catch_warnings, simplefilter

import numpy as np
import rasterio
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window
from scipy import sparse

from .. import georef
from ..errors import InputError
from ..grid import Array, Lattice
from ..projection import Area, Raster, pixels_within
from .voids import undeclared_voids

# Only formats that hold their own data. Others, such as VRT and WMS, can name a network address.
DRIVERS = (
    *("GTiff", "SRTMHGT", "AAIGrid", "GRASSASCIIGrid", "USGSDEM", "DTED", "EHdr", "ENVI", "GSAG", "GSBG", "GS7BG"),
    *("BT", "HFA", "netCDF", "PDS", "ISIS3", "SAGA", "HF2", "PNG"),
)
GDAL_SETTINGS = {"GDAL_CACHEMAX": 256 * 2**20, "CPL_VSIL_CURL_ALLOWED_FILENAME": "none"}
STRIP_CELLS = 8_000_000
FEET = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937, "ftus": 1200 / 3937}


@dataclass(frozen=True)
class _Heights:
    """How a band's raw values become metres."""

    scale: float
    offset: float
    notes: tuple[str, ...]


def read_raster(path: Path, budget: int, area: Area | None = None) -> Raster:
    """The heights in `path`, cropped to `area` and averaged down to `budget` cells."""
    with _opened(path) as file:
        if file.colorinterp[0] in (ColorInterp.red, ColorInterp.palette):
            raise InputError(f"{path.name} is a colour picture, not heights. Choose the elevation file (DTM or DEM).")
        if min(file.shape) < 2:
            raise InputError(f"{path.name} has {file.width} x {file.height} cells. A terrain needs at least 2 x 2.")
        crs = georef.horizontal_part(file.crs) if file.crs else None
        heights = _heights(file, crs)
        notes = list(heights.notes)
        transform = file.transform
        if transform.is_identity:
            transform = Affine(1, 0, 0, 0, -1, file.height)
            notes.append("It gives no cell size, so cells are taken to be 1 m.")
        window = Window(0, 0, file.width, file.height)
        if area is not None:
            window = pixels_within(area, transform, crs, file.shape) or window
        shape = Lattice(0, 0, 1, 1, window.height, window.width).within(budget).shape
        z, markers = _read_averaged(file, window, shape, heights)
    if not np.isfinite(z).any():
        raise InputError(f"{path.name} holds no heights: every cell is void. Choose a file that covers the ground.")
    if markers:
        notes.append(f"Cells with the value {', '.join(f'{m:g}' for m in sorted(markers))} are taken to be voids.")
    reduced = shape != (window.height, window.width)
    if reduced:
        notes.append(
            f"Its {window.width:,} x {window.height:,} cells are averaged down to {shape[1]:,} x {shape[0]:,} "
            "to fit the vertex budget."
        )
    transform @= Affine(window.width / shape[1], 0, window.col_off, 0, window.height / shape[0], window.row_off)
    return Raster(path.name, z, transform, crs, tuple(notes), reduced)


@contextmanager
def _opened(path: Path) -> Iterator[DatasetReader]:
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {cause}. Give the name of an elevation file.")
    if path.stat().st_size == 0:
        raise InputError(f"{path.name} is empty. Download or export it again.")
    with rasterio.Env(**GDAL_SETTINGS), catch_warnings():
        simplefilter("ignore", NotGeoreferencedWarning)
        try:
            file = DatasetReader(path.resolve(), driver=list(DRIVERS))
        except RasterioError as error:
            raise InputError(
                f"{path.name} is not an elevation raster that can be read. Export it as a GeoTIFF."
            ) from error
        with file:
            if file.count == 0:
                raise InputError(f"{path.name} holds several layers or none. Export the heights as a GeoTIFF.")
            try:
                yield file
            except RasterioError as error:
                raise InputError(f"{path.name} is damaged or cut short. Download or export it again.") from error


def _heights(file: DatasetReader, crs: CRS | None) -> _Heights:
    named = (file.units[0] or "").strip().lower()
    unit = FEET.get(named) or (1.0 if named in ("m", "metre", "meter", "metres", "meters") else None)
    unit = unit or (georef.vertical_unit(file.crs) if file.crs else None)
    notes: tuple[str, ...] = ()
    if unit is None:
        unit = georef.metres_per_unit(crs)
        if crs is not None and unit != 1:
            notes = (f"It states no unit for heights, so they are taken to be in its map unit, {crs.units_factor[0]}.",)
    return _Heights(file.scales[0] * unit, file.offsets[0] * unit, notes)


def _read_averaged(
    file: DatasetReader, window: Window, shape: tuple[int, int], heights: _Heights
) -> tuple[Array, set[float]]:
    """Voids are found in the raw values, strip by strip, so none is ever averaged into a height."""
    same = shape == (window.height, window.width)
    down, across = _overlaps(window.height, shape[0]).tocsc(), _overlaps(window.width, shape[1])
    total, weight = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    markers: set[float] = set()
    strip_rows = max(STRIP_CELLS // window.width, 1)
    for top in range(0, window.height, strip_rows):
        rows = slice(top, min(top + strip_rows, window.height))
        strip = Window(window.col_off, window.row_off + top, window.width, rows.stop - top)
        raw = file.read(1, window=strip, out_dtype=np.result_type(file.dtypes[0], np.float32))
        if MaskFlags.all_valid not in file.mask_flag_enums[0]:
            raw[file.read_masks(1, window=strip) == 0] = np.nan
        voids, found = undeclared_voids(raw)
        markers.update(found)
        voids |= np.isnan(raw)
        raw[voids] = 0
        if (heights.scale, heights.offset) != (1, 0):
            raw = np.where(voids, 0, raw.astype(float) * heights.scale + heights.offset)
        if same:
            total[rows], weight[rows] = raw, ~voids
            continue
        part = down[:, rows].tocsr()
        reached = np.flatnonzero(np.diff(part.indptr))
        for sums, values in ((total, raw), (weight, (~voids).astype(np.float32))):
            sums[reached] += (across @ (part[reached] @ values).T).T
    return total / np.where(weight >= 0.5, weight, np.float32(np.nan)), markers


def _overlaps(cells: int, merged: int) -> sparse.csr_array:
    """The share of each merged cell, (merged, cells), that each cell makes up along one axis."""
    edges = np.union1d(np.arange(cells + 1) * merged, np.arange(merged + 1) * cells)
    shares = (np.diff(edges) / cells).astype(np.float32)
    return sparse.csr_array((shares, (edges[:-1] // cells, edges[:-1] // merged)), (merged, cells))
