"""The options of the light."""

import re
from dataclasses import dataclass
from datetime import date

from ....core.base.errors import InputError
from ....core.base.options import option

EQUINOX = 80  # the day of the year that a time without a date is on


def parse_sun_time(text: str) -> tuple[int, float]:
    """Return the day of the year and the hour, from text such as "2024-06-21 07:30" or "07:30"."""
    match = re.fullmatch(r"(?:(\d{4}-\d\d-\d\d)[ T]+)?([01]?\d|2[0-3]):([0-5]\d)(?::[0-5]\d)?", text.strip())
    try:
        if match:
            return date.fromisoformat(match[1]).timetuple().tm_yday if match[1] else EQUINOX, int(match[2]) + int(
                match[3]
            ) / 60
    except ValueError:
        pass
    raise InputError(f"{text} is not a date and time such as 2024-06-21T07:30, or a time such as 07:30")


@dataclass(frozen=True)
class LightOptions:
    mood: str = option(
        "keep",
        "Mood",
        "The light and the sky",
        choices=(
            ("keep", "Keep", "Leave it as it is"),
            ("auto", "Automatic", "A clear day, with the sun as high as suits the slopes"),
            ("morning", "Morning", "A low sun and long, cool shadows"),
            ("noon", "Noon", "A high sun and true colours"),
            ("golden", "Golden Hour", "The last warm light"),
            ("overcast", "Overcast", "Soft light under cloud"),
            ("studio", "Studio", "A white lamp and a plain backdrop, without haze"),
        ),
    )
    sun_direction: float = option(
        0.0,
        "Sun Direction",
        "Where the light comes from, in degrees: 90 is east, 360 north. 0 keeps it",
        least=0,
        most=360,
    )
    sun_height: float = option(0.0, "Sun Height", "Degrees above the horizon. 0 keeps it", least=-18, most=90)
    sun_time: str = option(
        "",
        "Date and Time",
        "The real sun at the terrain's place, in local solar time: 2024-06-21T07:30",
        parse=parse_sun_time,
    )
