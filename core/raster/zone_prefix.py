"""Eastings that have the number of their UTM zone in front, such as 32,467,000 for 467,000 in zone 32."""

from rasterio.crs import CRS

from .crs import get_metres_per_unit, is_georeferenced
from .grid import Bounds

MILLION = 1_000_000
# Germany publishes such eastings without naming their system. No other country's zones 31 to 33 have these northings.
GERMAN_ZONES, GERMAN_NORTHINGS, ETRS89_UTM = (31, 32, 33), (5.2e6, 6.15e6), 25800


def find_zone_prefix(bounds: Bounds, crs: CRS | None) -> float:
    """Return the metres to take off eastings within `bounds` that begin with the UTM zone of `crs`, or else 0."""
    if bounds[0] < MILLION or crs is None or not is_georeferenced(crs) or get_metres_per_unit(crs) != 1:
        return 0.0
    terms = crs.to_dict()
    prefix = int(terms.get("zone", 0)) * MILLION if terms.get("proj") == "utm" else 0
    # Zones 1 and 2 have no such eastings that could not be ordinary ones.
    return float(prefix) if 2 * MILLION < prefix < bounds[0] <= bounds[2] < prefix + MILLION else 0.0


def settle_zone_prefix(bounds: Bounds, crs: CRS | None, notes: list[str]) -> tuple[float, CRS | None]:
    """Return the metres to take off the eastings, and their CRS, which they may give away where none is stated."""
    zone = int(bounds[0] // MILLION)
    if crs is None and zone in GERMAN_ZONES and GERMAN_NORTHINGS[0] < bounds[1] < GERMAN_NORTHINGS[1]:
        guess = CRS.from_epsg(ETRS89_UTM + zone)
        if prefix := find_zone_prefix(bounds, guess):
            notes.append(
                f"Its eastings begin with UTM zone {zone}, so it is taken to be in {guess}. "
                "If not, give its Coordinate System (--crs)."
            )
            return prefix, guess
    return find_zone_prefix(bounds, crs), crs
