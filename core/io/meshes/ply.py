"""Stanford PLY is read here, as text or binary."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...base.arrays import Array, Points3
from ...base.errors import InputError
from ..damage import make_damage_error
from ..datasets import Band, PointSource
from ..request import ReadRequest
from ..sidecars import read_prj
from .surface import UP_NOTE, fan_polygons, is_y_up, make_model_surface, turn_upright

CHUNK_POINTS = 1_000_000
MAX_HEADER_LINES = 2000
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {
    **{"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"},
    **{"float": "f4", "double": "f8"},
}
_FAILURES = (ValueError, KeyError, IndexError, TypeError, OverflowError, EOFError, StopIteration)


@dataclass(frozen=True)
class _Element:
    name: str
    count: int
    properties: list[tuple[str, str, str]]  # each one's name, its type, and a list's type of length or ""


def read_ply(path: Path, request: ReadRequest) -> Band | PointSource:
    """Return a mesh's surface, or a cloud's points, which are read later."""
    try:
        with path.open("rb") as file:
            order, elements = _read_header(file)
            if not elements or elements[0].name != "vertex":
                raise InputError(f"{path.name} does not begin with vertices. Export it again.")
            start, crs = file.tell(), read_prj(path, request)
            if sum(each.count for each in elements) > path.stat().st_size:
                raise EOFError
            chunks = _read_vertices(file, order, elements[0])
            if len(elements) > 1 and elements[1].name == "face" and elements[1].count:
                points = np.hstack([np.empty((3, 0)), *chunks])
                return make_model_surface(path.name, points, _read_faces(file, order, elements[1]), crs, request)
            y_up = elements[0].count > 0 and is_y_up(next(chunks), np.empty((3, 0)), request)
    except InputError:
        raise
    except _FAILURES as error:
        raise make_damage_error(path.name) from error

    def read_points() -> Iterator[Points3]:
        try:
            with path.open("rb") as again:
                again.seek(start)
                for points in _read_vertices(again, order, elements[0]):
                    request.progress(again.tell() / path.stat().st_size, f"Reading {path.name}")
                    yield turn_upright(points) if y_up else points
        except _FAILURES as error:
            raise make_damage_error(path.name) from error

    return PointSource(path.name, read_points, crs, notes=[UP_NOTE] if y_up else [])


def _read_header(file: BinaryIO) -> tuple[str, list[_Element]]:
    """Return the byte order, or "" for text, and the elements. The file is left at their data."""
    order = ""
    elements: list[_Element] = []
    for _ in range(MAX_HEADER_LINES):
        key, *words = file.readline(10_000).decode("latin-1").split() or [""]
        if key == "end_header":
            return order, elements
        if key == "format":
            order = _ORDERS[words[0]]
        elif key == "element":
            elements.append(_Element(words[0], int(words[1]), []))
        elif key == "property":
            length = _TYPES.get(words[1], words[1]) if words[0] == "list" else ""
            elements[-1].properties.append((words[-1].lower(), _TYPES.get(words[-2], words[-2]), length))
    raise EOFError


def _read_vertices(file: BinaryIO, order: str, element: _Element) -> Iterator[Points3]:
    names = [name for name, _, _ in element.properties]
    columns = [names.index(axis) for axis in "xyz"]
    record = np.dtype([(str(at), _make_type(kind, order)) for at, (_, kind, _) in enumerate(element.properties)])
    for done in range(0, element.count, CHUNK_POINTS):
        count = min(CHUNK_POINTS, element.count - done)
        if order:
            table = np.frombuffer(file.read(count * record.itemsize), record, count)
            yield np.array([table[str(at)] for at in columns], float)
        else:
            text = b"".join(_read_lines(file, count)).replace(b",", b".")
            yield np.transpose(np.loadtxt(io.BytesIO(text), usecols=columns, ndmin=2))


def _make_type(kind: str, order: str) -> np.dtype:
    return np.dtype((order or "=") + np.dtype(kind).str[1:])


def _read_lines(file: BinaryIO, count: int) -> list[bytes]:
    lines = list(islice(filter(bytes.strip, iter(file.readline, b"")), count))
    if len(lines) < count:
        raise EOFError
    return lines


def _read_faces(file: BinaryIO, order: str, element: _Element) -> Array:
    """Return the triangles, (3, n)."""
    at = next(index for index, (name, _, length) in enumerate(element.properties) if length and re.match("vert", name))
    if not order:
        rows = [line.split()[at:] for line in _read_lines(file, element.count)]
        faces = [row[1 : 1 + int(row[0])] for row in rows]
        return fan_polygons(np.array([int(each) for face in faces for each in face]), np.array(list(map(len, faces))))
    data, start, left, triangles = file.read(), 0, element.count, []
    tried = left
    while left:  # faces are read in runs that are laid out like the first of each
        record = _lay_out_record(data, start, order, element)
        table = np.frombuffer(data, record, max(min(left, tried, (len(data) - start) // record.itemsize), 1), start)
        alike = np.all([table[name] == table[name][0] for name in record.names or () if name[0] == "n"], axis=0)
        count = len(table) if alike.all() else int(alike.argmin())
        corners = table[f"v{at}"][:count].astype(np.int64)
        triangles.append(fan_polygons(corners.ravel(), np.full(count, corners.shape[1])))
        start, left, tried = start + count * record.itemsize, left - count, 4 * count
    return np.hstack(triangles)


def _lay_out_record(data: bytes, start: int, order: str, element: _Element) -> np.dtype:
    """Return the type of the record at `start`, with its lists as long as they are there."""
    fields: list[tuple] = []
    for index, (_, kind, length) in enumerate(element.properties):
        count = 1
        if length:
            counter = _make_type(length, order)
            count = int(np.frombuffer(data, counter, 1, start + np.dtype(fields).itemsize)[0])
            fields.append((f"n{index}", counter))
        fields.append((f"v{index}", _make_type(kind, order), (count,)))
    return np.dtype(fields)
