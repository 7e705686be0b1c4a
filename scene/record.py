"""What a morph remembers in a custom property of its mesh, for retiming and for its DTPMs.

Playing and rendering need none of it. docs/stored-data.md gives the format, which later releases must read.
"""

from dataclasses import astuple, dataclass
from typing import Any

import bpy
import numpy as np

from ..core.errors import InputError
from ..core.grid import Lattice
from ..core.morph.table import BANDS, DtpmTable
from .objects import FORMAT

RECORD = "terralapse_morph"


@dataclass(frozen=True)
class Epoch:
    name: str
    date: str  # empty if it has none

    @property
    def label(self) -> str:
        return self.date or self.name


def store(mesh: bpy.types.Mesh, epochs: list[Epoch], stations: list[float], tables: list[DtpmTable]) -> None:
    mesh[RECORD] = {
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


def is_morph(thing: bpy.types.Object) -> bool:
    return thing.type == "MESH" and RECORD in thing.data


def _record(thing: bpy.types.Object) -> Any:
    if not is_morph(thing):
        raise InputError(f"{thing.name} is not a morph. Select a terrain that Morph made.")
    record = thing.data[RECORD]
    if record["format"] > FORMAT:
        raise InputError(f"{thing.name} was made by a newer Terralapse. Update the add-on to change it.")
    return record


def epochs_of(thing: bpy.types.Object) -> list[Epoch]:
    return [Epoch(entry["name"], entry["date"]) for entry in _record(thing)["epochs"]]


def set_dates(thing: bpy.types.Object, dates: list[str]) -> None:
    for entry, date in zip(_record(thing)["epochs"], dates, strict=True):
        entry["date"] = date


def keys_of(thing: bpy.types.Object) -> list[tuple[bpy.types.ShapeKey, float]]:
    """The morph's shape keys with their stations. A renamed key is known by its place, if the others kept theirs."""
    entries = _record(thing)["keys"]
    blocks = list(thing.data.shape_keys.key_blocks) if thing.data.shape_keys else []
    places = {key.name: index for index, key in enumerate(blocks)}
    in_place = len(blocks) >= len(entries) and all(places.get(e["name"], i) == i for i, e in enumerate(entries))
    found = []
    for index, entry in enumerate(entries):
        if entry["name"] not in places and not in_place:
            raise InputError(
                f'{thing.name} has lost its shape key "{entry["name"]}". Restore the name, or morph again.'
            )
        found.append((blocks[places.get(entry["name"], index)], entry["station"]))
    return found


def markers_of(thing: bpy.types.Object) -> list[str]:
    return list(_record(thing).get("markers", []))


def set_markers(thing: bpy.types.Object, names: list[str]) -> None:
    _record(thing)["markers"] = names


def tables_of(thing: bpy.types.Object) -> list[DtpmTable]:
    stored = _record(thing)["dtpms"]
    if not stored:
        raise InputError(f"{thing.name} is a cross-fade, which has no DTPM. Morph again without Cross-Fade.")
    tables = []
    for index in range(len(stored)):
        entry = stored[str(index)]
        x0, y0, dx, dy, rows, columns = entry["lattice"]
        lattice = Lattice(x0, y0, dx, dy, int(rows), int(columns))
        bands = np.array(entry["bands"], np.float32).reshape(len(BANDS), *lattice.shape)
        tables.append(DtpmTable(lattice, bands, (entry["origin"][0], entry["origin"][1]), entry["crs"] or None))
    return tables
