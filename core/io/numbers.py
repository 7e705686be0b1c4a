"""Numbers are parsed here as people and spreadsheets write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable

from ..base.units import parse_unit

_VOID = re.compile(r"[+-]?(nan.*|inf(inity)?|1\.#\w+|#?n/?a|#[a-z/0]+[!?]|null|none|no_?data|void|[-*?.]+)", re.I)
_NUMBER = re.compile(
    r"(?P<sign>[-+(]?) ?(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<power>[ed][+-]?\d+)?(?P<after>[-)]?) ?"
    r"(?P<suffix>°? ?[^\W\d_]*\.?|')",
    re.I,
)
_ANGLE = re.compile(r"(-?)(\d+)[°d] ?(\d+(?:[.,]\d+)?)' ?(?:(\d+(?:[.,]\d+)?)(?:\"|'')?)? ?([NSEW]?)", re.I)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")
_HEMISPHERE_SIGNS = {"": 1, "N": 1, "E": 1, "S": -1, "W": -1}


def parse_number(text: str, decimal: str = ".") -> float | None:
    """Return the number, NaN for a word that means no value, or None for other text.

    `decimal` decides only where `text` leaves doubt.
    """
    if decimal == "." or "." not in text:
        try:
            return float(text) if "_" not in text else None
        except ValueError:
            pass
    text = _unquote(text)
    if angle := _ANGLE.fullmatch(text):
        degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in angle.groups()[1:4])
        return (degrees + minutes / 60 + seconds / 3600) * (-1 if angle[1] else _HEMISPHERE_SIGNS[angle[5].upper()])
    match = _NUMBER.fullmatch(text)
    if match is None:
        return math.nan if _VOID.fullmatch(text) else None
    suffix, marks = match["suffix"].strip("° "), match["sign"] + match["after"]
    # A lone E is more likely an exponent that was cut off.
    side = _HEMISPHERE_SIGNS.get(suffix.upper()) if suffix != "e" else None
    if marks not in ("", "+", "-", "()") or (side is None and not parse_unit(suffix)):
        return None
    mark = _find_decimal_mark(match["digits"])
    mark = decimal if mark == "?" else mark
    whole, _, fraction = match["digits"].partition(mark) if mark else (match["digits"], "", "")
    if not (whole.isdecimal() or not whole or _GROUPED.fullmatch(whole)) or not (fraction or "0").isdecimal():
        return None
    value = float(f"{re.sub(r'[^0-9]', '', whole)}.{fraction}0e{(match['power'] or 'e0')[1:]}")
    return value * (-1 if marks in ("-", "()") else 1) * (side or 1)


def parse_unit_suffix(text: str) -> float | None:
    """Return the metres in the unit that follows a number, or None if none does."""
    match = _NUMBER.fullmatch(_unquote(text))
    return parse_unit(match["suffix"]) if match else None


def detect_decimal_mark(texts: Iterable[str]) -> str | None:
    """Return the mark that some numbers prove, "?" if all with a mark read both ways, or None if none has one."""
    votes: Counter[str] = Counter()
    for text in texts:
        match = _NUMBER.fullmatch(_unquote(text))
        if match:
            mark = _find_decimal_mark(match["digits"])
            votes[mark if mark != "?" or not match["power"] else match["digits"][-4]] += 1
    if votes["."] or votes[","]:
        return "," if votes[","] > votes["."] else "."
    return "?" if votes["?"] else None


def choose_decimal_mark(coordinates: list[str]) -> str:
    """Return the decimal mark of some coordinates. In doubt a mark is one, since 46.859 is no 46,859."""
    shown = detect_decimal_mark(coordinates)
    return "," if shown == "," or (shown == "?" and any("," in each for each in coordinates)) else "."


def _unquote(text: str) -> str:
    """Return `text` without the quotes with which a spreadsheet keeps a number as text."""
    text = text.strip().removeprefix("=")
    return (text[1:-1] if len(text) > 1 and text[0] == text[-1] in "\"'" else text.removeprefix("'")).strip()


def _find_decimal_mark(digits: str) -> str:
    """Return the decimal mark that `digits` imply, with or without a fraction; "?" if either could be; or ""."""
    marks = re.findall("[.,]", digits)
    if not marks:
        return ""
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return "?" if _GROUPED.fullmatch(digits) else marks[-1]
