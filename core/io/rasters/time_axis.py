"""The dates of a raster's bands: from a netCDF's time axis, or from the bands' own names."""

import re
from datetime import datetime, timedelta

from rasterio.io import DatasetReader

from ...base.dates import SECONDS_A_DAY, EpochDate, drop_needless_times
from ...base.dates_in_names import find_dates_in_names

_DAYS_IN = {"s": 1 / SECONDS_A_DAY, "min": 1 / 1440, "h": 1 / 24, "d": 1.0, "w": 7.0}
_YEAR_LENGTHS = {"noleap": 365, "365_day": 365, "360_day": 360, "all_leap": 366, "366_day": 366}  # of models' calendars
_SINCE = re.compile(r"(\w+) +since +(\d+)(?:-(\d+)(?:-(\d+)(?:[T ]+(\d+)(?::(\d+)(?::(\d+))?)?)?)?)?", re.I)


def read_band_dates(file: DatasetReader) -> list[EpochDate] | None:
    """Return each band's date, or None unless each has one of its own."""
    tags = [file.tags(index) for index in file.indexes]
    axes = [key.removeprefix("NETCDF_DIM_") for key in tags[0] if key.startswith("NETCDF_DIM_")]
    readings = [[_decode_time(each[f"NETCDF_DIM_{axis}"], axis, file.tags()) for each in tags] for axis in axes]
    if file.count > 1:
        named = [
            " ".join(text for key, text in each.items() if re.search("date|time|year", key, re.I)) for each in tags
        ]
        readings += [find_dates_in_names([each or "" for each in names]).dates for names in (file.descriptions, named)]
    for reading in readings:
        dates = [each for each in drop_needless_times(reading) if each]
        if len({each.day for each in dates}) == file.count:
            return dates
    return None


def has_steps(file: DatasetReader) -> bool:
    """Return whether the bands follow one another in time, as a model's steps do, whether or not they have dates."""
    return any(re.match("NETCDF_DIM_(time|t$|year|step)", key, re.I) for key in file.tags(1))


def _decode_time(text: str, axis: str, tags: dict[str, str]) -> EpochDate | None:
    """Return the date of a value on an axis, by the CF conventions, or None if the axis is not one of time."""
    units, year_length = tags.get(f"{axis}#units", ""), _YEAR_LENGTHS.get(tags.get(f"{axis}#calendar", "").lower())
    try:
        value = float(text)
        if not (since := _SINCE.match(units.strip())):
            is_year = re.search("year|time|^a$|^yr", f"{axis} {units}", re.I) and 1000 < value < 3000
            return _from_years(value) if is_year else None
        unit, parts = since[1].lower(), [int(each) for each in since.groups()[1:] if each]
        start = datetime(max(parts[0], 1), *parts[1:], *(1, 1)[len(parts) - 1 :])  # type: ignore[arg-type]
        if unit.startswith("mon"):
            year, month = divmod(start.year * 12 + start.month - 1 + int(value // 1), 12)
            return EpochDate.from_parts([year, month + 1])
        begun = parts[0] + (start.timetuple().tm_yday - 1) / 365
        if unit.startswith(("y", "a", "common_y")):
            return _from_years(begun + value)
        days = value * next(length for key, length in _DAYS_IN.items() if unit.startswith(key))
        if year_length:
            return _from_years(begun + days / year_length)
        return EpochDate.from_parts((start + timedelta(seconds=round(days * SECONDS_A_DAY))).timetuple()[:6])
    except (ValueError, OverflowError, StopIteration):
        return None


def _from_years(years: float) -> EpochDate | None:
    year, days = divmod(round(years * 365), 365)
    return EpochDate.from_parts([year, *((datetime(2001, 1, 1) + timedelta(days)).timetuple()[1:3] if days else ())])
