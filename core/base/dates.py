"""The dates of epochs: typed by the artist, or found in file names."""

import re
from dataclasses import dataclass
from datetime import date

from .errors import InputError

_SEPARATOR = r"[-_./ ]"
_YEAR = r"(?:1[6-9]|20|21)\d\d"
# From the most exact to the least. A time of day may follow a compact date.
_IN_NAMES = [
    rf"(?<!\d)({_YEAR}){_SEPARATOR}(\d\d?){_SEPARATOR}(\d\d?)(?!\d)",
    rf"(?<!\d)({_YEAR})(\d\d)(\d\d)(?:\d{{4}}|\d{{6}})?(?!\d)",
    rf"(?<!\d)({_YEAR})-(\d\d)(?![\dA-Za-z])",
    # Not a size, as in 2048, 1920x1080 or 2000m.
    rf"(?<!\d)(?<!\dx)(?!2048)({_YEAR})(?!\d|x\d|(?:px|m|ft)(?![A-Za-z]))",
]
_TYPED = [rf"(\d{{4}})(?:{_SEPARATOR}(\d\d?)(?:{_SEPARATOR}(\d\d?))?)?", r"(\d{4})(\d\d)(\d\d)"]


@dataclass(frozen=True)
class EpochDate:
    """This is a year, a month or a day. The first two count from their first day."""

    day: int  # days since the year 1
    label: str

    @classmethod
    def from_parts(cls, parts: tuple[str | None, ...]) -> "EpochDate | None":
        """Return the date of a year, month and day, of which the last may be missing; or None if there is no such."""
        numbers = [int(part) for part in parts if part]
        try:
            day = date(*[*numbers, 1, 1][:3])
        except ValueError:
            return None
        return cls(day.toordinal(), day.isoformat()[: 1 + 3 * len(numbers)])


def parse_date(text: str, owner: str) -> EpochDate:
    """Return a typed date. An error names `owner`, the epoch that it is for."""
    for pattern in _TYPED:
        match = re.fullmatch(pattern, text.strip())
        if match and (found := EpochDate.from_parts(match.groups())):
            return found
    raise InputError(f'"{text}" is not a date for {owner}. Write it as 2004-10-04, 2004-10 or 2004.')


def find_dates_in_names(names: list[str]) -> list[EpochDate | None]:
    """Return the date in each name, or None. A number that all the names share, such as a tile's, is passed over."""
    found = [_find_candidates(name) for name in names]
    shared = set.intersection(*map(set, found)) if len(names) > 1 else set()
    return [next((each for each in candidates if each not in shared), None) for candidates in found]


def _find_candidates(name: str) -> list[EpochDate]:
    found = []
    for pattern in _IN_NAMES:
        for match in re.finditer(pattern, name):
            if each := EpochDate.from_parts(match.groups()):
                found.append(each)
                name = name[: match.start()] + "#" * len(match[0]) + name[match.end() :]
    return found


def date_epochs(names: list[str], typed: list[str]) -> tuple[list[EpochDate] | None, list[str]]:
    """Return a date for every epoch, or None if some have none, and notes. A typed date wins over the name."""
    found = [
        parse_date(text, name) if text.strip() else guess
        for name, text, guess in zip(names, typed, find_dates_in_names(names), strict=True)
    ]
    dates = [each for each in found if each]
    if len(dates) < len(names):
        undated = ", ".join(name for name, each in zip(names, found, strict=True) if not each)
        return None, [
            f"There is no date for {undated}, so the epochs are evenly spaced, in the order given."
        ] if dates else []
    days = [each.day for each in dates]
    for index, day in enumerate(days):
        if (twin := days.index(day)) < index:
            clash = f"{names[twin]} and {names[index]} have the same date, {dates[index].label}"
            if typed[twin].strip() or typed[index].strip():
                raise InputError(f"{clash}. Give each epoch a date of its own.")
            return None, [f"{clash}, so the epochs are evenly spaced, in the order given."]
    return dates, []
