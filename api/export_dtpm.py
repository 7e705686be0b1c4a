"""Showing and exporting the DTPMs of a morph."""

from itertools import pairwise
from pathlib import Path

import bpy

from ..core.base.report import Report
from ..core.io.rasters.geotiff import write_geotiff
from ..core.morph.dtpm_table import DTPM_BANDS
from ..scene.terrain.morph_metadata import read_dtpm_tables, read_epochs

DTPM_FORMAT = "1"


def export_dtpm(terrain: bpy.types.Object, path: Path) -> Report:
    """With more than two epochs, the files are numbered: name-01.tif, name-02.tif."""
    tables, written = read_dtpm_tables(terrain), []
    for number, (table, (source, target)) in enumerate(zip(tables, pairwise(read_epochs(terrain)), strict=True), 1):
        file = path if len(tables) == 1 else path.with_stem(f"{path.stem}-{number:02d}")
        tags = {"TERRALAPSE_DTPM": DTPM_FORMAT, "SOURCE": source.label, "TARGET": target.label}
        bands = dict(zip(DTPM_BANDS, table.bands, strict=True))
        write_geotiff(file, bands, table.lattice.translate(*table.origin), table.crs, tags)
        written.append(f"Wrote {file}")
    return Report(written)
