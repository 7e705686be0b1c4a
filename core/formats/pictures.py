"""Heights in pictures: grey, Terrain-RGB and Terrarium, and the heightmaps that GDAL cannot open."""

import math
import re
from pathlib import Path

import numpy as np
from rasterio import Affine
from rasterio.crs import CRS

from ..errors import InputError
from ..grid import Array
from ..request import Request
from .contents import Band, strips_of
from .sidecars import crs_beside, world_beside

EQUATOR = 2 * math.pi * 6378137
_SAMPLES = {".r8": ("u1",), ".r16": ("u2",), ".r32": ("f4",), ".raw": ("u2", "u1")}


def as_heights(name: str, channels: Array, colours: str) -> Array:
    """`channels` is (channels, rows, columns). Grey comes back as it is, and encoded colours as metres."""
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


def tile_place(path: Path, shape: tuple[int, int]) -> tuple[Affine | None, CRS | None]:
    """The place of a web map's tile, from a name such as 12/2200/1343.png or 12-2200-1343.png."""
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
    return path.suffix.lower() in _SAMPLES


def read_raw(path: Path, request: Request) -> Band:
    """A square of samples with no header, north first. Of the types that fit, the right one gives smooth ground."""
    size, readings = path.stat().st_size, []
    for kind in _SAMPLES[path.suffix.lower()] + ("f4",) * (path.suffix.lower() == ".raw"):
        side = math.isqrt(size // int(kind[1]))
        if side > 1 and side * side * int(kind[1]) == size:
            readings += [np.memmap(path, order + kind, "r", shape=(side, side)) for order in "<>"]
    if not readings:
        raise InputError(f"{path.name} is no square heightmap: its {size:,} bytes fit none. Export it as a 16-bit PNG.")
    values = min(readings, key=_roughness)
    return _picture(path, values, None if values.dtype.kind == "f" else 256.0**values.itemsize - 1, request)


def _roughness(values: Array) -> float:
    with np.errstate(all="ignore"):
        rows = values[:: len(values) // 64 + 1].astype(float)
        roughness = float(np.abs(np.diff(rows)).mean() / (rows.std() + 1e-300))
    # Exchanged bytes of small numbers are as smooth as the right ones, and little-endian is the custom.
    return roughness * (1.5 if values.dtype.str[0] == ">" else 1) if np.isfinite(roughness) else np.inf


def read_exr(path: Path, request: Request) -> Band:
    if request.read_exr is None:
        raise InputError(f"{path.name} is an EXR, which only Blender can read. Export it as a TIFF.")
    channels = np.moveaxis(request.read_exr(path)[..., :3], -1, 0)
    used = [channel for channel in channels if channel.any()] or [channels[0]]
    # Some programs fill the red channel alone.
    values = used[0].copy() if len(used) == 1 else as_heights(path.name, channels, "none")
    return _picture(path, values, None, request)


def _picture(path: Path, values: Array, white: float | None, request: Request) -> Band:
    transform = world_beside(path)
    crs = crs_beside(path, request) if transform else None
    return Band(path.name, (len(values), values.shape[1]), strips_of(values), transform, crs, white=white)
