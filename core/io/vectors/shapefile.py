"""Esri shapefiles are read here."""

import codecs
import io
import re
import struct
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np
import shapefile

from ...base.errors import InputError
from ..damage import make_damage_error
from ..datasets import FeaturePart, PointSource
from ..request import ReadRequest
from ..sidecars import find_sidecar, read_prj, read_sidecar
from .contours import make_point_source

_FAILURES = (shapefile.ShapefileException, struct.error, ValueError, KeyError, IndexError, OverflowError, EOFError)
# The code pages that a .dbf names in byte 29.
_LANGUAGE_DRIVERS = {
    1: 437,
    2: 850,
    19: 932,
    38: 866,
    77: 936,
    78: 949,
    79: 950,
    100: 852,
    101: 866,
    122: 936,
    123: 932,
    200: 1250,
    201: 1251,
    202: 1254,
    203: 1253,
}


def read_shapefile(path: Path, request: ReadRequest) -> PointSource:
    """Return the shapes as a source of points. A damaged .dbf is passed over if the shapes have their own heights."""
    # pyshp is given bytes, since it would take a name for an address if it looked like one.
    data = path.read_bytes()
    try:
        if len(data) < 2 * struct.unpack_from(">I", data, 24)[0]:
            raise EOFError
        with catch_warnings():
            simplefilter("ignore")
            shapes = list(shapefile.Reader(shp=io.BytesIO(data)).iterShapes())
    except _FAILURES as error:
        raise make_damage_error(path.name) from error
    has_heights = any(np.any(getattr(shape, "z", 0)) for shape in shapes) and not request.options.columns
    try:
        records = _read_records(path, len(shapes))
    except InputError:
        if not has_heights:
            raise
        records = [{}] * len(shapes)
    parts = []
    for feature, (shape, fields) in enumerate(zip(shapes, records, strict=True)):
        if fields is None or not shape.points:
            continue
        vertices = np.full((len(shape.points), 3), np.nan)
        vertices[:, :2] = [point[:2] for point in shape.points]
        vertices[:, 2] = getattr(shape, "z", None) or np.nan
        kind = {"POLYL": "line", "POLYG": "ring"}.get(shape.shapeTypeName[:5], "point")
        starts = [0] if kind == "point" else list(shape.parts)
        parts += [FeaturePart(vertices[a:b], kind, fields, feature) for a, b in pairwise([*starts, len(vertices)])]
    return make_point_source(path.name, parts, read_prj(path, request), request.options.columns, [])


def _read_records(path: Path, count: int) -> list[Any]:
    """Return the fields of each shape, or None for one that was deleted."""
    table = find_sidecar(path, ".dbf")
    if table is None:
        return [{}] * count
    data = bytearray(table.read_bytes())
    try:
        # Old programs end the header with a line feed, which pyshp refuses.
        data[struct.unpack_from("<H", data, 8)[0] - 1] = 0x0D
        with catch_warnings():
            simplefilter("ignore")
            reader = shapefile.Reader(
                dbf=io.BytesIO(data), encoding=_choose_encoding(path, data), encodingErrors="replace"
            )
            records = [reader.record(index) for index in range(count)]
    except _FAILURES as error:
        raise make_damage_error(f"{table.name}, beside {path.name},", "Export it again.") from error
    return [None if record is None else record.as_dict() for record in records]


def _choose_encoding(path: Path, table: bytearray) -> str:
    """Return the encoding that the .cpg names; or else UTF-8 if that fits, or else the .dbf's own code page."""
    stated = re.sub(r"^(ansi|oem|windows)[\s-]*", "", read_sidecar(find_sidecar(path, ".cpg")).lower())
    stated = re.sub(r"^8859-?", "iso8859-", stated).replace("65001", "utf-8")
    with suppress(LookupError, ValueError):
        name = codecs.lookup(f"cp{stated}" if stated.isdecimal() else stated).name
        if b"a1".decode(name) == "a1":
            return name
    start = struct.unpack_from("<H", table, 8)[0]
    names = b"".join(table[at : at + 11].split(b"\0")[0] for at in range(32, start - 1, 32))
    # A field's width may have cut its last character in two.
    text = (names + table[start:]).decode("utf-8", "replace")
    is_unicode = len(re.findall("\ufffd", text)) <= len(re.findall("[\x80-\ufffc]", text)) / 5
    return "utf-8" if is_unicode else f"cp{_LANGUAGE_DRIVERS.get(table[29], 1252)}"
