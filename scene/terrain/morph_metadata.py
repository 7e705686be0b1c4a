"""This module keeps a morph's metadata in a custom property of its mesh, for retiming and for its DTPMs.

Playing and rendering need none of it. docs/stored-data.md gives the format, which later releases must read.
"""

from dataclasses import astuple, dataclass
from typing import Any

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.morph.dtpm_table import DTPM_BANDS, DtpmTable
from ...core.morph.rigid_motion import RigidMotion
from ...core.raster.grid import Lattice
from ..data.fcurves import find_fcurve
from ..data.objects import FORMAT, MORPH_METADATA


@dataclass(frozen=True)
class Epoch:
    """An epoch is one survey of a morph, known by its name and perhaps a date."""

    name: str
    date: str  # empty if it has none

    @property
    def label(self) -> str:
        """Return the date, or the name if there is no date."""
        return self.date or self.name


def store_morph(mesh: bpy.types.Mesh, epochs: list[Epoch], stations: list[float], tables: list[DtpmTable]) -> None:
    """Store the epochs, the DTPMs and each shape key's station: 0 at the first epoch, 1 at the second, and so on."""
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


def store_offsets(mesh: bpy.types.Mesh, offsets: list[RigidMotion], noise_floor: float, aligned: bool) -> None:
    """Store the datum offset that each interval shows, in the mesh's space, and the metres of change that are noise."""
    metadata = mesh[MORPH_METADATA]
    metadata["offsets"] = _flatten(offsets)
    metadata["noise_floor"], metadata["aligned"] = noise_floor, aligned


def store_volumes(mesh: bpy.types.Mesh, volumes: list[tuple[float, float, float, float]]) -> None:
    """Store each interval's cubic metres gained and lost, and then the uncertainty of each."""
    mesh[MORPH_METADATA]["volumes"] = [float(term) for each in volumes for term in each]


def read_volumes(obj: bpy.types.Object) -> Array:
    """Return those volumes, (intervals, 4). A morph of an earlier release has none."""
    return np.reshape(_get_metadata(obj).get("volumes", []), (-1, 4))


def _flatten(motions: list[RigidMotion]) -> list[float]:
    return [float(term) for each in motions for term in (*each.rotation_vector, *each.shift, *each.pivot)]


def store_datums(mesh: bpy.types.Mesh, datums: list[RigidMotion]) -> None:
    """Store what Align took out of each epoch after the first: the motion from where it is shown to where it lay."""
    mesh[MORPH_METADATA]["datums"] = _flatten(datums)


def read_datum(obj: bpy.types.Object, epoch: int) -> RigidMotion | None:
    """Return the motion from an epoch as it is shown to its survey's own place, or None if they are the same."""
    terms = np.reshape(_get_metadata(obj).get("datums", []), (-1, 3, 3))
    return RigidMotion(*terms[epoch - 1]) if 0 < epoch <= len(terms) else None


def read_offsets(obj: bpy.types.Object) -> tuple[list[RigidMotion], float]:
    """Return each interval's offset as it is shown, and the noise floor. The first release stored neither."""
    metadata = _get_metadata(obj)
    terms = np.reshape(metadata.get("offsets", []), (-1, 3, 3))
    return [RigidMotion(*each) for each in terms], float(metadata.get("noise_floor", 0))


def is_aligned(obj: bpy.types.Object) -> bool:
    """Return whether the morph was made with its offsets taken out."""
    return bool(_get_metadata(obj).get("aligned"))


def read_flow_keys(obj: bpy.types.Object) -> list[str]:
    """Return the names of the shape keys that hold the tangents of flowing time."""
    return list(_get_metadata(obj).get("flow_keys", []))


def set_flow_keys(obj: bpy.types.Object, names: list[str]) -> None:
    """Store the names of those shape keys."""
    _get_metadata(obj)["flow_keys"] = names


def sample_stations(obj: bpy.types.Object) -> tuple[Array, Array]:
    """Return the animated frames, and how many epochs the morph has come at each, by its F-curves as they are."""
    keys = find_morph_keys(obj)
    curves = [(curve, station) for key, station in keys if (curve := find_fcurve(key, "value"))]
    ends = [frame for curve, _ in curves for frame in curve.range()] or [1]
    frames = np.arange(np.floor(min(ends)), np.ceil(max(ends)) + 1)
    stations = np.array([sum(station * curve.evaluate(frame) for curve, station in curves) for frame in frames])
    if not read_flow_keys(obj):
        return frames, stations
    # There the keys ease, and their tangents make up for it. Time itself is even.
    known = [station for _, station in keys]
    whole, eased = np.divmod(np.interp(stations, known, range(len(known))), 1)
    return frames, np.interp(whole + 0.5 - np.sin(np.arcsin(1 - 2 * eased) / 3), range(len(known)), known)


def find_epoch_frames(obj: bpy.types.Object) -> list[int]:
    """Return the frame at which the morph is nearest to each epoch."""
    frames, stations = sample_stations(obj)
    return [int(frames[np.abs(stations - epoch).argmin()]) for epoch in range(len(read_epochs(obj)))]


def is_morph(obj: bpy.types.Object) -> bool:
    """Return whether the object is a mesh with a morph's metadata."""
    return obj.type == "MESH" and MORPH_METADATA in obj.data


def _get_metadata(obj: bpy.types.Object) -> Any:
    """Return the live metadata property. Raise InputError if there is none, or if its format is too new."""
    if not is_morph(obj):
        raise InputError(f"{obj.name} is not a morph. Select a terrain that Morph made.")
    metadata = obj.data[MORPH_METADATA]
    if metadata["format"] > FORMAT:
        raise InputError(f"{obj.name} was made by a newer Terralapse. Update the add-on to change it.")
    return metadata


def read_epochs(obj: bpy.types.Object) -> list[Epoch]:
    """Return the morph's epochs, in order."""
    return [Epoch(entry["name"], entry["date"]) for entry in _get_metadata(obj)["epochs"]]


def set_dates(obj: bpy.types.Object, dates: list[str]) -> None:
    """Store a date for each of the morph's epochs."""
    for entry, date in zip(_get_metadata(obj)["epochs"], dates, strict=True):
        entry["date"] = date


def find_morph_keys(obj: bpy.types.Object) -> list[tuple[bpy.types.ShapeKey, float]]:
    """Return the morph's shape keys and their stations. A renamed key is known by its index, if no other moved."""
    entries = _get_metadata(obj)["keys"]
    blocks = list(obj.data.shape_keys.key_blocks) if obj.data.shape_keys else []
    indices = {key.name: index for index, key in enumerate(blocks)}
    in_place = len(blocks) >= len(entries) and all(indices.get(e["name"], i) == i for i, e in enumerate(entries))
    found = []
    for index, entry in enumerate(entries):
        if entry["name"] not in indices and not in_place:
            raise InputError(f'{obj.name} has lost its shape key "{entry["name"]}". Restore the name, or morph again.')
        found.append((blocks[indices.get(entry["name"], index)], entry["station"]))
    return found


def read_markers(obj: bpy.types.Object) -> list[str]:
    """Return the names of the timeline markers that the morph made."""
    return list(_get_metadata(obj).get("markers", []))


def set_markers(obj: bpy.types.Object, names: list[str]) -> None:
    """Store the names of the timeline markers that the morph made."""
    _get_metadata(obj)["markers"] = names


def read_dtpm_tables(obj: bpy.types.Object) -> list[DtpmTable]:
    """Return the DTPM of each interval. Raise InputError for a cross-fade, which has none."""
    stored = _get_metadata(obj)["dtpms"]
    if not stored:
        raise InputError(f"{obj.name} is a cross-fade, in which nothing moves. Morph again without Cross-Fade.")
    tables = []
    for index in range(len(stored)):
        entry = stored[str(index)]
        x0, y0, dx, dy, rows, columns = entry["lattice"]
        lattice = Lattice(x0, y0, dx, dy, int(rows), int(columns))
        bands = np.array(entry["bands"], np.float32).reshape(len(DTPM_BANDS), *lattice.shape)
        tables.append(DtpmTable(lattice, bands, (entry["origin"][0], entry["origin"][1]), entry["crs"] or None))
    return tables


def carry_timing(old: bpy.types.Mesh, obj: bpy.types.Object) -> None:
    """Give a morph the dates and the markers of a later state of its mesh."""
    metadata, later = _get_metadata(obj), old[MORPH_METADATA]
    set_dates(obj, [entry["date"] for entry in later["epochs"]])
    metadata["markers"] = list(later.get("markers", []))
