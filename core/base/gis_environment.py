"""Settings that other GIS programs leave in the environment, and which rasterio would prefer to its own."""

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

VARIABLES = ("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH")


def shield_from_other_gis() -> None:
    """Load rasterio without those settings, if there are any. Afterwards they no longer count, and are put back.

    PostGIS and QGIS set them to a database of another version, with which every georeferenced file fails.
    """
    spec = find_spec("rasterio") if os.environ.keys() & set(VARIABLES) and "rasterio" not in sys.modules else None
    # A rasterio from conda or from the system has no database of its own, and needs them.
    if spec is None or spec.origin is None or not (Path(spec.origin).parent / "proj_data").is_dir():
        return
    hidden = {name: os.environ.pop(name) for name in VARIABLES if name in os.environ}
    try:
        with import_module("rasterio").Env():  # which loads the drivers
            pass
    finally:
        os.environ.update(hidden)
