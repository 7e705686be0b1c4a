"""GeoJSON is read here, also with a feature on each line, or with the comments and last commas that editing leaves."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.crs import CRS

from ...base.dates import parse_time_stamps
from ...base.errors import InputError
from ...raster.crs import could_be_degrees, parse_crs
from ...raster.grid import measure_bounds
from ..datasets import FeaturePart, PointSource
from ..numbers import parse_number
from ..request import ReadRequest
from ..text import CODE_PAGES, make_plain, read_text
from .contours import make_point_source

MAX_BYTES = 500_000_000  # bytes; parsed, it takes ten times as much
_STRING = r'("(?:[^"\\]|\\.)*")'
_SPACE = re.compile(r"[\s\x1e,]*")


def read_geojson(path: Path, encoding: str, request: ReadRequest) -> PointSource:
    """Return the file's features as a source of points. With no CRS stated, they are degrees if they could be."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path.name} is over {MAX_BYTES // 10**6} MB, too large for GeoJSON. Export it as LAS or CSV."
        )
    try:
        documents = _read_documents(path, encoding)
        parts = list(_walk_parts(documents, {}, count()))
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{path.name} has coordinates that are not lists of numbers. Export it again.") from error
    notes: list[str] = []
    crs = _read_stated_crs(path.name, documents[0]) if request.crs is None else None
    corners = np.concatenate([np.empty((0, 3)), *(part.vertices for part in parts)])
    corners = corners[np.isfinite(corners[:, :2]).all(axis=1)]
    if crs is None and request.crs is None and len(corners):
        if could_be_degrees(measure_bounds(corners.T)):
            crs = parse_crs("degrees")
        else:
            notes.append("Its coordinates are not degrees, so they are taken to be metres.")
    return make_point_source(path.name, parts, crs, request.options.columns, notes)


def _read_documents(path: Path, encoding: str) -> list[Any]:
    """Return the JSON documents in the file, without comments and last commas if those are in the way."""
    # In East Asian code pages, the second byte of a letter can be a backslash.
    for code_page in (encoding, "cp932", "gbk") if encoding in CODE_PAGES else (encoding,):
        written = read_text(path, code_page)
        with suppress(json.JSONDecodeError):  # as it is, which keeps the quotes and dashes in names
            return _parse(written)
        text = make_plain(written)
        for litter in (r"//[^\n]*|/\*.*?\*/|```\w*", r",(?=\s*[\]}])"):
            text = re.sub(f"{_STRING}|{litter}", lambda m: m[1] or "\n" * m[0].count("\n"), text, flags=re.S)
        try:
            return _parse(text)
        except json.JSONDecodeError as error:
            cause = "is not valid JSON" if text.rstrip().endswith(("}", "]")) else "is cut short"
            fault = f"{cause}, at line {error.lineno:,} ({error.msg})"
    raise InputError(f"{path.name} {fault}. Mend or export it again.")


def _parse(text: str) -> list[Any]:
    """Return the JSON documents that follow one another in `text`, or [None] if there are none."""
    decoder, documents, at = json.JSONDecoder(strict=False), [], 0
    while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        document, at = decoder.raw_decode(text, at)
        documents.append(document)
    return documents or [None]


def _get_members(value: Any) -> dict[str, Any]:
    """Return an object's members under keys in lower case, or none for any other value."""
    return {key.strip().lower(): each for key, each in value.items()} if isinstance(value, dict) else {}


def _walk_parts(value: Any, fields: dict[str, Any], numbers: Iterator[int]) -> Iterator[FeaturePart]:
    """Yield the parts of every geometry under `value`. Each geometry takes the next of `numbers`."""
    if isinstance(value, list):
        for each in value:
            yield from _walk_parts(each, fields, numbers)
        return
    members = _get_members(value)
    fields = members["properties"] if isinstance(members.get("properties"), dict) else fields
    for key in ("features", "geometry", "geometries"):
        if key in members:
            yield from _walk_parts(members[key], fields, numbers)
    if members.get("coordinates"):
        named, feature = str(members.get("type")).lower(), next(numbers)
        kind = "point" if "point" in named else "ring" if "polygon" in named else "line"
        stamps, done = _read_time_stamps(fields), 0
        for run in _walk_runs(members["coordinates"]):
            try:
                vertices = np.array([[*position, None][:3] for position in run], float)
            except ValueError:
                vertices = np.array(
                    [[parse_number(str(term)) for term in [*position, None][:3]] for position in run], float
                )
            times = stamps[done : (done := done + len(run))]
            yield FeaturePart(
                vertices.reshape(len(run), 3), kind, fields, feature, times if len(times) == len(run) else ()
            )


def _read_time_stamps(fields: dict[str, Any]) -> list[float]:
    """Return the seconds at a feature's vertices, where converters from GPX put them."""
    found = (
        fields.get("coordTimes") or fields.get("times") or _get_members(fields.get("coordinateProperties")).get("times")
    )
    rows = [each if isinstance(each, list) else [each] for each in found] if isinstance(found, list) else []
    return parse_time_stamps([each for row in rows for each in row])


def _walk_runs(nested: Any) -> Iterator[list[Any]]:
    """Yield the innermost lists of positions."""
    if not isinstance(nested, list):
        raise TypeError
    if nested and not isinstance(nested[0], list):
        yield [nested]
    elif nested and nested[0] and not isinstance(nested[0][0], list):
        yield nested
    else:
        for each in nested:
            yield from _walk_runs(each)


def _read_stated_crs(name: str, document: Any) -> CRS | None:
    """Return the CRS in the document's `crs` member, or None if it has none."""
    stated = _get_members(document).get("crs")
    properties = _get_members(_get_members(stated).get("properties"))
    text = stated if isinstance(stated, str) else properties.get("name", properties.get("code", properties.get("href")))
    crs = parse_crs(str(text)) if text else None
    if text and crs is None:
        raise InputError(f'{name} names the coordinate system "{text}", which is not known. Give one (--crs).')
    return crs
