"""Coordinate reference systems: which one to work in, and how to name it."""

import re

import numpy as np
import rasterio
from rasterio import warp
from rasterio.crs import CRS

from ..base.units import parse_unit
from .grid import Bounds

EARTH_RADII = (6.3e6, 6.4e6)
LARGEST_STRETCH = 0.05  # a projection that distorts lengths by more does not give true metres
WIDEST = 30  # degrees of arc that a local projection can hold


def parse_crs(text: str) -> CRS | None:
    """A code, proj4 string, WKT or bare unit. GDAL's own parser would also open a file or an address given here."""
    text = text.strip()
    unit = parse_unit(text)
    code = re.fullmatch(
        r"(?:.*[:/])?(epsg|esri|ignf|iau_2015)[:/ ]*(?:[\d.]*[:/])?(\w+(?:\+\d+)?)", text, re.IGNORECASE
    )
    try:
        with rasterio.Env():  # keeps GDAL's complaints off the terminal
            if unit:
                return make_local_crs(unit)
            if re.fullmatch(r"degrees?|wgs ?84|.*crs:?84h?", text, re.IGNORECASE):
                return CRS.from_epsg(4326)
            if code or text.isdecimal():
                return CRS.from_user_input(f"{code[1].upper()}:{code[2]}" if code else f"EPSG:{text}")
            if text.startswith("+") and "://" not in text:
                return CRS.from_proj4(text)
            return CRS.from_wkt(text) if re.match(r"\w+\s*\[", text) else None
    except ValueError:
        return None


def make_local_crs(unit: float) -> CRS:
    """Coordinates in a unit of so many metres, at no known place."""
    name = {1: "metre", 0.3048: "foot"}.get(unit, "US survey foot" if 0.3 < unit < 0.31 else f"{unit:g} m")
    return CRS.from_wkt(f'LOCAL_CS["Site grid",UNIT["{name}",{unit!r}]]')


def could_be_degrees(bounds: Bounds) -> bool:
    west, south, east, north = bounds
    return west > -181 and east < 361 and south > -91 and north < 91


def format_srid(crs: CRS) -> str:
    """`EPSG:n` or a proj4 string, as BlenderGIS stores it."""
    code = crs.to_epsg(confidence_threshold=90)
    return f"EPSG:{code}" if code else format_proj4(crs.to_dict())


def format_proj4(terms: dict[str, object]) -> str:
    return " ".join(f"+{key}" if value is True else f"+{key}={value}" for key, value in terms.items())


def get_horizontal_crs(crs: CRS) -> CRS:
    described = crs.to_dict(projjson=True)
    return CRS.from_dict(described["components"][0]) if described.get("type") == "CompoundCRS" else crs


def get_vertical_unit(crs: CRS) -> float | None:
    """Metres in one unit of height, if the CRS says."""
    described = crs.to_dict(projjson=True)
    for part in described.get("components", [described]):
        for axis in part.get("source_crs", part).get("coordinate_system", {}).get("axis", []):
            if axis.get("direction") == "up":
                unit = axis.get("unit", "metre")
                return float(unit["conversion_factor"]) if isinstance(unit, dict) else 1.0
    return None


def get_metres_per_unit(crs: CRS | None) -> float:
    return 1.0 if crs is None or crs.is_geographic else float(crs.units_factor[1])


def is_georeferenced(crs: CRS | None) -> bool:
    """False for a site grid, whose place on the planet is not known."""
    return crs is not None and bool(crs.is_geographic or crs.is_projected)


def get_body_radius(crs: CRS) -> float:
    described = crs.to_dict(projjson=True)
    described = described.get("source_crs", described)
    described = described.get("base_crs", described)
    ellipsoid = (described.get("datum") or described["datum_ensemble"])["ellipsoid"]
    radius = ellipsoid.get("semi_major_axis") or ellipsoid["radius"]
    return float(radius["value"] * radius["unit"]["conversion_factor"] if isinstance(radius, dict) else radius)


def is_on_earth(crs: CRS) -> bool:
    return EARTH_RADII[0] < get_body_radius(crs) < EARTH_RADII[1]


def get_geographic_crs(crs: CRS) -> CRS:
    """Longitude and latitude on the same planet."""
    return CRS.from_epsg(4326) if is_on_earth(crs) else CRS.from_dict(proj="longlat", R=get_body_radius(crs))


def is_web_mercator(crs: CRS) -> bool:
    terms = crs.to_dict()
    return terms.get("proj") == "webmerc" or (terms.get("proj") == "merc" and terms.get("b", terms.get("R")) == 6378137)


def make_metric_crs(crs: CRS) -> CRS:
    """The same projection, with metres for its unit."""
    if get_metres_per_unit(crs) == 1:
        return crs
    terms = {key: value for key, value in crs.to_dict().items() if key not in ("to_meter", "vunits")}
    return CRS.from_dict({**terms, "units": "m"})


def choose_working_crs(crs: CRS, bounds: Bounds) -> CRS:
    """A CRS in true metres for data within `bounds`: its own projection if that is true there, else a local one."""
    degrees, (west, south, east, north) = get_geographic_crs(crs), bounds
    x, y = (west + east) / 2, (south + north) / 2
    body = {"datum": "WGS84"} if is_on_earth(crs) else {"R": get_body_radius(crs)}
    if crs.is_geographic and abs(y) > 90:
        raise ValueError("beyond the pole")
    if crs.is_geographic and max(east - west, north - south) > WIDEST:
        if min(abs(south), abs(north)) >= 90 - WIDEST and south * north > 0:
            return CRS.from_dict(proj="stere", lat_0=90 * np.sign(y), lon_0=round(x, 4), units="m", **body)
        return CRS.from_dict(proj="eqc", lat_ts=round(y, 4), lon_0=round(x, 4), units="m", **body)
    if crs.is_projected and max(east - west, north - south) * get_metres_per_unit(crs) > get_body_radius(crs):
        return make_metric_crs(crs)  # no other projection would be truer
    step = 100 / get_metres_per_unit(crs) if crs.is_projected else 0
    lons, lats = warp.transform(crs, degrees, [x, x + step, x], [y, y, y + step])
    lon, lat = (lons[0] + 180) % 360 - 180, lats[0]
    if crs.is_projected and not is_web_mercator(crs):
        local = CRS.from_dict({**degrees.to_dict(), "proj": "aeqd", "lat_0": lat, "lon_0": lon})
        east, north = np.array(warp.transform(degrees, local, lons, lats))
        if np.abs(np.hypot(east[1:] - east[0], north[1:] - north[0]) / 100 - 1).max() < LARGEST_STRETCH:
            return make_metric_crs(crs)
    if is_on_earth(crs) and -80 <= lat <= 84:
        return CRS.from_epsg((32600 if lat >= 0 else 32700) + int((lon + 180) // 6) % 60 + 1)
    return CRS.from_dict(proj="stere", lat_0=round(lat, 4), lon_0=round(lon, 4), units="m", **body)
