"""Placemarks are read here from Google Earth's KML and KMZ. Links to other files are not followed."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...base.dates import parse_time_stamps
from ...base.errors import InputError
from ...raster.crs import parse_crs
from ..damage import make_damage_error
from ..datasets import FeaturePart, PointSource
from ..numbers import parse_number
from ..text import detect_encoding

MAX_BYTES = 200_000_000
_KINDS = {"Point": "point", "LineString": "line", "LinearRing": "ring"}


def read_kml(path: Path) -> PointSource:
    """Return the file's features in degrees. Their heights are left out, since most are clamped to the ground."""
    try:
        data = _read_bytes(path)
        text = data.decode(detect_encoding(data) or "utf-8", "replace").strip("\ufeff \t\r\n\0\x1a")
        # Many programs use a prefix such as gx: without declaring it.
        root = ElementTree.fromstring(re.sub(r"(</?)\w+:(?=\w)|\sxsi:\w+=\"[^\"]*\"", r"\1", text))
    except (ElementTree.ParseError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise make_damage_error(path.name, "Export it again.", error) from error
    parts = [
        part
        for number, placemark in enumerate(root.iterfind(".//{*}Placemark"))
        for part in _read_parts(placemark, number)
        if len(part.vertices)
    ]
    return PointSource(path.name, lambda: iter([]), parse_crs("degrees"), 1.0, parts=parts)


def _read_bytes(path: Path) -> bytes:
    if not zipfile.is_zipfile(path):
        return path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        members = [each for each in archive.infolist() if each.filename.lower().endswith(".kml")]
        if not members or members[0].file_size > MAX_BYTES:
            raise InputError(f"{path.name} holds no KML of under {MAX_BYTES // 10**6} MB. Export less of it again.")
        return archive.read(members[0])


def _read_parts(placemark: ElementTree.Element, number: int) -> Iterator[FeaturePart]:
    fields = {"name": (placemark.findtext("{*}name") or "").strip()}
    for element in placemark.iter():
        tag = element.tag.rpartition("}")[2]
        if tag in _KINDS:
            positions = re.sub(r"\s*,\s*", ",", element.findtext("{*}coordinates") or "").split()
            yield FeaturePart(_parse_positions([each.split(",") for each in positions]), _KINDS[tag], fields, number)
        elif tag == "Track":
            vertices = _parse_positions([(each.text or "").split() for each in element.findall("{*}coord")])
            times = parse_time_stamps([each.text for each in element.findall("{*}when")])
            yield FeaturePart(vertices, "line", fields, number, times if len(times) == len(vertices) else ())


def _parse_positions(rows: list[list[str]]) -> np.ndarray:
    return np.array([[*map(parse_number, [*row, "", ""][:2]), None] for row in rows], float).reshape(-1, 3)
