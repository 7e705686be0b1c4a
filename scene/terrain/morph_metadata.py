"""What a morph remembers in a custom property of its mesh, for retiming and for its DTPMs.

Playing and rendering need none of it. docs/stored-data.md gives the format, which later releases must read.
"""

from dataclasses import astuple, dataclass
from typing import Any

import bpy
import numpy as np

from ...core.base.errors import InputError
from ...core.morph.dtpm_table import DTPM_BANDS, DtpmTable
from ...core.raster.grid import Lattice
from ..data.objects import FORMAT

MORPH_METADATA = "terralapse_morph"


@dataclass(frozen=True)
class Epoch:
    name: str
    date: str  # empty if it has none

    @property
    def label(self) -> str:
        return self.date or self.name


def store_morph(mesh: bpy.types.Mesh, epochs: list[Epoch], stations: list[float], tables: list[DtpmTable]) -> None:
    mesh[MORPH_METADATA] = {
        "format": FORMAT,
        "epochs": [{"name": epoch.name, "date": epoch.date} for epoch in epochs],
        "keys": [
            {"name": key.name, "station": station}
            for key, station in zip(mesh.shape_keys.key_blocks, stations, strict=True)
        ],
        "dtpms": {
            str(index): {
                "lattice": [float(term) for term in astuple(table.lattice)],
                "origin": list(table.origin),
                "crs": table.crs or "",
                "bands": np.ascontiguousarray(table.bands, np.float32).ravel(),
            }
            for index, table in enumerate(tables)
        },
    }


def is_morph(obj: bpy.types.Object) -> bool:
    return obj.type == "MESH" and MORPH_METADATA in obj.data


def _get_metadata(obj: bpy.types.Object) -> Any:
    if not is_morph(obj):
        raise InputError(f"{obj.name} is not a morph. Select a terrain that Morph made.")
    record = obj.data[MORPH_METADATA]
    if record["format"] > FORMAT:
        raise InputError(f"{obj.name} was made by a newer Terralapse. Update the add-on to change it.")
    return record


def read_epochs(obj: bpy.types.Object) -> list[Epoch]:
    return [Epoch(entry["name"], entry["date"]) for entry in _get_metadata(obj)["epochs"]]


def set_dates(obj: bpy.types.Object, dates: list[str]) -> None:
    for entry, date in zip(_get_metadata(obj)["epochs"], dates, strict=True):
        entry["date"] = date


def find_morph_keys(obj: bpy.types.Object) -> list[tuple[bpy.types.ShapeKey, float]]:
    """The morph's shape keys with their stations. A renamed key is known by its place, if the others kept theirs."""
    entries = _get_metadata(obj)["keys"]
    blocks = list(obj.data.shape_keys.key_blocks) if obj.data.shape_keys else []
    places = {key.name: index for index, key in enumerate(blocks)}
    in_place = len(blocks) >= len(entries) and all(places.get(e["name"], i) == i for i, e in enumerate(entries))
    found = []
    for index, entry in enumerate(entries):
        if entry["name"] not in places and not in_place:
            raise InputError(f'{obj.name} has lost its shape key "{entry["name"]}". Restore the name, or morph again.')
        found.append((blocks[places.get(entry["name"], index)], entry["station"]))
    return found


def read_markers(obj: bpy.types.Object) -> list[str]:
    return list(_get_metadata(obj).get("markers", []))


def set_markers(obj: bpy.types.Object, names: list[str]) -> None:
    _get_metadata(obj)["markers"] = names


def read_dtpm_tables(obj: bpy.types.Object) -> list[DtpmTable]:
    stored = _get_metadata(obj)["dtpms"]
    if not stored:
        raise InputError(f"{obj.name} is a cross-fade, which has no DTPM. Morph again without Cross-Fade.")
    tables = []
    for index in range(len(stored)):
        entry = stored[str(index)]
        x0, y0, dx, dy, rows, columns = entry["lattice"]
        lattice = Lattice(x0, y0, dx, dy, int(rows), int(columns))
        bands = np.array(entry["bands"], np.float32).reshape(len(DTPM_BANDS), *lattice.shape)
        tables.append(DtpmTable(lattice, bands, (entry["origin"][0], entry["origin"][1]), entry["crs"] or None))
    return tables
