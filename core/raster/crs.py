"""These functions choose the coordinate reference system (CRS) to work in, and parse and name it."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import rasterio
from rasterio import warp
from rasterio.crs import CRS

from ..base.units import parse_unit
from .grid import Bounds

EARTH_RADII = (6.3e6, 6.4e6)  # in metres: a body with a radius between these is the Earth
MAX_SCALE_ERROR = 0.05  # a projection that distorts lengths by a larger share does not give true metres
MIN_DATUM_SHIFT = 3.0  # metres; less is within the error of the shift itself
MAX_LOCAL_SPAN = 30  # degrees of arc that a local projection can hold


def parse_crs(text: str) -> CRS | None:
    """Return the CRS of a code, proj4 string, WKT or bare unit, or None if `text` is none of these.

    GDAL's own parser would also open a file or an address given here.
    """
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
    """Return a CRS whose unit is so many metres, at no known place."""
    name = {1: "metre", 0.3048: "foot"}.get(unit, "US survey foot" if 0.3 < unit < 0.31 else f"{unit:g} m")
    return CRS.from_wkt(f'LOCAL_CS["Site grid",UNIT["{name}",{unit!r}]]')


def could_be_degrees(bounds: Bounds) -> bool:
    """Return whether `bounds` lie within the range of longitudes and latitudes."""
    west, south, east, north = bounds
    return west > -181 and east < 361 and south > -91 and north < 91


def format_srid(crs: CRS) -> str:
    """Return `EPSG:n` or a proj4 string, as BlenderGIS stores it."""
    code = crs.to_epsg(confidence_threshold=90)
    return f"EPSG:{code}" if code else format_proj4(_to_proj4_terms(crs))


def format_proj4(terms: dict[str, object]) -> str:
    """Return the proj4 string of these terms. A term that is True becomes a bare flag."""
    return " ".join(f"+{key}" if value is True else f"+{key}={value}" for key, value in terms.items())


def get_horizontal_crs(crs: CRS) -> CRS:
    """Return the horizontal part of a compound CRS, and any other CRS as it is."""
    projjson = crs.to_dict(projjson=True)
    return CRS.from_dict(projjson["components"][0]) if projjson.get("type") == "CompoundCRS" else crs


def get_vertical_unit(crs: CRS) -> float | None:
    """Return the metres in one unit of height or depth, or None if the CRS does not say."""
    axis = _get_vertical_axis(crs)
    unit = axis.get("unit", "metre")
    return None if not axis else float(unit["conversion_factor"]) if isinstance(unit, dict) else 1.0


def counts_depths(crs: CRS) -> bool:
    """Return whether the CRS has a vertical axis that points down."""
    return _get_vertical_axis(crs).get("direction") == "down"


def _get_vertical_axis(crs: CRS) -> dict[str, Any]:
    projjson = crs.to_dict(projjson=True)
    systems = [
        part.get("source_crs", part).get("coordinate_system", {}) for part in projjson.get("components", [projjson])
    ]
    return next(
        (axis for each in systems for axis in each.get("axis", []) if axis.get("direction") in ("up", "down")), {}
    )


def get_metres_per_unit(crs: CRS | None) -> float:
    """Return the metres in one horizontal unit, or 1 for degrees and for no CRS."""
    return 1.0 if crs is None or crs.is_geographic else float(crs.units_factor[1])


def is_georeferenced(crs: CRS | None) -> bool:
    """Return whether the CRS has a known place on the planet, which a site grid has not."""
    return crs is not None and bool(crs.is_geographic or crs.is_projected)


def get_body_radius(crs: CRS) -> float:
    """Return the equatorial radius, in metres, of the planet or moon that the CRS lies on."""
    projjson = crs.to_dict(projjson=True)
    projjson = projjson.get("source_crs", projjson)
    projjson = projjson.get("base_crs", projjson)
    ellipsoid = (projjson.get("datum") or projjson["datum_ensemble"])["ellipsoid"]
    radius = ellipsoid.get("semi_major_axis") or ellipsoid["radius"]
    return float(radius["value"] * radius["unit"]["conversion_factor"] if isinstance(radius, dict) else radius)


def is_on_earth(crs: CRS) -> bool:
    """Return whether the CRS lies on a body of the Earth's size."""
    return EARTH_RADII[0] < get_body_radius(crs) < EARTH_RADII[1]


def get_geographic_crs(crs: CRS) -> CRS:
    """Return the CRS of longitude and latitude on the same planet."""
    return CRS.from_epsg(4326) if is_on_earth(crs) else CRS.from_dict(proj="longlat", R=get_body_radius(crs))


def is_web_mercator(crs: CRS) -> bool:
    """Return whether the CRS is the spherical Mercator of web maps."""
    terms = crs.to_dict()
    return terms.get("proj") == "webmerc" or (terms.get("proj") == "merc" and terms.get("b", terms.get("R")) == 6378137)


def make_metric_crs(crs: CRS) -> CRS:
    """Return the same projection, with metres for its unit."""
    return convert_crs_unit(crs, 1.0)


def convert_crs_unit(crs: CRS, unit: float) -> CRS:
    """Return the same projection on the same datum, with a unit of so many metres."""
    if abs(get_metres_per_unit(crs) / unit - 1) < 1e-9:
        return crs
    terms = {key: value for key, value in _to_proj4_terms(crs).items() if key not in ("units", "to_meter", "vunits")}
    return CRS.from_dict({**terms, **({"units": "m"} if unit == 1 else {"to_meter": unit})})


def _to_proj4_terms(crs: CRS) -> dict[str, Any]:
    """Return the terms of proj4. It can name few datums, so another is kept as its shift from WGS 84."""
    terms = crs.to_dict()
    if not crs.is_projected or {"datum", "towgs84", "nadgrids"} & terms.keys() or not is_on_earth(crs):
        return terms
    shift = _measure_datum_shift(crs.to_wkt(version="WKT2_2019"))
    return {**terms, "towgs84": shift} if shift else terms


@lru_cache(maxsize=32)
def _measure_datum_shift(wkt: str) -> str:
    """Return the geocentric shift to WGS 84 in the middle of a CRS's area of use, as proj4 writes it, or ""."""
    crs = CRS.from_wkt(wkt)
    base = crs.to_dict(projjson=True).get("base_crs", {})
    codes = crs.to_epsg(confidence_threshold=70), base.get("id", {}).get("code") or CRS.from_dict(base).to_epsg()
    known = (CRS.from_epsg(code).to_dict(projjson=True) for code in codes if code)
    box = next(filter(None, (each.get("usages", [each])[0].get("bbox") for each in known)), None)
    if box is None:
        return ""
    width = (box["east_longitude"] - box["west_longitude"]) % 360
    place = [box["west_longitude"] + width / 2], [(box["south_latitude"] + box["north_latitude"]) / 2]
    ellipsoid = {key: value for key, value in crs.to_dict().items() if key in ("ellps", "a", "b", "rf", "R")}
    # The same map coordinates, read without their datum, give degrees on its own ellipsoid.
    own = warp.transform(
        CRS.from_dict(crs.to_dict()),
        CRS.from_dict(proj="longlat", **ellipsoid),
        *warp.transform("EPSG:4326", crs, *place),
    )
    there, here = (
        np.ravel(warp.transform(CRS.from_dict(proj="longlat", **body), CRS.from_dict(proj="geocent", **body), *at, [0]))
        for body, at in (({"ellps": "WGS84"}, place), (ellipsoid, own))
    )
    return ",".join(f"{each:.2f}" for each in there - here) if np.linalg.norm(there - here) > MIN_DATUM_SHIFT else ""


def choose_working_crs(crs: CRS, bounds: Bounds) -> CRS:
    """Return a CRS in true metres for data within `bounds`: its own projection if true there, else a local one."""
    degrees, (west, south, east, north) = get_geographic_crs(crs), bounds
    x, y = (west + east) / 2, (south + north) / 2
    body = {"datum": "WGS84"} if is_on_earth(crs) else {"R": get_body_radius(crs)}
    if crs.is_geographic and abs(y) > 90:
        raise ValueError("beyond the pole")
    if crs.is_geographic and max(east - west, north - south) > MAX_LOCAL_SPAN:
        if min(abs(south), abs(north)) >= 90 - MAX_LOCAL_SPAN and south * north > 0:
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
        across, up = (east[1:] - east[0] + 1j * (north[1:] - north[0])) / 100
        # Some grids count south and west. Only around a pole may north lie any way.
        is_upright = (up / across).imag > 0 and (up.imag > 0 or crs.to_dict().get("proj") in ("stere", "laea", "aeqd"))
        if is_upright and np.abs(np.abs([across, up]) - 1).max() < MAX_SCALE_ERROR:
            return make_metric_crs(crs)
    if is_on_earth(crs) and -80 <= lat <= 84:
        return CRS.from_epsg((32600 if lat >= 0 else 32700) + int((lon + 180) // 6) % 60 + 1)
    return CRS.from_dict(proj="stere", lat_0=round(lat, 4), lon_0=round(lon, 4), units="m", **body)
