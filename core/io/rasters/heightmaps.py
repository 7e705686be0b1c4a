"""Heights in pictures are handled here: grey, Terrain-RGB, Terrarium, and the heightmaps that GDAL cannot open."""

import json
import math
import re
from pathlib import Path

import numpy as np
import rasterio
from rasterio import Affine
from rasterio.crs import CRS

from ...base.arrays import Raster, RasterStack
from ...base.errors import InputError
from ...raster.grid import Grid
from ...raster.reprojection import make_north_up_transform
from ...raster.smoothing import fill_nodata
from ..datasets import Band, make_strip_reader
from ..request import ReadRequest
from ..sidecars import read_prj, read_world_file
from .geotiff import write_raster

HEIGHTMAP_TAG = "TERRALAPSE_HEIGHTMAP"
WHITE = 65535
EQUATOR = 2 * math.pi * 6378137
_SAMPLE_TYPES = {".r8": ("u1",), ".r16": ("u2",), ".r32": ("f4",), ".raw": ("u2", "u1", "f4")}


def decode_heights(name: str, channels: RasterStack, colours: str) -> Raster:
    """Return grey `channels` as they are, and encoded colours as metres with NaN for a void."""
    if colours == "none":
        if len(channels) >= 3 and not all(np.array_equal(channels[0], c, equal_nan=True) for c in channels[1:3]):
            raise InputError(
                f"{name} is a colour picture, not heights. Choose the elevation file (DTM or DEM); "
                "or, if this is Terrain-RGB or Terrarium, say so in Colours (--colours)."
            )
        return channels[0].astype(np.float32)
    if len(channels) < 3 or channels.dtype != np.uint8:
        raise InputError(f"{name} is no 8-bit colour picture, so it is not {colours}. Leave out Colours (--colours).")
    code = channels[0] * 65536.0 + channels[1] * 256.0 + channels[2]
    heights = code / 10 - 10_000 if colours == "terrain-rgb" else code / 256 - 32_768
    heights[code == 0] = np.nan
    if np.mean((heights < -12_000) | (heights > 10_000)) > 0.02:
        raise InputError(f"{name} gives impossible heights as {colours}. Try the other Colours (--colours).")
    return heights


def locate_web_tile(path: Path, shape: tuple[int, int]) -> tuple[Affine | None, CRS | None]:
    """Return a web map tile's geotransform and CRS, from a name such as 12/2200/1343.png or 12-2200-1343.png."""
    found = re.search(r"(?<!\d)(\d\d?)[/_-](\d+)[/_-](\d+)(@\dx)?$", path.absolute().with_suffix("").as_posix())
    zoom, column, row = map(int, found.groups()[:3]) if found else (99, 0, 0)
    if zoom > 24 or max(column, row) >= 2**zoom or shape[0] != shape[1]:
        return None, None
    size = EQUATOR / 2**zoom
    border = {258: 1, 260: 2, 514: 1, 516: 2}.get(shape[0], 0)
    cell = size / (shape[0] - 2 * border)
    corner = Affine(cell, 0, column * size - EQUATOR / 2, 0, -cell, EQUATOR / 2 - row * size)
    return corner @ Affine.translation(-border, -border), CRS.from_epsg(3857)


def is_raw(path: Path) -> bool:
    """Return whether the extension is that of a heightmap with no header."""
    return path.suffix.lower() in _SAMPLE_TYPES


def read_raw(path: Path, request: ReadRequest) -> Band:
    """Return the band in a square of samples with no header, north first.

    Of the sample types that fit, the right one gives smooth ground.
    """
    size, candidates = path.stat().st_size, []
    for kind in _SAMPLE_TYPES[path.suffix.lower()]:
        side = math.isqrt(size // int(kind[1]))
        if side > 1 and side * side * int(kind[1]) == size:
            candidates += [np.memmap(path, order + kind, "r", shape=(side, side)) for order in "<>"]
    if not candidates:
        raise InputError(f"{path.name} is no square heightmap: its {size:,} bytes fit none. Export it as a 16-bit PNG.")
    values = min(candidates, key=_measure_roughness)
    return _make_band(path, values, None if values.dtype.kind == "f" else 256.0**values.itemsize - 1, request)


def _measure_roughness(values: Raster) -> float:
    """Return the mean step between neighbours over the standard deviation, which is large for a wrong sample type."""
    with np.errstate(all="ignore"):
        rows = values[:: len(values) // 64 + 1].astype(float)
        roughness = float(np.abs(np.diff(rows)).mean() / (rows.std() + 1e-300))
    # Exchanged bytes of small numbers are as smooth as the right ones, and little-endian is the custom.
    return roughness * (1.5 if values.dtype.str[0] == ">" else 1) if np.isfinite(roughness) else np.inf


def read_exr(path: Path, request: ReadRequest) -> Band:
    """Return the band in an EXR, which is decoded by the request's own reader."""
    if request.read_exr is None:
        raise InputError(f"{path.name} is an EXR, which only Blender can read. Export it as a TIFF.")
    channels = np.moveaxis(request.read_exr(path)[..., :3], -1, 0)
    used = [channel for channel in channels if channel.any()] or [channels[0]]
    # Some programs fill the red channel alone.
    values = used[0].copy() if len(used) == 1 else decode_heights(path.name, channels, "none")
    return _make_band(path, values, None, request)


def _make_band(path: Path, values: Raster, white: float | None, request: ReadRequest) -> Band:
    """Return `values` as a band, placed by the world file and the .prj beside `path`, if any."""
    transform = read_world_file(path)
    crs = read_prj(path, request) if transform else None
    return Band(path.name, (len(values), values.shape[1]), make_strip_reader(values), transform, crs, white=white)


def write_heightmap(path: Path, grid: Grid, crs: str | None) -> tuple[float, float]:
    """Write a 16-bit PNG, and return the heights of black and white in metres.

    Voids are closed smoothly, since a heightmap can have none.
    """
    z = fill_nodata(grid.z)[::-1].astype(float)
    lowest, highest = float(z.min()), max(float(z.max()), float(z.min()) + 0.001)
    transform = make_north_up_transform(grid.lattice)
    metadata = {"format": 1, "lowest": lowest, "highest": highest, "shape": z.shape, "transform": transform[:6]}
    profile = {"width": z.shape[1], "height": z.shape[0], "count": 1, "dtype": "uint16", "transform": transform}
    with (
        rasterio.Env(GDAL_PAM_ENABLED=False),
        write_raster(path, driver="PNG", WRITE_METADATA_AS_TEXT="YES", **profile) as file,
    ):
        file.write(np.rint((z - lowest) * (WHITE / (highest - lowest))).astype(np.uint16), 1)
        file.update_tags(**{HEIGHTMAP_TAG: json.dumps({**metadata, "crs": crs or ""})})
    return lowest, highest
