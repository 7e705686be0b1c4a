"""What a tool tells the user when it is done, and how numbers are written in it."""

import math
import re
from dataclasses import asdict, dataclass, field, is_dataclass
from pathlib import Path
from typing import Any

MAX_NAMES = 6  # in one note
SHORT_NAME = 10  # letters that fit into a narrow list

LEAST_UNCERTAINTY = 1e-3  # of a volume that is shown


@dataclass(frozen=True)
class Report:
    """What a tool did, in words and in figures. Each figure is also an attribute; docs/python.md lists them.

    >>> report = tl.fill_holes(tl.read("1979.tif")).report
    >>> report.holes
    1
    >>> print(report)
    Filled 1 hole of ... m² with ... vertices.
    """

    summary: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was assumed or changed on the way
    figures: dict[str, Any] = field(default_factory=dict)  # in metres, square metres and cubic metres

    def __add__(self, later: "Report") -> "Report":
        """Join the reports of two tools. Of two figures of one name, lists are joined and otherwise the later stays."""
        figures = dict(self.figures)
        for name, value in later.figures.items():
            figures[name] = figures.get(name, []) + value if isinstance(value, list) else value
        return Report(self.summary + later.summary, self.notes + later.notes, figures)

    def __getattr__(self, name: str) -> Any:
        figures = self.__dict__.get("figures", {})
        if name not in figures:
            raise AttributeError(f'This report has no figure "{name}". It has {", ".join(figures) or "none"}.')
        return figures[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.figures]

    def __str__(self) -> str:
        return "\n".join(self.summary + [f"Note: {note}" for note in self.notes])

    def to_dict(self) -> dict[str, Any]:
        """Return the figures, the summary and the notes as plain values, ready for `json.dumps`."""
        return {**_to_plain(self.figures), "summary": list(self.summary), "notes": list(self.notes)}


def _to_plain(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, dict):
        return {name: _to_plain(each) for name, each in value.items()}
    return [_to_plain(each) for each in value] if isinstance(value, list | tuple) else value


def report_written(path: Path, detail: str = "", notes: list[str] | None = None) -> Report:
    """Return the report of a file that was written."""
    return Report([f"Wrote {path}{detail}"], notes or [], {"written": [str(path)]})


def format_area(square_metres: float) -> str:
    """Write an area in m² or km²."""
    return f"{square_metres / 1e6:,.2f} km²" if square_metres >= 1e5 else f"{square_metres:,.0f} m²"


def format_volume(cubic_metres: float) -> str:
    """Write a volume in m³, million m³ or km³."""
    if cubic_metres >= 1e9:
        return f"{cubic_metres / 1e9:,.2f} km³"
    if cubic_metres >= 1e6:
        return f"{cubic_metres / 1e6:,.1f} million m³"
    return f"{cubic_metres:,.0f} m³" if cubic_metres >= 10 else f"{cubic_metres:.2g} m³"


def format_uncertain_volume(cubic_metres: float, uncertainty: float) -> str:
    """Return a volume and its uncertainty in one unit, with no more digits than that allows."""
    if not cubic_metres:
        return format_volume(0)
    unit, name = next(
        each for each in ((1e9, "km³"), (1e6, "million m³"), (1, "m³"), (0, "")) if cubic_metres >= each[0]
    )
    value, spread = cubic_metres / (unit or 1), max(uncertainty, LEAST_UNCERTAINTY * cubic_metres) / (unit or 1)
    digits = -math.floor(math.log10(spread / 3))
    return " ± ".join(f"{round(each, digits):,.{max(digits, 0)}f}" for each in (value, spread)) + f" {name or 'm³'}"


def format_length(metres: float) -> str:
    """Write a length in m or km."""
    return f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{metres:.3g} m" if metres < 100 else f"{metres:.0f} m"


def format_duration(seconds: float) -> str:
    """Write a time in s, min or h."""
    return (
        f"{seconds:.0f} s"
        if seconds < 90
        else f"{seconds / 60:.0f} min"
        if seconds < 5400
        else f"{seconds / 3600:.1f} h"
    )


def format_count(count: int, noun: str) -> str:
    """Write a number with its noun, as in "1 hole" and "2 holes"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def format_names(names: list[str]) -> str:
    """Write the first few names, and how many more there are."""
    more = f"; and {len(names) - MAX_NAMES:,} more" if len(names) > MAX_NAMES else ""
    return "; ".join(names[:MAX_NAMES]) + more


def note_names(*lists: tuple[str, list[str]]) -> list[str]:
    """Return a note, "title: names.", for each pair of a title and names that has any names."""
    return [f"{title}: {format_names(names)}." for title, names in lists if names]


def shorten_name(name: str, others: list[str]) -> str:
    """Return a name without the whole words at its start and its end that it shares with all `others`."""
    words = [re.split(r"(?<=[_ ])", each) for each in {name, *others}]
    if len(words) < 2 or len(name) <= SHORT_NAME:
        return name
    own, most = re.split(r"(?<=[_ ])", name), min(map(len, words)) - 1
    head = next(at for at in range(most + 1) if at == most or any(each[at] != own[at] for each in words))
    tail = next(
        at for at in range(most - head + 1) if at == most - head or any(each[-1 - at] != own[-1 - at] for each in words)
    )
    return ("…" if head else "") + "".join(own[head : len(own) - tail]).rstrip("_ ") + ("…" if tail else "")


def pad_numbers(name: str) -> str:
    """Return a key that sorts names with their numbers counted as numbers."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)
