"""What GDAL does not notice in a classic netCDF file."""

from pathlib import Path
from warnings import catch_warnings, simplefilter

from scipy.io import netcdf_file

from ...base.errors import InputError
from ..tables.columns import find_named_roles


def is_transposed(path: Path, layer: str | None) -> bool:
    """Whether the heights are stored as (lon, lat). Also refuses a file cut short, which GDAL would pad with zeros."""
    with path.open("rb") as raw:
        if raw.read(4) not in (b"CDF\x01", b"CDF\x02"):
            return False
    try:
        with catch_warnings():
            simplefilter("ignore")
            with netcdf_file(path) as file:
                grids = {name: each.dimensions for name, each in file.variables.items() if len(each.dimensions) > 1}
    except (ValueError, TypeError, IndexError, KeyError) as error:
        raise InputError(f"{path.name} is damaged or cut short. Download or export it again.") from error
    roles = find_named_roles(list(grids.get(layer or next(iter(grids), ""), ()))[-2:])
    return roles.get("east", roles.get("longitude")) == 0
