"""The dialect of a table of points is detected here: its separator, its header, and where its numbers stand."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from ...base.errors import InputError
from ...base.units import parse_unit
from ..numbers import parse_number
from .columns import find_named_roles

SEPARATORS = ("\t", ";", "|", None, ",")  # in order of preference; None is any white space
SAMPLE_ROWS = 1500
_WORD = re.compile(r'"[^"]*"|\S+')
_COMMENT = re.compile(r"\s*(#|//|%|!|\*)+")
_OPEN_QUOTE = re.compile(r'(^|[,;|\t])"([^"]|"")*$')
MOST_QUOTED_LINES = 20  # beyond this, a quote is taken for a stray one


@dataclass(frozen=True)
class Dialect:
    """A dialect says how a table is written, and holds a sample of its rows."""

    separator: str | None
    titles: list[str]
    first_line: int  # of the numbers
    width: int  # up to the last column of numbers
    length: int  # of most rows
    sample: list[list[str]]


def list_headers(lines: list[str]) -> Iterator[tuple[int, str | None, list[str]]]:
    """Yield each way to read one of the first lines as a header: its number from 0, its separator, and its titles."""
    for number, line in enumerate(lines[:50]):
        for separator in sorted(SEPARATORS, key=lambda each: each is None):  # a space may follow any other
            yield number, separator, split_cells(line.lstrip("# "), separator)


def strip_title(title: str) -> str:
    """Return a column's title as bare small letters, without its unit."""
    return re.sub(r"\(.*|\[.*|[\W\d_]", "", title.casefold())


def split_cells(line: str, separator: str | None) -> list[str]:
    """Return the cells of a line, without quotes. A `separator` of None is any white space."""
    if separator is None:
        cells: list[str] = []
        for word in _WORD.findall(line):
            # In "Z (m)" and "12.5 m", the unit is no column.
            if cells and (word[0].isalpha() or word[0] in "([") and _is_unit(word):
                cells[-1] += f" {word}"
            else:
                cells.append(word.strip('"'))
        return cells
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    # A spreadsheet that did not know the separator has quoted the whole line.
    whole = len(cells) == 1 and cells[0].count(separator) >= 2 and len(cells[0]) < len(line)
    return split_cells(cells[0], separator) if whole else [cell.strip() for cell in cells]


@cache
def _is_unit(word: str) -> bool:
    return parse_unit(word) is not None or re.fullmatch(r"\(\D+\)|\[\D+\]", word) is not None


def is_comment(line: str) -> bool:
    """Return whether a line is a comment. A spreadsheet's error, such as #N/A, is not one."""
    return _COMMENT.match(line) is not None and not line.lstrip().upper().startswith(("#N/A", "#VALUE", "#REF", "#DIV"))


def sniff(name: str, head: str) -> Dialect:
    """Return the dialect of the table that begins with `head`."""
    lines = head.split("\n")
    stride = len(lines) // SAMPLE_ROWS + 1
    spread = [line for line in lines[:20] + lines[20::stride] if not is_comment(line)]
    tried = [_score_separator(spread, each) for each in SEPARATORS]
    most = max(rows for _, rows, _, _ in tried)
    # Where a tab or the like gives as many rows, the spaces are within names, such as "Peg 12".
    marked = [each for each in tried[: SEPARATORS.index(None)] if each[1] >= 0.9 * most]
    score, _, separator, numeric_columns = max(marked or tried, key=lambda each: each[0])
    if not score:
        raise InputError(f"{name} has no rows of three numbers. A table needs east, north and height for each point.")
    rows = (split_cells(line, separator) if not is_comment(line) else [] for line in lines)
    first = next(index for index, cells in enumerate(rows) if set(numeric_columns) <= set(_find_numeric_cells(cells)))
    sample = [split_cells(line, separator) for line in lines[first::stride] if not is_comment(line)]
    sample = [cells for cells in sample if set(numeric_columns) <= set(_find_numeric_cells(cells))]
    length = Counter(map(len, sample)).most_common(1)[0][0]
    titles = _find_titles(lines[:first], separator, numeric_columns)
    # R and pandas leave the column of row numbers without a name.
    if len(titles) == numeric_columns[-1] == length - 1 and len({row[0] for row in sample}) == len(sample):
        titles = ["id", *titles]
    # Faulty rows at the top are data too, and are to be reported.
    while first and len(set(_find_numeric_cells(split_cells(lines[first - 1], separator))) & set(numeric_columns)) >= 2:
        first -= 1
    return Dialect(separator, titles, first, numeric_columns[-1] + 1, length, sample)


def _find_numeric_cells(cells: list[str]) -> tuple[int, ...]:
    return tuple(index for index, cell in enumerate(cells) if parse_number(cell) is not None)


def _score_separator(lines: list[str], separator: str | None) -> tuple[float, int, str | None, tuple[int, ...]]:
    """Return how well a separator gives numbers in the same columns, its rows of points, itself, and those columns."""
    scores: Counter[tuple[int, ...]] = Counter()
    rows = 0
    for line in lines:
        cells = split_cells(line, separator) if separator is None or separator in line else []
        numeric_columns = _find_numeric_cells(cells)
        if len(numeric_columns) >= 3:
            rows += 1
            scores[numeric_columns] += 1000 * len(numeric_columns) // sum(map(bool, cells))
    numeric_columns, score = scores.most_common(1)[0] if scores else ((), 0)
    return score, rows, separator, numeric_columns


def _find_titles(above: list[str], separator: str | None, numeric_columns: tuple[int, ...]) -> list[str]:
    """Return the header among the lines `above` the numbers, with a second row of names or units joined to it."""
    rows = []
    for line in [line for line in above if line.strip(" \t,;|")][-40:]:
        line = _COMMENT.sub("", line, count=1) if is_comment(line) and not re.match(r"#[,;|\t]", line) else line
        splits = [split_cells(line, each) for each in (separator, *SEPARATORS)]
        cells = splits[0] if len(splits[0]) > 2 else max(splits, key=lambda cells: len(find_named_roles(cells)))
        rows.append(cells if len(_find_numeric_cells(cells)) < 2 else [])
    found = [len(find_named_roles(cells)) if len(cells) > 2 else 0 for cells in rows]
    if max(found, default=0) < 2:
        last = rows[-1] if rows else []
        # In white space, a title of three words would pass for a header.
        return (
            last
            if separator and len(last) > numeric_columns[-1] and all(last[index] for index in numeric_columns[1:])
            else []
        )
    best = max(range(len(rows)), key=lambda index: (found[index], index))
    titles = rows[best]
    for below in rows[best + 1 : best + 2]:
        if len(below) == len(titles):
            titles = [f"{title} {more}".strip() for title, more in zip(titles, below, strict=True)]
    return titles


def join_records(lines: list[str], first: int) -> Iterator[tuple[int, str]]:
    """Yield lines with their numbers, from `first`. A quoted text that runs over a few of them makes them one."""
    index = 0
    while index < len(lines):
        end = index
        if _OPEN_QUOTE.search(lines[index]) and lines[index].count('"') % 2:
            later = range(index + 1, min(index + MOST_QUOTED_LINES, len(lines)))
            end = next((other for other in later if lines[other].count('"') % 2), index)
        yield first + index, " ".join(lines[index : end + 1])
        index = end + 1
