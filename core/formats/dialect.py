"""How a table of points is written: its separator, its header, and where its numbers stand."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import cache

from ..errors import InputError
from ..units import unit_named
from .columns import named_roles
from .numerals import number

SEPARATORS = ("\t", ";", "|", None, ",")  # in order of preference; None is any white space
SAMPLE_ROWS = 1500
_WORD = re.compile(r'"[^"]*"|\S+')
_REMARK = re.compile(r"\s*(#|//|%|!|\*)+")


@dataclass(frozen=True)
class Dialect:
    separator: str | None
    titles: list[str]
    first_line: int  # of the numbers
    width: int  # up to the last column of numbers
    length: int  # of most rows
    sample: list[list[str]]


def cells_of(line: str, separator: str | None) -> list[str]:
    if separator is None:
        cells: list[str] = []
        for word in _WORD.findall(line):
            # In "Z (m)" and "12.5 m", the unit is no column.
            if cells and word[0].isalpha() + (word[0] in "([") and _is_unit(word):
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
    return cells_of(cells[0], separator) if whole else [cell.strip() for cell in cells]


@cache
def _is_unit(word: str) -> bool:
    return unit_named(word) is not None or re.fullmatch(r"\(\D+\)|\[\D+\]", word) is not None


def is_remark(line: str) -> bool:
    return _REMARK.match(line) is not None and not line.lstrip().upper().startswith(("#N/A", "#VALUE", "#REF", "#DIV"))


def sniff(name: str, head: str) -> Dialect:
    lines = head.split("\n")
    stride = len(lines) // SAMPLE_ROWS + 1
    spread = [line for line in lines[:20] + lines[20::stride] if not is_remark(line)]
    score, separator, shape = max((_tried(spread, each) for each in SEPARATORS), key=lambda tried: tried[0])
    if not score:
        raise InputError(f"{name} has no rows of three numbers. A table needs east, north and height for each point.")
    rows = (cells_of(line, separator) if not is_remark(line) else [] for line in lines)
    first = next(index for index, cells in enumerate(rows) if set(shape) <= set(_shape(cells)))
    sample = [cells_of(line, separator) for line in lines[first::stride] if not is_remark(line)]
    sample = [cells for cells in sample if set(shape) <= set(_shape(cells))]
    length = Counter(map(len, sample)).most_common(1)[0][0]
    titles = _titles(lines[:first], separator, shape)
    # R and pandas leave the column of row numbers without a name.
    if len(titles) == shape[-1] == length - 1 and len({row[0] for row in sample}) == len(sample):
        titles = ["id", *titles]
    # Faulty rows at the top are data too, and are to be reported.
    while first and len(set(_shape(cells_of(lines[first - 1], separator))) & set(shape)) >= 2:
        first -= 1
    return Dialect(separator, titles, first, shape[-1] + 1, length, sample)


def _shape(cells: list[str]) -> tuple[int, ...]:
    return tuple(index for index, cell in enumerate(cells) if number(cell) is not None)


def _tried(lines: list[str], separator: str | None) -> tuple[float, str | None, tuple[int, ...]]:
    """How well a separator gives rows of numbers in the same places, and those places."""
    scores: Counter[tuple[int, ...]] = Counter()
    for line in lines:
        cells = cells_of(line, separator) if separator is None or separator in line else []
        shape = _shape(cells)
        if len(shape) >= 3:
            scores[shape] += 1000 * len(shape) // sum(map(bool, cells))
    shape, score = scores.most_common(1)[0] if scores else ((), 0)
    return score, separator, shape


def _titles(above: list[str], separator: str | None, shape: tuple[int, ...]) -> list[str]:
    """The header among the lines `above` the numbers, with a second row of names or units joined to it."""
    rows = []
    for line in [line for line in above if line.strip(" \t,;|")][-40:]:
        line = _REMARK.sub("", line, count=1) if is_remark(line) and not re.match(r"#[,;|\t]", line) else line
        splits = [cells_of(line, each) for each in (separator, *SEPARATORS)]
        cells = splits[0] if len(splits[0]) > 2 else max(splits, key=lambda cells: len(named_roles(cells)))
        rows.append(cells if len(_shape(cells)) < 2 else [])
    found = [len(named_roles(cells)) * (len(cells) > 2) for cells in rows]
    if max(found, default=0) < 2:
        last = rows[-1] if rows else []
        # In white space, a title of three words would pass for a header.
        return last if separator and len(last) > shape[-1] and all(last[index] for index in shape[1:]) else []
    best = max(range(len(rows)), key=lambda index: (found[index], index))
    titles = rows[best]
    for below in rows[best + 1 : best + 2]:
        if len(below) == len(titles):
            titles = [f"{title} {more}".strip() for title, more in zip(titles, below, strict=True)]
    return titles
