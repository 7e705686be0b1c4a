"""A table of places is read here: a longitude and a latitude, or an x and a y, and perhaps a name and a time."""

from itertools import compress
from pathlib import Path

import numpy as np

from ...base.dates import parse_time_stamps
from ...base.errors import InputError
from ...raster.crs import could_be_degrees, parse_crs
from ...raster.grid import measure_bounds
from ..datasets import FeaturePart, PointSource
from ..numbers import detect_decimal_mark, parse_number
from ..request import ReadRequest
from ..sidecars import read_prj
from ..text import detect_file_encoding, read_chunks
from .columns import find_named_roles
from .dialect import is_comment, list_headers, split_cells, strip_title

NAME_TITLES = ("name", "label", "title", "place", "nom", "nombre", "nome", "naam", "название", "名前", "名称", "이름")
TIME_TITLES = ("time", "timestamp", "datetime", "when")


def read_place_table(path: Path, request: ReadRequest) -> PointSource:
    """Return a point for each row. Without a column called name, the first other one with text holds the names."""
    lines = "".join(read_chunks(path, detect_file_encoding(path) or "latin-1")).split("\n")
    first, separator, titles, indices, in_degrees = _find_header(path, lines)
    rows = {
        number: [*split_cells(line, separator), *[""] * len(titles)]
        for number, line in enumerate(lines[first + 1 :], first + 2)
        if line.strip(' \t,;|"') and not is_comment(line)
    }
    shown = detect_decimal_mark(row[index] for row in rows.values() for index in indices)
    mark = "," if shown == "," or (shown == "?" and separator != ",") else "."
    places = np.array([[parse_number(row[at], mark) for at in indices] for row in rows.values()], float).reshape(-1, 2)
    is_place = np.isfinite(places).all(axis=1)
    if not is_place.any():
        raise InputError(f"{path.name} has no row with numbers under {' and '.join(titles[at] for at in indices)}.")
    faulty = [number for number, is_good in zip(rows, is_place, strict=True) if not is_good]
    notes = (
        [f"Rows left out, since they hold no place: {len(faulty):,}. The first is line {faulty[0]}."] if faulty else []
    )
    cells, bare = list(compress(rows.values(), is_place)), list(map(strip_title, titles))
    timed = next((bare.index(each) for each in TIME_TITLES if each in bare), None)
    worded = [
        at
        for at in range(len(titles))
        if at not in (*indices, timed) and any(row[at] and parse_number(row[at], mark) is None for row in cells[:50])
    ]
    named = next((bare.index(each) for each in NAME_TITLES if each in bare), next(iter(worded), None))
    parts = [
        FeaturePart(
            np.append(place, np.nan)[None],
            "point",
            {"name": "" if named is None else row[named]},
            number,
            () if timed is None else parse_time_stamps([row[timed]]),
        )
        for number, (row, place) in enumerate(zip(cells, places[is_place], strict=True))
    ]
    is_small = could_be_degrees(measure_bounds(places[is_place].T))
    if in_degrees and not is_small:
        raise InputError(
            f"{path.name} has longitudes or latitudes beyond the globe's. Check that they are not swapped."
        )
    crs = read_prj(path, request) or (parse_crs("degrees") if in_degrees else None)
    return PointSource(path.name, lambda: iter([]), crs, 1.0, notes=notes, parts=parts)


def _find_header(path: Path, lines: list[str]) -> tuple[int, str | None, list[str], list[int], bool]:
    """Return the header's line from 0, its separator, its titles, the east and north column, and if in degrees."""
    for number, separator, titles in list_headers(lines):
        roles = find_named_roles(titles)
        for pair in (("longitude", "latitude"), ("east", "north")):
            if set(pair) <= set(roles):
                return number, separator, titles, [roles[each] for each in pair], pair[0] == "longitude"
    raise InputError(f"{path.name} lacks the columns lat and lon, or x and y. Name them in its first row.")
