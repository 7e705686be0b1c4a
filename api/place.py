"""Get a Place: the heights of any place on Earth, by its coordinates."""

import math

import numpy as np

from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.tasks import Task, run_in_worker
from ..core.io.online.fetching import Fetcher
from ..core.io.online.locations import parse_location
from ..core.io.online.services import WGS_84, fetch_heights
from ..core.raster.grid import Grid, Lattice
from ..core.raster.reprojection import transform_points
from ..core.raster.smoothing import fill_nodata
from ..core.raster.survey import Survey
from .arrays.dem import Dem
from .common.online import make_fetcher
from .place_options import LocatedPlaceOptions

CELL, DEGREE = 30.0, 111_200.0  # metres
LEAST_NODES = 100  # across; a small place gets finer cells, or it would look faceted
UTM_LIMITS = (80.0, 100_000.0)  # the latitude, and the width, beyond which UTM is untrue


def get_place(options: LocatedPlaceOptions, progress: Progress) -> Task[Dem]:
    """Return the heights around a location."""
    return (yield from run_in_worker(_fetch, make_fetcher(progress), *_locate(options), options))


def measure_separation(first: LocatedPlaceOptions, second: LocatedPlaceOptions) -> float:
    """Return the metres between two places' middles: to the east or to the north, whichever is more."""
    (south, west), (north, east) = _locate(first), _locate(second)
    across = ((east - west + 180) % 360 - 180) * math.cos(math.radians((south + north) / 2))
    return DEGREE * max(abs(across), abs(north - south))


def _locate(options: LocatedPlaceOptions) -> tuple[float, float]:
    if not options.location.strip():
        raise InputError("No place was given. Paste its latitude and longitude, or a link to a map.")
    try:
        return parse_location(options.location)
    except InputError as error:
        raise InputError(f"{error}.") from None


def _fetch(fetcher: Fetcher, latitude: float, longitude: float, options: LocatedPlaceOptions) -> Dem:
    crs = f"EPSG:{32601 + 100 * (latitude < 0) + int((longitude + 180) // 6) % 60}"
    if abs(latitude) > UTM_LIMITS[0] or options.width > UTM_LIMITS[1]:
        crs = f"+proj=stere +lat_0={latitude!r} +lon_0={longitude!r} +k=1 +datum=WGS84 +units=m"
    x, y = transform_points(WGS_84, crs, np.array([[longitude], [latitude]]))[:, 0].round().tolist()
    nodes = min(max(round(options.width / CELL) + 1, LEAST_NODES), math.isqrt(options.vertex_budget))
    cell, half = options.width / (nodes - 1), options.width / 2
    lattice = Lattice(x - half, y - half, cell, cell, nodes, nodes)
    name = f"{abs(latitude):.3f}°{'S' if latitude < 0 else 'N'} {abs(longitude):.3f}°{'W' if longitude < 0 else 'E'}"
    heights = fetch_heights(fetcher, lattice.nodes(), crs)
    if heights is None:
        raise InputError(
            f"There are no heights at {name}: it is open sea, or something blocks the server. "
            "Check that the latitude comes first."
        )
    return Dem._from_survey(Survey(name, Grid(fill_nodata(heights), lattice), crs))
