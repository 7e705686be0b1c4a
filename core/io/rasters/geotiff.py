"""North-up float32 GeoTIFFs are written here."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from ...base.arrays import Raster
from ...base.atomic_writes import write_atomically
from ...raster.grid import Lattice
from ...raster.reprojection import make_north_up_transform

NODATA = -32768.0


def write_geotiff(
    path: Path, bands: Mapping[str, Raster], lattice: Lattice, crs: str | None, tags: Mapping[str, str] | None = None
) -> None:
    """Write a band for each entry of `bands`, described by its key. Rows run from the south, and NaN is a void."""
    profile = {"width": lattice.columns, "height": lattice.rows, "count": len(bands), "dtype": "float32"}
    georeference = {"crs": crs, "transform": make_north_up_transform(lattice), "nodata": NODATA}
    with write_raster(path, driver="GTiff", compress="deflate", **profile, **georeference) as file:
        for number, (name, values) in enumerate(bands.items(), start=1):
            file.write(np.where(np.isnan(values), NODATA, values)[::-1].astype(np.float32), number)
            file.set_band_description(number, name)
        file.update_tags(**(tags or {}))


@contextmanager
def write_raster(path: Path, **profile: Any) -> Iterator[Any]:
    """Yield a dataset that becomes the file `path`. It is made in memory, since GDAL keeps quiet about a full disk."""
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as file:
            yield file
        with write_atomically(path) as draft:
            draft.write_bytes(memory.getbuffer())
