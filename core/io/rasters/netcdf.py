"""A classic netCDF file is checked here for what GDAL does not notice."""

from pathlib import Path
from warnings import catch_warnings, simplefilter

from scipy.io import netcdf_file

from ..damage import make_damage_error
from ..tables.columns import find_named_roles


def is_transposed(path: Path, layer: str | None) -> bool:
    """Return whether heights are stored as (lon, lat). Refuse a file cut short, which GDAL would pad with zeros."""
    with path.open("rb") as raw:
        if raw.read(4) not in (b"CDF\x01", b"CDF\x02"):
            return False
    try:
        with catch_warnings():
            simplefilter("ignore")
            with netcdf_file(path) as file:
                grids = {name: each.dimensions for name, each in file.variables.items() if len(each.dimensions) > 1}
    except (ValueError, TypeError, IndexError, KeyError) as error:
        raise make_damage_error(path.name) from error
    roles = find_named_roles(list(grids.get(layer or next(iter(grids), ""), ()))[-2:])
    return roles.get("east", roles.get("longitude")) == 0
