"""A table of pins is read here: from_x, from_y, to_x and to_y, and perhaps interval and name."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rasterio.crs import CRS

from ...base.errors import InputError
from ...raster.crs import could_be_degrees, get_geographic_crs
from ...raster.grid import measure_bounds
from ...raster.reprojection import guard_projection, transform_points
from ..numbers import choose_decimal_mark, parse_number
from ..text import detect_file_encoding, read_chunks
from .dialect import join_records, list_headers, split_cells, strip_title

COLUMNS = ("fromx", "fromy", "tox", "toy")
_COMMENT = re.compile(r"\s*(//|#(?![A-Z/0]+[!?]?[,;|\t]))")  # but a spreadsheet's #N/A is a faulty number
MAX_PINS = 20_000


@dataclass(frozen=True)
class PinRow:
    """Its ends are in map coordinates, and its interval counts from 1."""

    name: str
    start: tuple[float, float]
    end: tuple[float, float]
    interval: int


def read_pin_table(path: Path, crs: str | None) -> list[PinRow]:
    """Return the pins in the map coordinates of `crs`. Longitudes and latitudes are converted to those."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give the name of a CSV of pins.")
    lines = "".join(read_chunks(path, detect_file_encoding(path) or "latin-1")).split("\n")
    first, separator, titles = _find_header(path, lines)
    rows = {
        number: dict(zip(titles, split_cells(line, separator), strict=False))
        for number, line in join_records(lines[first + 1 :], first + 2)
        if line.strip(' \t,;|"') and not _COMMENT.match(line)
    }
    if not 0 < len(rows) <= MAX_PINS:
        raise InputError(f"{path.name} has {len(rows):,} pins. Give from 1 to {MAX_PINS:,}.")
    mark = choose_decimal_mark([row.get(key, "") for row in rows.values() for key in COLUMNS])
    table = []
    for number, row in rows.items():
        values = [
            parse_number(cell, mark) for cell in (*(row.get(key, "") for key in COLUMNS), row.get("interval") or "1")
        ]
        numbers = [each for each in values if each is not None and math.isfinite(each)]
        if len(numbers) < 5 or numbers[4] % 1 or numbers[4] < 1:
            raise InputError(
                f'{path.name}, line {number}: "{lines[number - 1].strip()[:60]}" is no pin. '
                "Give four numbers, and an interval from 1."
            )
        table.append(numbers)
    points = np.array(table)[:, :4].reshape(-1, 2).T
    # No survey in metres on a real map lies within a degree's worth of numbers around its origin.
    if crs and could_be_degrees(measure_bounds(points)) and np.ptp(points, axis=1).max() < 2:
        with guard_projection(path.name, crs):
            points = transform_points(get_geographic_crs(CRS.from_user_input(crs)), crs, points)
    return [
        PinRow(row.get("name") or f"Pin {index}", (a, b), (c, d), int(numbers[4]))
        for index, (row, (a, b, c, d), numbers) in enumerate(
            zip(rows.values(), points.T.reshape(-1, 4).tolist(), table, strict=True), 1
        )
    ]


def _find_header(path: Path, lines: list[str]) -> tuple[int, str | None, list[str]]:
    """Return the header's line from 0, its separator, and its titles as bare letters."""
    for number, separator, cells in list_headers(lines):
        if set(COLUMNS) <= set(titles := list(map(strip_title, cells))):
            return number, separator, titles
    raise InputError(f"{path.name} lacks the columns from_x, from_y, to_x and to_y. Name them in its first row.")
