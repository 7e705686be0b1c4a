"""Showing and exporting the DTPMs of a morph."""

from itertools import pairwise
from pathlib import Path

import bpy

from ...core.errors import InputError
from ...core.formats.geotiff import write_geotiff
from ...core.morph.table import BANDS
from ...core.report import Report
from ...scene import record
from ...scene.arrows import add_arrows, remove_arrows
from ..options import ArrowOptions

DTPM_FORMAT = "1"


def show_arrows(scene: bpy.types.Scene, terrain: bpy.types.Object, options: ArrowOptions) -> Report:
    tables, epochs = record.tables_of(terrain), record.epochs_of(terrain)
    if options.step > len(tables):
        raise InputError(f"{terrain.name} has no step {options.step}. Choose one from 1 to {len(tables)}.")
    remove_arrows(terrain)
    count, scale = add_arrows(scene, terrain, tables[options.step - 1], options.scale)
    step = f"{epochs[options.step - 1].label} to {epochs[options.step].label}"
    if not count:
        return Report([], [f"No ground moved sideways from {step}, so there are no arrows."])
    size = "their true length" if scale == 1 else f"{scale:g} times their true length"
    return Report([f"{count:,} arrows from {step}, at {size}."])


def export_dtpm(terrain: bpy.types.Object, path: Path) -> Report:
    """With more than two epochs, the files are numbered: name-01.tif, name-02.tif."""
    tables, written = record.tables_of(terrain), []
    for number, (table, (source, target)) in enumerate(
        zip(tables, pairwise(record.epochs_of(terrain)), strict=True), 1
    ):
        file = path if len(tables) == 1 else path.with_stem(f"{path.stem}-{number:02d}")
        tags = {"TERRALAPSE_DTPM": DTPM_FORMAT, "SOURCE": source.label, "TARGET": target.label}
        bands = dict(zip(BANDS, table.bands, strict=True))
        write_geotiff(file, bands, table.lattice.shifted(*table.origin), table.crs, tags)
        written.append(f"Wrote {file}")
    return Report(written)
