"""Writing a 16-bit PNG heightmap, which remembers its size and place."""

import json
from pathlib import Path

import numpy as np
import rasterio

from ..files import replacing
from ..grid import Grid
from ..projection import north_up_transform
from ..smoothing import continued
from .raster import HEIGHTMAP_TAG

WHITE = 65535


def write_heightmap(path: Path, grid: Grid, crs: str | None) -> tuple[float, float]:
    """Gives the heights of black and white. Voids are closed smoothly, since a heightmap can have none."""
    z = continued(grid.z)[::-1].astype(float)
    lowest, highest = float(z.min()), max(float(z.max()), float(z.min()) + 0.001)
    transform = north_up_transform(grid.lattice)
    about = {"format": 1, "lowest": lowest, "highest": highest, "shape": z.shape, "transform": transform[:6]}
    profile = {"width": z.shape[1], "height": z.shape[0], "count": 1, "dtype": "uint16", "transform": transform}
    with (
        replacing(path) as draft,
        rasterio.Env(GDAL_PAM_ENABLED=False),
        rasterio.open(draft, "w", "PNG", WRITE_METADATA_AS_TEXT="YES", **profile) as file,
    ):
        file.write(np.rint((z - lowest) * (WHITE / (highest - lowest))).astype(np.uint16), 1)
        file.update_tags(**{HEIGHTMAP_TAG: json.dumps({**about, "crs": crs or ""})})
    return lowest, highest
