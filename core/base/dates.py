"""The dates of epochs, and which epoch has which."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

from .errors import InputError

_DAY_FORMATS = (
    "%d %m %Y",
    "%m %d %Y",
    "%Y %m %d",
    "%d %b %Y",
    "%b %d %Y",
    "%d %B %Y",
    "%B %d %Y",
    "%d %m %y",
    "%m %d %y",
    "",
)

SECONDS_A_DAY = 86_400
CLOSE_DAYS = 3  # between two epochs, below which their times of day count
_SEPARATOR = r"[-_./ ]"
_CLOCK = r"(?:[T _](\d\d?):?(\d\d)(?::?(\d\d))?Z?)?"
_TYPED = [rf"(\d{{4}})(?:{_SEPARATOR}(\d\d?)(?:{_SEPARATOR}(\d\d?){_CLOCK})?)?", rf"(\d{{4}})(\d\d)(\d\d){_CLOCK}"]
_LABEL_LENGTHS = {1: 4, 2: 7, 3: 10, 4: 16, 5: 16, 6: 19}


@dataclass(frozen=True, order=True)
class EpochDate:
    """This is a year, a month, a day or a time of day. Each counts from its beginning."""

    day: float  # days since the year 1
    label: str

    @classmethod
    def from_parts(cls, parts: Iterable[str | int | None]) -> "EpochDate | None":
        """Return the date of a year, month, day, hour, minute and second; or None if there is no such.

        All but the year may be missing.
        """
        numbers = [int(part) for part in parts if part is not None]
        numbers = numbers[:5] if numbers[5:] == [0] else numbers
        try:
            moment = datetime(*numbers, *(1, 1)[len(numbers) - 1 :])  # type: ignore[arg-type]
        except (ValueError, OverflowError):
            return None
        seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
        return cls(moment.toordinal() + seconds / SECONDS_A_DAY, moment.isoformat(" ")[: _LABEL_LENGTHS[len(numbers)]])

    def without_time(self) -> "EpochDate":
        """Return the day alone."""
        return EpochDate(self.day // 1, self.label[:10])


def parse_date(text: str, owner: str) -> EpochDate:
    """Return a typed date. An error names `owner`, the epoch that it is for."""
    for pattern in _TYPED:
        match = re.fullmatch(pattern, text.strip())
        if match and (found := EpochDate.from_parts(match.groups())):
            return found
    raise InputError(
        f'"{text}" is not a date for {owner}. Write it as 2004-10-04, 2004-10 or 2004, or as 2004-10-04 18:30.'
    )


def check_date_count(epochs: int, typed: list[str]) -> None:
    """Refuse typed dates unless there is one for each epoch."""
    if len(typed) != epochs:
        raise InputError(f"There are {epochs} epochs but {len(typed)} dates. Give one for each, with commas between.")


def drop_needless_times(dates: list[EpochDate | None]) -> list[EpochDate | None]:
    """Return the dates without their times of day, unless two are so close that these count."""
    days = sorted({each.day for each in dates if each})
    if any(later - earlier < CLOSE_DAYS for earlier, later in pairwise(days)):
        return dates
    return [each and each.without_time() for each in dates]


def check_epoch_dates(
    names: list[str], found: list[EpochDate | None], typed: list[bool]
) -> tuple[list[EpochDate] | None, list[str]]:
    """Return the dates if each epoch has one of its own, and else None and a note. Typed ones must not clash."""
    dates = [each for each in found if each]
    if len(dates) < len(names):
        undated = ", ".join(name for name, each in zip(names, found, strict=True) if not each)
        note = f"There is no date for {undated}, so the epochs are evenly spaced, in the order given."
        return None, [note] if dates else []
    days = [each.day for each in dates]
    for index, day in enumerate(days):
        if (twin := days.index(day)) < index:
            clash = f"{names[twin]} and {names[index]} have the same date, {dates[index].label}"
            if typed[twin] or typed[index]:
                raise InputError(f"{clash}. Give each epoch a date of its own.")
            return None, [f"{clash}, so the epochs are evenly spaced, in the order given."]
    return dates, []


def parse_time_stamps(texts: Sequence[Any]) -> list[float]:
    """Return the seconds since 1970 of the times along a track, or numbers as they are. Others give NaN.

    Where day and month could be exchanged, the order counts that makes the track take least time.
    """

    def parse(text: str, day: str) -> float:
        with suppress(ValueError):
            return float(text) / (1000 if float(text) > 1e11 else 1)
        with suppress(ValueError, OverflowError):
            time = datetime.fromisoformat(text.upper())
            return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
        for clock in ("%H:%M:%S", "%H:%M", "%I:%M:%S %p", "%I:%M %p"):
            with suppress(ValueError):
                time = datetime.strptime(re.sub(r"[-./, ]+", " ", text), f"{day} {clock}".strip())
                return time.replace(tzinfo=UTC).timestamp()
        return math.nan

    words = [str("" if each is None else each).strip() for each in texts]
    first = next(filter(None, words), "")
    days = [day for day in _DAY_FORMATS if not math.isnan(parse(first, day))]
    readings = [[parse(each, day) for each in words] for day in (days if len(days) < len(_DAY_FORMATS) else days[:1])]

    def rate(seconds: list[float]) -> tuple[int, float]:
        known = [each for each in seconds if not math.isnan(each)]
        return -len(known), max(known) - min(known)

    return min(readings, key=rate, default=[math.nan] * len(words))
