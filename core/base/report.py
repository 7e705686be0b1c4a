"""What a tool tells the user when it is done."""

from dataclasses import dataclass, field

MOST_NAMES = 6


@dataclass(frozen=True)
class Report:
    summary: list[str]
    notes: list[str] = field(default_factory=list)  # what was assumed or changed on the way

    def __add__(self, later: "Report") -> "Report":
        return Report(self.summary + later.summary, self.notes + later.notes)


def format_area(square_metres: float) -> str:
    return f"{square_metres / 1e6:,.2f} km²" if square_metres >= 1e5 else f"{square_metres:,.0f} m²"


def format_volume(cubic_metres: float) -> str:
    if cubic_metres >= 1e9:
        return f"{cubic_metres / 1e9:,.2f} km³"
    if cubic_metres >= 1e6:
        return f"{cubic_metres / 1e6:,.1f} million m³"
    return f"{cubic_metres:,.0f} m³" if cubic_metres >= 10 else f"{cubic_metres:.2g} m³"


def format_length(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{metres:.3g} m" if metres < 100 else f"{metres:.0f} m"


def format_count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def format_names(names: list[str]) -> str:
    return "; ".join(names[:MOST_NAMES]) + (
        f"; and {len(names) - MOST_NAMES:,} more" if len(names) > MOST_NAMES else ""
    )
