"""Esri ASCII grids are parsed here, since GDAL reads a stray word as zero, and knows no byte-order mark."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rasterio import Affine
from rasterio.windows import Window

from ...base.arrays import Array, Raster
from ...base.errors import InputError
from ..datasets import Band
from ..numbers import detect_decimal_mark, parse_number
from ..request import ReadRequest
from ..sidecars import read_prj, read_prj_height_unit
from ..text import read_chunks

_ENTRY = re.compile(
    r"[\s\"]*(ncols|nrows|[xy]ll_?(?:corner|center|centre)|cell_?size|dx|dy|no_?data(?:[_ ]?value)?)\b"
    r"(?P<between>[\s\":=;,]*?)(?P<value>(?:(?<=\s),)?[^\s\":=;,][^\";#]*?)[\s\";,]*(?:#.*)?",
    re.I,
)


def is_ascii_grid(head: str) -> bool:
    """Return whether the text that begins with `head` has the header of an Esri ASCII grid."""
    return re.search(r"^\W*n(cols|rows)\b", head[:20_000], re.I | re.M) is not None


@dataclass(frozen=True)
class _GridBody:
    """The body is the part of the file that follows the header."""

    path: Path
    encoding: str
    first_line: int
    shape: tuple[int, int]
    commas_separate: bool
    decimal: str

    def read_strips(self, windows: list[Window]) -> Iterator[Raster]:
        """Yield the values in each of `windows`, which follow one another downwards."""
        rows = self._read_rows()
        top, block = 0, np.empty((0, self.shape[1]))
        for window in windows:
            strip = np.empty((window.height, window.width))
            while True:
                start, end = max(window.row_off, top), min(window.row_off + window.height, top + len(block))
                if start < end:
                    part = block[start - top : end - top, window.col_off : window.col_off + window.width]
                    strip[start - window.row_off : end - window.row_off] = part
                if top + len(block) >= window.row_off + window.height:
                    break
                top, block = top + len(block), next(rows)
            if window is windows[-1]:
                sum(1 for _ in rows)  # a wrong header shows only at the end
            yield strip

    def _read_rows(self) -> Iterator[Raster]:
        """Yield blocks of whole rows. Refuse a file that holds more or fewer values than its header says."""
        (rows, columns), count, skip = self.shape, 0, self.first_line
        left = np.empty(0)
        for text in read_chunks(self.path, self.encoding):
            *before, text = text.split("\n", skip)
            skip -= len(before)
            values = self._parse_values(text, count)
            count += len(values)
            left = np.concatenate([left, values])
            ready = len(left) // columns * columns
            if count <= rows * columns:
                yield left[:ready].reshape(-1, columns)
            left = left[ready:]
        if count != rows * columns:
            cause = "is cut short, or its header is wrong" if count < rows * columns else "has a wrong header"
            raise InputError(
                f"{self.path.name} {cause}: it announces {columns:,} x {rows:,} cells, "
                f"and holds {count:,} values instead of {rows * columns:,}. Download or export it again."
            )

    def _parse_values(self, text: str, before: int) -> Array:
        """Return the numbers in `text`, (n,). `before` counts those that came earlier."""
        if "#" in text or "//" in text:
            text = re.sub(r"(?m)^\s*(#(?![A-Z/0]+[!?A]\s)|//).*", "", text)
        text = text.replace(";", " ").replace('"', " ")
        text = text.replace(",", " ") if self.commas_separate else text
        plain = text.replace(",", ".") if self.decimal == "," and "." not in text else text
        if (self.decimal == "." or "." not in text) and "_" not in text:
            try:
                return np.array(plain.split(), float)
            except ValueError:
                pass
        values: list[float] = []
        for word in text.split():
            value = parse_number(word, self.decimal)
            at = before + len(values)
            if value is None and at == self.shape[0] * self.shape[1]:
                break  # words after the last cell
            if value is None:
                raise InputError(
                    f'{self.path.name} has "{word[:30]}" for a height, in row {at // self.shape[1] + 1:,} '
                    f"and column {at % self.shape[1] + 1:,}. Put a number there."
                )
            values.append(value)
        return np.array(values)


def read_ascii_grid(path: Path, encoding: str, head: str, request: ReadRequest) -> Band:
    """Return the band that the header in `head` describes. Its values are read later."""
    lines, entries, first, in_csv = head.split("\n"), {}, 0, False
    for index, line in enumerate(lines[:200]):
        if entry := _ENTRY.fullmatch(line[:300]):
            key = re.sub(r"[_ ]|value", "", entry[1].lower()).replace("centre", "center")
            entries[key], first = entry["value"], index + 1
            in_csv |= "," in entry["between"]
    while first < len(lines) and not any(
        parse_number(word) is not None for word in re.split(r'[\s;,"]+', lines[first])[:2]
    ):
        first += 1
    words = re.split(r'[\s;"]+', "\n".join(lines[first:])[:100_000])
    commas_separate = in_csv or any(word.count(",") > 1 or word.endswith(",") for word in words)
    shown = detect_decimal_mark([*entries.values(), *([] if commas_separate else words)])
    ambiguous = next((word for word in words if "," in word), "") if shown == "?" and not commas_separate else ""
    decimal = request.decimal or ("," if shown == "," or ambiguous else ".")
    notes = []
    if ambiguous and not request.decimal:
        value = parse_number(ambiguous, decimal)
        notes.append(f"{ambiguous} is read as {value:g}. If that is wrong, set Decimal Mark (--decimal).")

    def parse_entry(*keys: str, positive: bool = False) -> float:
        key = next((key for key in keys if key in entries), None)
        if key is None:
            raise InputError(f"{path.name} has no {keys[0]} in its header. Add that line.")
        text = entries[key]
        found = parse_number(text, ("," if "." in text else ".") if key in ("ncols", "nrows") else decimal)
        if found is None or not (np.isfinite(found) or key == "nodata") or (positive and found <= 0):
            raise InputError(f'{path.name} has "{text}" for {key} in its header. Correct that line.')
        return found

    rows, columns = (int(np.ceil(parse_entry(key, positive=True))) for key in ("nrows", "ncols"))
    if 2 * rows * columns > path.stat().st_size:
        raise InputError(
            f"{path.name} announces {columns:,} x {rows:,} cells, but has only {path.stat().st_size:,} bytes. "
            "It is cut short, or its header is wrong."
        )
    dx, dy = (parse_entry("cellsize", key, positive=True) for key in ("dx", "dy"))
    west, south = (
        parse_entry(f"{axis}llcorner", f"{axis}llcenter") - (0 if f"{axis}llcorner" in entries else cell / 2)
        for axis, cell in (("x", dx), ("y", dy))
    )
    return Band(
        path.name,
        (rows, columns),
        _GridBody(path, encoding, first, (rows, columns), commas_separate, decimal).read_strips,
        Affine(dx, 0, west, 0, -dy, south + rows * dy),
        read_prj(path, request),
        parse_entry("nodata") if "nodata" in entries else None,
        unit=read_prj_height_unit(path),
        notes=notes,
    )
