"""Settings that other GIS programs leave in the environment, and which rasterio would prefer to its own."""

import os
from importlib.util import find_spec
from pathlib import Path

VARIABLES = ("PROJ_LIB", "PROJ_DATA", "GDAL_DATA")


def shield_from_other_gis() -> None:
    """Take those settings out of `os.environ`, where rasterio looks each time a thread begins to use it.

    PostGIS and QGIS set them to a database of another version, with which every georeferenced file fails.
    """
    spec = find_spec("rasterio") if os.environ.keys() & set(VARIABLES) else None
    # A rasterio from conda or from the system has no database of its own, and needs them.
    if spec is None or spec.origin is None or not (Path(spec.origin).parent / "proj_data").is_dir():
        return
    for name in os.environ.keys() & set(VARIABLES):
        os.putenv(name, os.environ.pop(name))  # programs that Blender starts still get it
