"""Files become the epochs of a morph here. One file may hold many dates, and one date may take many tiles."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from ..base.dates import EpochDate, check_date_count, check_epoch_dates, drop_needless_times, parse_date
from ..base.dates_in_names import find_dates_in_names
from .datasets import Band, PointSource
from .footprints import SAME_GROUND, Extent
from .product_layers import warn_of_mixed_surfaces

TILE_OVERLAP = 0.15  # of a tile; surveys of different dates that share more are never tiles of one epoch
CAMPAIGN = 0.5  # tiles of one epoch lie closer in time than this share of the time to the next epoch


@dataclass(frozen=True)
class SeriesEntry:
    """This is a source that was given for a morph, or an epoch that was made of such."""

    name: str
    datasets: tuple[Band | PointSource, ...]  # none for what is no file
    index: int  # among the sources
    date: EpochDate | None = None
    is_typed: bool = False
    folder: str = ""  # the last names of its file's path

    @cached_property
    def extents(self) -> list[Extent]:
        """Where its datasets lie."""
        return [Extent.from_dataset(each) for each in self.datasets]

    def measure_overlap(self, other: "SeriesEntry", margin: float = 0) -> float:
        """Return the largest share that one of its datasets has in common with one of the other's."""
        return max((a.measure_overlap(b, margin) for a in self.extents for b in other.extents), default=1)


def arrange_epochs(sources: list[SeriesEntry], typed: list[str]) -> tuple[list[SeriesEntry], list[str]]:
    """Return the epochs in their order, all with dates or all without, and notes.

    `typed` has a date or a blank for each source, or for each epoch; or is empty.
    """
    entries = [each for source in sources for each in _split_by_date(source)]
    entries, notes = _date_by_names(entries)
    if len(typed) == len(sources):
        lone = [sum(each.index == entry.index for each in entries) == 1 for entry in entries]
        entries = [_type_date(each, typed[each.index] if own else "") for each, own in zip(entries, lone, strict=True)]
    entries = _join_tiles(entries)
    if typed and len(typed) != len(sources):
        check_date_count(len(entries), typed)
        entries = [_type_date(*each) for each in zip(entries, typed, strict=True)]
    names, is_typed = [each.name for each in entries], [each.is_typed for each in entries]
    mixed = warn_of_mixed_surfaces([each.datasets[0].member or each.name for each in entries if each.datasets])
    dates, more = check_epoch_dates(names, [each.date for each in entries], is_typed)
    if dates is None:
        return [replace(each, date=None) for each in entries], more + mixed
    return sorted(entries, key=_get_day), ([] if all(is_typed) else notes) + mixed


def _get_day(entry: SeriesEntry) -> float:
    return entry.date.day if entry.date else 0


def _type_date(entry: SeriesEntry, text: str) -> SeriesEntry:
    return replace(entry, date=parse_date(text, entry.name), is_typed=True) if text.strip() else entry


def _split_by_date(source: SeriesEntry) -> list[SeriesEntry]:
    """Return an entry for each date in a file or an archive, or the source itself if it has only one."""
    parts = [
        replace(
            source,
            name=f"{Path(each.name).stem} {layer.date.label if layer.date else f'#{step}'}",
            datasets=(layer,),
            date=layer.date,
        )
        for each in source.datasets
        for step, layer in enumerate(each.series if isinstance(each, Band) else (), 1)
    ]
    if not parts and len(source.datasets) > 1:
        members = [replace(source, name=Path(each.name).stem, datasets=(each,), folder="") for each in source.datasets]
        parts = _join_tiles(_date_by_names(members)[0])
        is_series = len({each.date for each in parts}) == len(parts) and all(each.date for each in parts)
        if not is_series or not any(a.measure_overlap(b) > TILE_OVERLAP for a, b in pairwise(parts)):
            return [source]
    return parts or [source]


def _date_by_names(entries: list[SeriesEntry]) -> tuple[list[SeriesEntry], list[str]]:
    """Date the entries by their names, or else by their folders and their archives' files, or else as they state."""
    undated = [each for each in entries if not each.date]
    named = find_dates_in_names([each.name for each in undated])
    inner = find_dates_in_names(
        [f"{each.folder}/{each.datasets[0].member}" if each.datasets else "" for each in undated]
    )
    # A folder's date counts only where it tells all the files apart.
    if len(set(inner.dates) - {None}) < 2 or any(named.dates):
        inner = find_dates_in_names([Path(each.datasets[0].member).stem if each.datasets else "" for each in undated])
    stated = [getattr(each.datasets[0], "date", None) if each.datasets else None for each in undated]
    found = iter([next(filter(None, each), None) for each in zip(named.dates, inner.dates, stated, strict=True)])
    dates = drop_needless_times([each.date or next(found) for each in entries])
    return [replace(each, date=date) for each, date in zip(entries, dates, strict=True)], named.describe_rival()


def _join_tiles(entries: list[SeriesEntry]) -> list[SeriesEntry]:
    """Return the entries with the tiles of each campaign joined. A campaign may take days, or span a new year."""
    if len(entries) < 3 or not all(each.date for each in entries):
        return entries
    groups = _group_tiles(entries, across_dates=True)
    spans = [_get_day(group[-1]) - _get_day(group[0]) for group in groups]
    pauses = [_get_day(later[0]) - _get_day(earlier[-1]) for earlier, later in pairwise(groups)]
    if max(spans) > CAMPAIGN * min(pauses, default=0):
        groups = _group_tiles(entries, across_dates=False)
    if len(groups) == len(entries):
        return entries
    return [
        replace(
            first,
            name=f"{first.name} and {len(rest)} more" if rest else first.name,
            datasets=tuple(dataset for each in (first, *rest) for dataset in each.datasets),
        )
        for first, *rest in groups
    ]


def _group_tiles(entries: list[SeriesEntry], across_dates: bool) -> list[list[SeriesEntry]]:
    def is_tile_beside(entry: SeriesEntry, group: list[SeriesEntry]) -> bool:
        if entry.date == group[-1].date and not across_dates:
            return all(entry.measure_overlap(each) < SAME_GROUND for each in group)
        # The box of a table costs a reading of it, which only a shared date is reason enough for.
        is_measured = all(isinstance(each, Band) or each.bounds for each in entry.datasets + group[-1].datasets)
        if not across_dates or not (is_measured or entry.date == group[-1].date):
            return False
        return all(
            entry.measure_overlap(each) < (SAME_GROUND if each.date == entry.date else TILE_OVERLAP) for each in group
        )

    groups: list[list[SeriesEntry]] = []
    for entry in sorted(entries, key=_get_day):
        if groups and is_tile_beside(entry, groups[-1]):
            groups[-1].append(entry)
        else:
            groups.append([entry])
    return groups
