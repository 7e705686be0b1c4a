"""Lidar points are read here from LAS, LAZ and COPC."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import laspy
import numpy as np
import rasterio
from rasterio.crs import CRS
from rasterio.errors import RasterioError

from ...base.arrays import Array, Points3
from ...base.errors import InputError
from ...base.units import US_FOOT
from ...raster.crs import get_horizontal_crs, is_georeferenced, make_local_crs, parse_crs
from ..damage import make_damage_error
from ..datasets import PointSource
from ..request import GROUND_CLASSES, ReadRequest
from ..sidecars import read_prj

CHUNK_POINTS = 1_000_000
NOISE = (7, 18)
WKT, KEYS, DOUBLES, TEXTS = 2112, 34735, 34736, 34737
MAP_UNIT_KEY, VERTICAL_KEY, VERTICAL_UNIT_KEY = 3076, 4096, 4099
VERTICAL_DATUMS = range(5001, 5200)
UNIT_CODES = {9001: 1.0, 9002: 0.3048, 9003: US_FOOT}


def read_las(path: Path, request: ReadRequest) -> PointSource:
    """Return the points of the classes asked for. If ground is asked for and there is none, all but noise count."""
    with _open_las(path) as file:
        header = file.header
        records = {
            record.record_id: record.record_data_bytes()
            for record in [*header.vlrs, *(header.evlrs or [])]
            if record.user_id == "LASF_Projection"
        }
    notes: list[str] = []

    def chunks() -> Iterator[Points3]:
        class_counts = np.zeros(256, np.int64)
        yield from _read_point_chunks(path, request.classes, class_counts, request)
        if (
            request.classes is None
            or class_counts[[each for each in request.classes if each < 256]].any()
            or not class_counts.any()
        ):
            return
        if request.classes not in (GROUND_CLASSES, (2,)):
            present = ", ".join(map(str, np.flatnonzero(class_counts)))
            raise InputError(f"{path.name} has only the classes {present}. Choose among them (--classes).")
        notes.append("No point is classed as ground, so all are taken, with any trees and roofs.")
        yield from _read_point_chunks(path, None, class_counts, request)

    wkt = records.get(WKT, b"").decode("utf-8", "replace").strip("\0")
    table = np.frombuffer(records.get(KEYS, b"")[: len(records.get(KEYS, b"")) // 8 * 8], "<u2").reshape(-1, 4)
    keys = {int(key): int(value) for key, _, _, value in table[1:]}
    crs = parse_crs(wkt) or _parse_geokeys(records) or read_prj(path, request)
    unit, map_unit = (UNIT_CODES.get(keys.get(key, 0)) for key in (VERTICAL_UNIT_KEY, MAP_UNIT_KEY))
    if crs is not None and not wkt and keys.get(VERTICAL_KEY) in VERTICAL_DATUMS:
        crs = get_horizontal_crs(crs)  # a datum has no unit, though GDAL gives it metres
    if map_unit and not is_georeferenced(crs and get_horizontal_crs(crs)):
        crs = make_local_crs(map_unit)
    (west, south, _), (east, north, _) = header.mins.tolist(), header.maxs.tolist()
    return PointSource(path.name, chunks, crs, unit, notes=notes, bounds=(west, south, east, north))


@contextmanager
def _open_las(path: Path) -> Iterator[Any]:
    """Yield laspy's reader, and turn its failures within the block into InputError."""
    damaged = make_damage_error(path.name)
    with path.open("rb") as raw:
        head = raw.read(247).ljust(247, b"\0")
    # laspy would try to read as many records as a damaged header claims.
    start, records = struct.unpack_from("<II", head, 96)
    extended = struct.unpack_from("<I", head, 243)[0] if head[25] >= 4 else 0
    if max(start, 54 * records, 60 * extended) > path.stat().st_size:
        raise damaged
    try:
        with laspy.open(path) as file:
            yield file
    except (InputError, MemoryError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # the decompressor's panics are no Exception
        raise damaged from error


def _read_point_chunks(
    path: Path, classes: tuple[int, ...] | None, class_counts: Array, request: ReadRequest
) -> Iterator[Points3]:
    """Yield the points of `classes`, or all but noise, and add each point that is read to `class_counts`, (256,)."""
    with _open_las(path) as file:
        count, read = file.header.point_count, 0
        for chunk in file.chunk_iterator(CHUNK_POINTS):
            request.progress(read / count, f"Reading {path.name}")
            kinds = np.asarray(chunk.classification)
            class_counts += np.bincount(kinds, minlength=256)
            kept = np.isin(kinds, classes or NOISE, invert=classes is None) & (np.asarray(chunk.withheld) == 0)
            read += len(kinds)
            yield np.array([np.asarray(axis)[kept] for axis in (chunk.x, chunk.y, chunk.z)])
        if read < count:
            raise InputError(f"{path.name} is cut short: it holds {read:,} of {count:,} points. Download it again.")


def _parse_geokeys(records: dict[int, bytes]) -> CRS | None:
    """Return the CRS in an older file's GeoTIFF tags. GDAL knows all their forms, so they go into a one-pixel TIFF."""
    if KEYS not in records:
        return None
    short, ascii_text, double = (3, 2), (2, 1), (12, 8)  # a TIFF type and its size
    tags = {tag: (short, struct.pack("<H", value)) for tag, value in ((256, 1), (257, 1), (258, 8), (273, 0), (279, 1))}
    tags[33550], tags[33922] = (double, struct.pack("<3d", 2, 2, 0)), (double, bytes(48))
    for tag, kind in ((KEYS, short), (DOUBLES, double), (TEXTS, ascii_text)):
        if records.get(tag):
            tags[tag] = kind, records[tag].replace(b"\0", b"|") + b"\0" if tag == TEXTS else records[tag]
    entries, data, start = b"", b"", 8 + 2 + 12 * len(tags) + 4
    for tag, ((code, size), value) in tags.items():
        place = value.ljust(4, b"\0") if len(value) <= 4 else struct.pack("<I", start + len(data))
        entries, data = entries + struct.pack("<HHI", tag, code, len(value) // size) + place, data + value
    tiff = b"II*\0" + struct.pack("<IH", 8, len(tags)) + entries + bytes(4) + data
    try:
        with rasterio.Env(GTIFF_REPORT_COMPD_CS=True), rasterio.MemoryFile(tiff) as memory, memory.open() as file:
            return file.crs or None
    except RasterioError:
        return None
