"""Dates in the names of files. Names are read as a set, since one alone seldom shows which number is its date."""

import re
from dataclasses import dataclass
from datetime import date

from .dates import EpochDate, drop_needless_times

ORDERS = ("ymd", "dmy", "mdy")  # of a date's fields, where a name does not show it
# EPSG codes of national grids that could be years.
CRS_CODES = {2039, 2056, 2154, 2157, 2169, 2176, 2177, 2178, 2179, 2180, 2193}
NEAR_YEARS = 10  # such a number, or 2048, is a year only this near to another name's
LIKELY_YEARS = 1900  # from then until now, a number is likelier a year than one before or after is
_MONTHS = (
    "jan january januar janvier enero|feb february februar fevrier febrero|mar march marz maerz mars marzo|"
    "apr april avril abril|may mai mayo|jun june juni juin junio|jul july juli juillet julio|"
    "aug august aout agosto|sep sept september septembre septiembre|oct okt october oktober octobre octubre|"
    "nov november novembre noviembre|dec dez december dezember decembre diciembre"
)
_MONTH_NUMBERS = {word: number for number, words in enumerate(_MONTHS.split("|"), 1) for word in words.split()}
_GAP, _YEAR = r"[-_./ ]", r"(?:1[6-9]|20|21)\d\d"
_MONTH = rf"(?<![a-z])({'|'.join(_MONTH_NUMBERS)})(?![a-z])"
_TIME = re.compile(
    r"(t|[-_ ]at[-_ ]|[-_ ]|)(\d\d|\d(?=[:.h_ -]\d\d[\d:._ -]*[ap]m|[_ ]?[ap]m))"
    r"(?:([-:._h]?)([0-5]\d)(?:[-:._m]?([0-5]\d))?|h|(?=[_ ]?[ap]m))"
    r"(?:z|utc|[-_ ]?([ap])\.?m)?(?![\da-z])"
)
_ASTER = re.compile(
    r"(ast\w*?_00\d)(\d{4})(\d{4})(\d{6})_\d{14}"
)  # its time of flight, month first; then of processing
# Numbers that are no dates: a planetary product's orbit and latitude, a datum's year, a code, a size.
_NO_DATES = re.compile(
    r"(?<![a-z])(?:esp|psp|tra|dte[a-z]{2}|[a-z]\d\d)(?:_\d{6}_\d{4})+|(?<![a-z\d])h\d{4}_\d{4}|"
    r"(?<![a-z])(?:epsg|srid|crs|orbit|rev|track|sheet|gda|mga|nzgd|nztm|nzvd|jgd|cgcs|sirgas|etrs|etrf|itrf|nad|wgs|"
    r"nad83|egm|dhhn|navd|cgvd|nn|rh)[-_ ]?\d{4,5}(?!\d)|\d+x\d+|(?<![\d.-])\d+(?:px|[ck]?m|ft)(?![a-z])"
)
DAY, MONTH, YEAR, SHORT, UNLIKELY_YEAR = range(5)  # ranks, from the surest
# Each form has its rank, its pattern, and its fields' order under each of ORDERS.
_FORMS = [
    (DAY, rf"({_YEAR}){_GAP}(\d\d?){_GAP}(\d\d?)(?!\d)", "ymd ymd ymd"),
    (DAY, rf"({_YEAR})(\d\d)(\d\d)(?=(?:\d{{4}}|\d{{6}})?(?!\d))", "ymd ymd ymd"),
    (DAY, rf"({_YEAR}){_GAP}?{_MONTH}{_GAP}?(\d\d?)(?!\d)", "ymd ymd ymd"),
    (DAY, rf"(\d\d?){_GAP}?{_MONTH}{_GAP}?({_YEAR})(?!\d)", "dmy dmy dmy"),
    (DAY, rf"{_MONTH}{_GAP}?(\d\d?),?{_GAP}({_YEAR})(?!\d)", "mdy mdy mdy"),
    (DAY, rf"(\d\d?)\.(\d\d?)\.({_YEAR})(?!\d)", "dmy dmy mdy"),
    (DAY, rf"(\d\d?)[-/](\d\d?)[-/]({_YEAR})(?!\d)", "dmy dmy mdy"),
    (DAY, rf"(\d\d)[_ ](\d\d)[_ ]({_YEAR})(?!\d)", "dmy dmy mdy"),
    (DAY, rf"(\d\d)(\d\d)({_YEAR})(?!\d)", "dmy dmy mdy"),
    (MONTH, rf"{_MONTH}{_GAP}?({_YEAR})(?!\d)", "my my my"),
    (MONTH, rf"({_YEAR}){_GAP}?{_MONTH}", "ym ym ym"),
    (MONTH, rf"({_YEAR})-(\d\d)(?![\da-z])", "ym ym ym"),
    (SHORT, rf"(\d\d){_GAP}?{_MONTH}{_GAP}?(\d\d)(?!\d)", "ymd dmy dmy"),
    (SHORT, r"(\d\d)[-.](\d\d)[-.](\d\d)(?!\d)", "ymd dmy mdy"),
    (SHORT, r"(\d\d)(\d\d)(\d\d)(?!\d)", "ymd dmy mdy"),
    (SHORT, r"((?:19|20)\d\d)(\d\d)(?!\d)", "ym ym ym"),
    (YEAR, rf"({_YEAR})(?!\d)", "y y y"),
]


@dataclass(frozen=True)
class NamedDates:
    """This is how a set of names was read."""

    dates: list[EpochDate | None]
    rival: list[EpochDate] | None = None  # another reading that fits every name

    def describe_rival(self) -> list[str]:
        """Return a note on the other reading, if there is one."""
        if not self.rival:
            return []
        labels = ", ".join(each.label for each in self.rival[:6]) + (" and so on" if len(self.rival) > 6 else "")
        return [f"The dates in the names could also be {labels}. If so, give the Dates (--dates)."]


@dataclass(frozen=True)
class _Candidate:
    rank: int
    date: EpochDate


def find_dates_in_names(names: list[str]) -> NamedDates:
    """Return the date in each name, or None. A number that all the names share, such as a tile's, is passed over."""
    plain = [_NO_DATES.sub("#", _ASTER.sub(r"ast_\3\2t\4", name.lower())) for name in names]
    # Winters such as 2011-12 and 2012-13 are no months.
    seasons = [re.search(rf"({_YEAR})-(\d\d)(?![\d-])", name) for name in plain]
    if len(names) > 1 and all(each and (int(each[1]) + 1) % 100 == int(each[2]) for each in seasons):
        plain = [re.sub(rf"({_YEAR})-\d\d", r"\1", name) for name in plain]
    readings = [_choose([_find_candidates(name, order) for name in plain], 0) for order in range(len(ORDERS))]
    readings.append(_choose([_find_candidates(name, 0) for name in plain], -1))
    # Fields in the wrong order scatter a series over decades.
    best = min(readings[: len(ORDERS)], key=_rate_reading)
    whole = [
        [each.date for each in reading if each]
        for reading in readings
        if _rate_reading(reading)[:2] == _rate_reading(best)[:2]
    ]
    dates = drop_needless_times([each.date if each else None for each in best])
    rivals = [drop_needless_times(list(each)) for each in whole if len(each) == len(names) > 1]
    rival = next((each for each in rivals if each != dates), None)
    return NamedDates(dates, [each for each in rival if each] if rival else None)


def _rate_reading(reading: list[_Candidate | None]) -> tuple[int, int, int]:
    """Return the names without a date, how unsure the others are, and their span in years; least is best."""
    found = [each for each in reading if each]
    days = [each.date.day for each in found] or [0]
    return len(reading) - len(found), sum(each.rank for each in found), round((max(days) - min(days)) / 730)


def _choose(found: list[list[_Candidate]], which: int) -> list[_Candidate | None]:
    """Return each name's surest candidate that tells it from the others: the first or the last of its equals."""
    shared = set.intersection(*({each.date for each in own} for own in found)) if len(found) > 1 else set()
    years = {int(each.date.label[:4]) for own in found for each in own}
    codes = {str(code) for code in (*CRS_CODES, 2048) if not any(0 < abs(year - code) <= NEAR_YEARS for year in years)}
    chosen = []
    for own in found:
        left = [each for each in own if each.date not in shared and each.date.label not in codes]
        # A short date is sure where the name gives its year too.
        years_given = {each.date.label for each in left if each.rank == YEAR}
        left = [_Candidate(DAY, c.date) if c.rank == SHORT and c.date.label[:4] in years_given else c for c in left]
        surest = [each for each in left if each.rank == min(other.rank for other in left)]
        chosen.append(surest[which] if surest else None)
    return chosen


def _find_candidates(name: str, order: int) -> list[_Candidate]:
    found = []
    for rank, pattern, orders in _FORMS:
        for match in list(re.finditer(rf"(?<!\d){pattern}" if pattern[1] != "?" else pattern, name)):
            fields = dict(zip(orders.split()[order], match.groups(), strict=True))
            parts = [_read_field(key, fields[key]) for key in "ymd" if key in fields]
            if "#" in name[match.start() : match.end()] or not (each := EpochDate.from_parts(parts)):
                continue
            end = match.end()
            if len(parts) == 3 and (time := _TIME.match(name, end)) and not _could_be_year(time):
                hour = int(time[2]) % 12 + 12 * (time[6] == "p") if time[6] else int(time[2])
                if timed := EpochDate.from_parts([*parts, hour, time[4] or 0, time[5]]):
                    each, end = timed, time.end()
            is_unlikely = rank == YEAR and not LIKELY_YEARS <= parts[0] <= date.today().year + 1
            found.append(_Candidate(UNLIKELY_YEAR if is_unlikely else rank, each))
            name = name[: match.start()] + "#" * (end - match.start()) + name[end:]
    return found


def _read_field(key: str, text: str) -> int:
    if key == "y" and len(text) == 2:
        return int(text) + (2000 if 2000 + int(text) <= date.today().year + 1 else 1900)
    return _MONTH_NUMBERS.get(text) or int(text)


def _could_be_year(time: re.Match[str]) -> bool:
    """Tell whether four bare digits after a date, such as 2015, are likelier a year than a time of day."""
    is_bare = time[1] not in ("t", "") and time[0][1:].isdecimal() and len(time[0]) == 5
    return is_bare and 2000 < int(time[0][1:]) <= date.today().year + 1
