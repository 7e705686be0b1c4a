"""The open archives of heights, land cover and photographs: their addresses, tiles and credits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from rasterio.crs import CRS
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ...base.arrays import Raster, RasterStack
from ...raster.reprojection import guard_projection
from ..rasters.land_cover import read_shares
from ..rasters.orthophoto import RasterSource
from ..rasters.sampling import CODES_A_NODE, project_nodes, read_window
from .cog import RemoteTiff
from .fetching import Fetcher

HEIGHTS_CREDIT = (
    "Heights produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018 "
    "provided under COPERNICUS by the European Union and ESA; all rights reserved"
)
WORLDCOVER_CREDIT = (
    "© ESA WorldCover project 2021 / Contains modified Copernicus Sentinel data (2021) processed by ESA WorldCover "
    "consortium"
)
WGS_84 = "EPSG:4326"
FARTHEST = 70_000.0  # metres beyond a terrain to which anything is fetched. The haze hides what is further
FULL_REFLECTANCE = 10_000
LIFT = 0.72  # a power of the reflectance. Under our light a true forest would be black; snow is spared
EVERYWHERE = (-np.inf, -np.inf, np.inf, np.inf)


@dataclass(frozen=True)
class Archive:
    """An archive has a file for each square of so many degrees."""

    host: str
    key: str  # with the south-west corner as {north} and {east}
    degrees: int = 1

    def get_key(self, west: int, south: int) -> str:
        north, east = f"{'S' if south < 0 else 'N'}{abs(south):02d}", f"{'W' if west < 0 else 'E'}{abs(west):03d}"
        return self.key.format(north=north, east=east)


def _name_heights(code: int) -> str:
    name = f"Copernicus_DSM_COG_{code}_{{north}}_00_{{east}}_00_DEM"
    return f"{name}/{name}.tif"


GLO_30 = Archive("copernicus-dem-30m.s3.amazonaws.com", _name_heights(10))
GLO_90 = Archive("copernicus-dem-90m.s3.amazonaws.com", _name_heights(30))
LAND_COVER = Archive(
    "esa-worldcover.s3.eu-central-1.amazonaws.com",
    "v200/2021/map/ESA_WorldCover_10m_2021_v200_{north}{east}_Map.tif",
    3,
)
PHOTOGRAPHS = Archive(
    "esa-worldcover-s2.s3.eu-central-1.amazonaws.com",
    "rgbnir/2021/{north}/ESA_WorldCover_10m_2021_v200_{north}{east}_S2RGBNIR.tif",
)


def _add_tiles(
    fetcher: Fetcher,
    archives: tuple[Archive, ...],
    totals: RasterStack,
    nodes: RasterStack,
    crs: str,
    read: Callable[[DatasetReader, Window, float], RasterStack],
    fineness: float = 1,
) -> tuple[Raster, list[tuple[int, int]]]:
    """Add each tile's values to `totals`, from the first archive that has it. Return the nodes and tiles of none."""
    with guard_projection("The place", crs):
        degrees = project_nodes(nodes, crs, CRS.from_user_input(WGS_84))
    step = archives[0].degrees
    column, row = np.floor((degrees[0] + 180) % 360 / step), np.floor(np.minimum(degrees[1] + 90, 179.999) / step)
    numbers = (row * 360 + column).astype(int)
    tiles, missing, corners = np.flatnonzero(np.bincount(numbers.ravel())), np.zeros(numbers.shape, bool), []
    for done, number in enumerate(tiles.tolist()):
        corner = number % 360 * step - 180, number // 360 * step - 90
        remotes = (RemoteTiff(fetcher, each.host, each.get_key(*corner), done / len(tiles)) for each in archives)
        if remote := next((each for each in remotes if each.size), None):
            # Only the rows and columns of the grid that come near this tile.
            rows, columns = (np.flatnonzero((numbers == number).any(axis=axis)) for axis in (1, 0))
            near = tuple(slice(max(each[0] - 4, 0), each[-1] + 5) for each in (rows, columns))
            part = np.zeros_like(totals[:, near[0], near[1]])
            remote.add_to(part, degrees[:, near[0], near[1]], read, fineness)
            totals[:, near[0], near[1]] += part
        else:
            missing |= numbers == number
            corners.append(corner)
    fetcher.trim_cache()
    return missing, corners


def fetch_heights(fetcher: Fetcher, nodes: RasterStack, crs: str) -> Raster | None:
    """Return the heights at nodes, with the sea at 0 where both archives lack a tile; or None if they lack all."""
    totals, spacing = np.zeros((2, *nodes.shape[1:]), np.float32), float(np.hypot(*(nodes[:, 0, 1] - nodes[:, 0, 0])))
    archives = (GLO_30, GLO_90) if spacing < 90 else (GLO_90, GLO_30)
    sea, corners = _add_tiles(fetcher, archives, totals, nodes, crs, partial(_read, 1))
    if sea.all():  # so would a firewall have it, which is not to be remembered
        for archive in archives:
            for corner in corners:
                fetcher.forget_missing(archive.host, archive.get_key(*corner))
        return None
    # No tile lies beyond a pole to add its share, so any weight will do on land.
    heights = totals[0] / np.where(totals[1] > 0.45 * sea, totals[1], np.float32(np.nan))
    return np.where(sea & np.isnan(heights), np.float32(0), heights)


def _read(bands: int, file: DatasetReader, window: Window, shrink: float) -> RasterStack:
    return read_window(file, window, shrink, bands)


def _read_reflectance(file: DatasetReader, window: Window, shrink: float) -> RasterStack:
    """Return red, green and blue as sRGB from 0 to 255."""
    values = read_window(file, window, shrink, 3)
    values[:, ~values.any(axis=0)] = np.nan
    linear = np.clip(values / FULL_REFLECTANCE, 1e-5, 1)
    linear *= linear.mean(axis=0) ** (LIFT - 1)
    return 255 * np.clip(1.055 * linear ** (1 / 2.4) - 0.055, 0, 1)


def open_photographs(fetcher: Fetcher, crs: str) -> RasterSource:
    """Return the Sentinel-2 composite as a picture."""

    def add(totals: RasterStack, nodes: RasterStack) -> None:
        _add_tiles(fetcher, (PHOTOGRAPHS,), totals, nodes, crs, _read_reflectance)

    return RasterSource("The Sentinel-2 composite", 10.0, EVERYWHERE, 255.0, add)


def open_land_cover(fetcher: Fetcher, crs: str) -> RasterSource:
    """Return ESA WorldCover as a source of shares."""

    def add(totals: RasterStack, nodes: RasterStack) -> None:
        _add_tiles(fetcher, (LAND_COVER,), totals, nodes, crs, partial(read_shares, legend=0), CODES_A_NODE / 2)

    return RasterSource("ESA WorldCover", 10.0, EVERYWHERE, None, add)
