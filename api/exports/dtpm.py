"""Export Motion: a morph's DTPMs as GeoTIFFs."""

from itertools import pairwise
from pathlib import Path

import bpy

from ...core.base.report import Report
from ...scene.terrain.morph_metadata import read_dtpm_tables, read_epochs
from ..arrays.match import write_dtpm


def export_dtpm(terrain: bpy.types.Object, path: Path) -> Report:
    """Write a file for each interval. With more than two epochs they are numbered: name-01.tif, name-02.tif."""
    tables, report = read_dtpm_tables(terrain), Report()
    for number, (table, (source, target)) in enumerate(zip(tables, pairwise(read_epochs(terrain)), strict=True), 1):
        file = path if len(tables) == 1 else path.with_stem(f"{path.stem}-{number:02d}")
        report += write_dtpm(table, source.label, target.label, file)
    return report
