"""Points are read here from a text table: XYZ, CSV or TXT."""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.arrays import Points3
from ...base.errors import InputError
from ...base.units import find_unit_in
from ...raster.crs import make_local_crs, parse_crs
from ..datasets import PointSource
from ..numbers import detect_decimal_mark, parse_number, parse_unit_suffix
from ..request import ReadRequest
from ..sidecars import read_prj
from ..text import CODE_PAGES, detect_file_encoding, read_chunks, read_head
from .columns import Columns, find_columns, find_named_roles
from .dialect import Dialect, is_comment, join_records, sniff, split_cells

MAX_UNNAMED_COLUMNS = 16
MAX_FAULTY = 0.2  # of the rows
_TOTAL = re.compile(r"\W*(grand |sub)?(totals?|sum|summe|gesamt|average|mean|min|max|итого|合計|合计)\W*", re.I)


def read_table(path: Path, encoding: str, request: ReadRequest) -> PointSource:
    """Return the table's points, with its dialect, columns and units detected from its first lines."""
    encoding, dialect = _sniff_code_page(path, encoding)
    name, width = path.name, max(map(len, dialect.sample))
    notes: list[str] = []
    if not dialect.titles and dialect.width > MAX_UNNAMED_COLUMNS and not request.options.columns:
        raise InputError(
            f"{name} has rows of {dialect.width} numbers, and no header. If it is a grid of heights, "
            "put ncols, nrows, xllcorner, yllcorner and cellsize before it, a line each."
        )
    cells = [[row[index] if index < len(row) else "" for row in dialect.sample] for index in range(width)]
    if dialect.titles and len(dialect.titles) < dialect.width and not request.options.columns:
        raise InputError(
            f"{name} has {len(dialect.titles)} names over {dialect.width} columns. "
            "If commas both separate columns and mark decimals, save it with semicolons; else set Columns (--columns)."
        )
    marks = _choose_decimal_marks(cells, dialect.separator, request.decimal, notes)
    sample = np.array(
        [[parse_number(cell, mark) for cell in column] for column, mark in zip(cells, marks, strict=True)], float
    )
    columns = find_columns(name, dialect.titles[:width], sample.T, request.options.columns)
    titles = [dialect.titles[index] if index < len(dialect.titles) else "" for index in columns.indices]
    units = [
        next(filter(None, map(parse_unit_suffix, cells[index])), None) or find_unit_in(title)
        for index, title in zip(columns.indices, titles, strict=True)
    ]
    crs = read_prj(path, request)
    if crs is None and (columns.degrees or any("°" in cell for cell in cells[columns.indices[0]])):
        crs = parse_crs("degrees")
    elif crs is None and units[0] not in (None, 1):
        crs = make_local_crs(units[0] or 1)
    if columns.note:
        notes.append(columns.note)
    if columns.signs[2] < 0:
        notes.append("Its depths are taken to lie below zero.")
    parser = _RowParser(name, dialect, columns, [marks[index] for index in columns.indices], units)
    return PointSource(name, lambda: parser.read_points(path, encoding, notes), crs, units[2], notes=notes)


def _sniff_code_page(path: Path, encoding: str) -> tuple[str, Dialect]:
    """Return the encoding in which the header makes most sense, and the dialect that it gives."""
    dialect = sniff(path.name, read_head(path, encoding))
    if encoding in CODE_PAGES and len(find_named_roles(dialect.titles)) < 3:
        for other in CODE_PAGES[1:]:
            tried = sniff(path.name, read_head(path, detect_file_encoding(path, other) or other))
            if len(find_named_roles(tried.titles)) > len(find_named_roles(dialect.titles)):
                encoding, dialect = other, tried
    return encoding, dialect


def _choose_decimal_marks(
    cells: list[list[str]], separator: str | None, requested: str | None, notes: list[str]
) -> list[str]:
    """Return each column's decimal mark: what its own numbers show, or else what the others do."""
    if requested:
        return [requested] * len(cells)
    own = [detect_decimal_mark(column) for column in cells]
    shown = [mark for mark in own if mark in (".", ",")]
    doubtful = [cell for column, mark in zip(cells, own, strict=True) if mark == "?" for cell in column]
    commas = [cell for cell in doubtful if "," in cell]
    usual = shown[0] if shown else "," if commas and separator != "," else "."
    if commas and not shown:
        value = parse_number(commas[0], usual)
        notes.append(f"{commas[0]} is read as {value:g}. If that is wrong, set Decimal Mark (--decimal).")
    return [mark if mark in (".", ",") else usual for mark in own]


@dataclass
class _RowParser:
    """A parser turns rows into points, and counts the rows that hold none."""

    name: str
    dialect: Dialect
    columns: Columns
    marks: list[str]
    units: list[float | None]
    faulty: int = 0
    first_fault: str = ""

    def read_points(self, path: Path, encoding: str, notes: list[str]) -> Iterator[Points3]:
        """Yield the points in the file's own units. Note faulty rows, or refuse the file if they are many."""
        line, count, skip = 1, 0, self.dialect.first_line
        self.faulty = 0
        for text in read_chunks(path, encoding):
            if skip:
                *before, text = text.split("\n", skip)
                line, skip = line + len(before), skip - len(before)
            points = self._parse_at_once(text)
            points = self._parse_line_by_line(text, line) if points is None else points
            line, count = line + text.count("\n"), count + points.shape[1]
            yield points * np.array(self.columns.signs)[:, None]
        if self.faulty > max(MAX_FAULTY * (count + self.faulty), 5):
            raise InputError(
                f"{self.name} has {self.faulty:,} faulty rows. The first is {self.first_fault}. Mend them."
            )
        if self.faulty:
            notes.append(f"Rows left out, since they hold no point: {self.faulty:,}. The first is {self.first_fault}.")

    def _parse_at_once(self, text: str) -> Points3 | None:
        """Return the points as numpy parses them, or None unless every row is as plain as the others."""
        separator, indices = self.dialect.separator, self.columns.indices
        if "," in self.marks:
            if separator == "," or "." in text or "." in self.marks:
                return None
            text = text.replace(",", ".")
        length = self.dialect.length
        if not text.strip() or length <= max(indices) or _TOTAL.match(text.rstrip().rpartition("\n")[2]):
            return None
        try:
            # A field for every column makes numpy check the length of each row.
            fields = [(f"c{index}", float if index in indices else "U1") for index in range(length)]
            table = np.loadtxt(io.StringIO(text), fields, None, separator, quotechar='"', ndmin=1)
        except ValueError:
            return None
        return np.array([table[f"c{index}"] for index in indices])

    def _parse_line_by_line(self, text: str, first: int) -> Points3:
        """Return the points of `text`, whose first line has the number `first`, and count the faulty rows."""
        points = []
        for index, line in join_records(text.split("\n"), first):
            if not line.strip(' \t,;|"') or is_comment(line):
                continue
            cells = split_cells(line, self.dialect.separator)
            point = self._parse_point(cells, index)
            if point is not None:
                points.append(point)
            elif not (find_named_roles(cells) and find_named_roles(cells) == find_named_roles(self.dialect.titles)):
                self.faulty += 1
                self.first_fault = self.first_fault or f'line {index:,}: "{line.strip()[:60]}"'
        return np.array(points, float).reshape(-1, 3).T

    def _parse_point(self, cells: list[str], line: int) -> list[float | None] | None:
        """Return the east, north and height in a row, or None if it holds no point."""
        width, indices = self.dialect.width, self.columns.indices
        # With one number too few or too many, the others may stand in the wrong columns.
        short = len(cells) < (width if self.dialect.separator is None else max(indices) + 1)
        long = len(cells) > max(width, self.dialect.length) and parse_number(cells[width]) is not None
        if short or long or _TOTAL.fullmatch(cells[0]):
            return None
        point = [
            parse_number(cells[i], mark) if cells[i] else math.nan for i, mark in zip(indices, self.marks, strict=True)
        ]
        for index, unit in zip(indices, self.units, strict=True):
            if not cells[index][-1:].isdigit() and parse_unit_suffix(cells[index]) not in (None, unit):
                raise InputError(f'{self.name} changes its unit in line {line:,}: "{cells[index]}". Use one unit.')
        return None if None in point or not math.isfinite(point[0] + point[1]) else point  # type: ignore[operator]
