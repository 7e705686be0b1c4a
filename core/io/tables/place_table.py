"""A table of places is read here: a longitude and a latitude, or an x and a y, and perhaps a name and a time."""

from itertools import compress
from pathlib import Path

import numpy as np

from ...base.dates import parse_time_stamps
from ...base.errors import InputError
from ...raster.crs import could_be_degrees, parse_crs
from ...raster.grid import measure_bounds
from ..datasets import FeaturePart, PointSource
from ..numbers import choose_decimal_mark, parse_number
from ..request import ReadRequest
from ..sidecars import read_prj
from ..text import detect_file_encoding, make_plain, read_text
from .columns import find_named_roles
from .dialect import is_comment, join_records, list_headers, split_cells, strip_title

NAME_TITLES = ("name", "label", "title", "place", "nom", "nombre", "nome", "naam", "название", "名前", "名称", "이름")
TIME_TITLES = ("time", "timestamp", "datetime", "when")


def read_place_table(path: Path, request: ReadRequest) -> PointSource:
    """Return a point for each row. Without a column called name, the first other one with text holds the names."""
    lines = read_text(path, detect_file_encoding(path) or "latin-1").split("\n")
    first, separator, titles, indices, in_degrees = _find_header(path, [make_plain(each) for each in lines[:50]])
    rows = {
        number: [*split_cells(line, separator), *[""] * len(titles)] for number, line in _list_rows(lines, first + 1)
    }
    numbers = [make_plain(row[at]) for row in rows.values() for at in indices]
    mark = choose_decimal_mark(numbers)
    places = np.array([parse_number(each, mark) for each in numbers], float).reshape(-1, 2)
    is_place = np.isfinite(places).all(axis=1)
    if not is_place.any():
        raise InputError(f"{path.name} has no row with numbers under {' and '.join(titles[at] for at in indices)}.")
    # A name may begin as a remark does: #1 Hut.
    faulty = [number for number in compress(rows, ~is_place) if not is_comment(lines[number - 1])]
    note = f"Rows left out, since they hold no place: {len(faulty):,}. The first is line {min(faulty, default=0)}."
    cells, bare = list(compress(rows.values(), is_place)), list(map(strip_title, titles))
    timed = next((bare.index(each) for each in TIME_TITLES if each in bare), None)
    times = [] if timed is None else parse_time_stamps([make_plain(row[timed]) for row in cells])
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
            at,
            times[at : at + 1],
        )
        for at, (row, place) in enumerate(zip(cells, places[is_place], strict=True))
    ]
    is_small = could_be_degrees(measure_bounds(places[is_place].T))
    if in_degrees and not is_small:
        raise InputError(
            f"{path.name} has longitudes or latitudes beyond the globe's. Check that they are not swapped."
        )
    crs = read_prj(path, request) or (parse_crs("degrees") if in_degrees else None)
    return PointSource(path.name, lambda: iter([]), crs, 1.0, notes=[note] if faulty else [], parts=parts)


def _list_rows(lines: list[str], first: int) -> list[tuple[int, str]]:
    """Return the rows from line `first` on that are not empty, with their numbers from 1."""
    return [(number, line) for number, line in join_records(lines[first:], first + 1) if line.strip(' \t,;|"')]


def _find_header(path: Path, lines: list[str]) -> tuple[int, str | None, list[str], list[int], bool]:
    """Return the header's line from 0, its separator, its titles, the east and north column, and if in degrees."""
    for number, separator, titles in list_headers(lines):
        roles = find_named_roles(titles)
        for pair in (("longitude", "latitude"), ("east", "north")):
            if set(pair) <= set(roles):
                return number, separator, titles, [roles[each] for each in pair], pair[0] == "longitude"
    raise InputError(f"{path.name} lacks the columns lat and lon, or x and y. Name them in its first row.")
