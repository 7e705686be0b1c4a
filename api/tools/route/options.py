"""The options of Add Route."""

import re
from dataclasses import dataclass

from ....core.base.errors import InputError
from ....core.base.options import option

COLOURS = {
    "red": "ff3b1f",
    "orange": "ff8a00",
    "yellow": "ffd60a",
    "blue": "1f8fff",
    "pink": "ff2d95",
    "white": "ffffff",
}


def parse_colour(text: str) -> str:
    """Return the six hexadecimal digits of a colour's name or code."""
    code = COLOURS.get(text.strip().lower(), text.strip().removeprefix("#"))
    if not re.fullmatch("[0-9a-fA-F]{6}", code):
        raise InputError(f'"{text}" is no colour. Give a code such as ff3b1f, or one of {", ".join(COLOURS)}')
    return code


@dataclass(frozen=True)
class RouteOptions:
    route_pace: str = option(
        "even",
        "Pace",
        "How the route draws itself",
        choices=(
            ("even", "Even Speed", "The same distance in each frame"),
            ("time", "By Time Stamps", "As fast as it was travelled, with its rests"),
            ("still", "Already Drawn", "All of it from the start, with no marker, as for a border"),
        ),
    )
    route_colour: str = option(
        "red", "Colour", f"A code such as ff3b1f, or one of {', '.join(COLOURS)}", parse=parse_colour
    )
    route_width: float = option(
        1.0, "Width", "Times the usual width, which is the same at any distance", least=0.1, most=10
    )
    route_start_frame: int = option(0, "Start Frame", "At which it begins to draw itself", least=0, most=1_000_000)
    route_end_frame: int = option(
        0, "End Frame", "At which it is whole. 0 suits the morph, the film or the scene", least=0, most=1_000_000
    )
    route_counter: bool = option(True, "Count Distance", "Show the distance so far, and the altitude, in the caption")
