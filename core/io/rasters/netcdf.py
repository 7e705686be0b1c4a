"""What GDAL leaves open in a netCDF file: which variables are heights, its axes' unit, and whether it is whole."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from warnings import catch_warnings, simplefilter

import numpy as np
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.io import DatasetReader
from scipy.io import netcdf_file

from ...base.dates import EpochDate
from ...base.dates_in_names import find_dates_in_names
from ...base.units import parse_unit
from ...raster.crs import get_metres_per_unit, make_metric_crs
from ..damage import make_damage_error
from ..tables.columns import find_column, find_named_roles

MAX_CELL_IN_KM = 200
_SURFACE = re.compile(r"u?s(u?rf|urface)(_?(elev|alt|h)\w*)?|topo(graphy)?|orog|zs", re.I)  # as glaciologists name it


@contextmanager
def _open_classic(path: Path) -> Iterator[netcdf_file | None]:
    """Yield a classic netCDF file as it is stored, or None for any other file."""
    with path.open("rb") as raw:
        is_classic = raw.read(4) in (b"CDF\x01", b"CDF\x02")
    try:
        with catch_warnings():
            simplefilter("ignore")
            with netcdf_file(path) if is_classic else nullcontext() as file:
                yield file
    except (ValueError, TypeError, IndexError, KeyError) as error:
        raise make_damage_error(path.name) from error


def is_transposed(path: Path, layer: str | None) -> bool:
    """Return whether heights are stored as (lon, lat). Refuse a file cut short, which GDAL would pad with zeros."""
    with _open_classic(path) as file:
        grids = (
            {name: each.dimensions for name, each in file.variables.items() if len(each.dimensions) > 1} if file else {}
        )
    roles = find_named_roles(list(grids.get(layer or next(iter(grids), ""), ()))[-2:])
    return roles.get("east", roles.get("longitude")) == 0


def choose_variables(name: str, variables: list[str], requested: str) -> dict[str, EpochDate | None]:
    """Return the variable of heights, or a series such as surf_1880 and surf_1926 with its dates; or none."""
    families = defaultdict(list)
    for variable in variables:
        families[re.sub(r"[\W_]*\d[\d\W_]*", "", variable)].append(variable)
    series = {}
    for stem, members in families.items():
        dates = find_dates_in_names(members).dates
        if len(members) > 1 and all(dates) and len(set(dates)) == len(dates):
            series[stem] = dict(zip(members, dates, strict=True))
    if requested and requested.strip() not in series:
        return {variables[find_column(name, variables, len(variables), requested)]: None}
    chosen = requested.strip() or _find_heights(list(series)) or (next(iter(series)) if len(series) == 1 else None)
    if chosen is not None and (requested or _find_heights([chosen]) or not _find_heights(variables)):
        return series[chosen]
    return {found: None} if (found := _find_heights(variables)) else {}


def _find_heights(names: list[str]) -> str | None:
    roles = find_named_roles(names)
    surface = next(filter(_SURFACE.fullmatch, names), None)
    if "height" in roles:
        return names[roles["height"]]
    return surface or (names[roles["depth"]] if "depth" in roles else None)


def undo_longitude_wrap(path: Path, file: DatasetReader, transform: Affine, notes: list[str]) -> Affine:
    """Return the true place of a grid on a plane. GDAL takes 360 off any X axis from 180 to 540, as off a longitude."""
    tags = file.tags()
    name = next((key.partition("#")[0] for key, text in tags.items() if key.endswith("#axis") and text == "X"), None)
    if name is None or "deg" in tags.get(f"{name}#units", "") or (file.crs and file.crs.is_geographic):
        return transform
    with _open_classic(path) as classic:
        stored = np.array(classic.variables[name].data, float) if classic and name in classic.variables else None
    if stored is None:
        if transform.c > -181 and transform.c + transform.a * file.width < 181:
            notes.append("If its X axis runs between 180 and 540, it is placed 360 too far west. Save it as a GeoTIFF.")
        return transform
    scale = abs(transform.a) * (len(stored) - 1) / max(np.ptp(stored), 1e-9)  # GDAL may have converted the unit
    is_wrapped = stored.min() >= 180 and transform.c < scale * (stored.min() - 180)
    return Affine.translation(360 * scale, 0) @ transform if is_wrapped else transform


def convert_axes_to_metres(file: DatasetReader, transform: Affine, crs: CRS | None) -> tuple[Affine, CRS | None]:
    """Return in metres the place of a grid whose axes are in kilometres or feet. Its heights keep their unit."""
    units = {key.partition("#")[0]: parse_unit(text) for key, text in file.tags().items() if key.endswith("#units")}
    axes = [each for each in units if each != file.tags(1).get("NETCDF_VARNAME")]
    east = find_named_roles(axes).get("east", next((at for at, each in enumerate(axes) if each[0] in "xX"), None))
    unit = None if east is None else units[axes[east]]
    if not unit or unit == 1 or (crs is not None and crs.is_geographic):
        return transform, crs
    if crs is not None and get_metres_per_unit(crs) == 1 and abs(transform.a) > MAX_CELL_IN_KM:
        return transform, crs  # GDAL has converted them
    return Affine.scale(unit) @ transform, crs and make_metric_crs(crs)
