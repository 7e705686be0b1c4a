"""This module parses the values of tags, as mappers type them."""

import re
from collections import Counter

from PIL import ImageColor

from ..io.vectors.osm_extract import Tags

Colour = tuple[float, float, float]
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_METRES = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "'", "\u2032"), 0.3048),
    **{"cm": 0.01, "km": 1000.0, "mm": 0.001, "in": 0.0254, '"': 0.0254, "yd": 0.9144, "mi": 1609.344},
}
_NO_FIGURE = ("default", "none", "no", "unsigned", "below_default")


class TagParser:
    """This parses values, and counts those that it had to interpret and those that it could not read."""

    def __init__(self) -> None:
        self.interpreted = 0
        self.unread: Counter[str] = Counter()

    def parse_number(self, tags: Tags, key: str, default: float, least: float = 0, most: float = 1000) -> float:
        """Return a count or a length in metres, or `default` if the tag is missing, unreadable or out of range.

        Of several, as in "3;4" or "3-4", the first counts.
        """
        text = tags.get(key, "").strip().lower()
        if not text or text in _NO_FIGURE:
            return default
        first = re.sub(r"^(~|ca\.?|about)\s*|(;|(?<=\d)\s*-\s*\d).*", "", text).strip()
        match = re.fullmatch(rf"({_NUMBER})\s*([a-z'\"\u2032°%]*)\.?\s*(?:(\d+)\s*(?:\"|in|''))?", first)
        unit = match and (1 if match[2] in "°%" else _METRES.get(match[2]))
        if match and unit:
            value = float(match[1].replace(",", ".")) * unit + 0.0254 * int(match[3] or 0)
            if least <= value <= most:
                self.interpreted += not re.fullmatch(r"-?\d+(\.\d+)?", text)
                return value
        self.unread[f"{key}={tags[key]}"] += 1
        return default

    def parse_colour(self, tags: Tags, key: str, default: Colour) -> Colour:
        """Return the tag's colour as a surface in the sun has it, or `default` if it is missing or unreadable."""
        if key not in tags:
            return default
        text = re.sub(r"[\s_-]", "", tags[key].split(";")[0])
        try:
            return to_albedo(f"#{text}" if re.fullmatch("[0-9a-fA-F]{6}", text) else text)
        except ValueError:
            self.unread[f"{key}={tags[key]}"] += 1
            return default


def to_albedo(name: str) -> Colour:
    """Return a colour's name or hex code as an albedo: linear, and neither pure nor glaring."""
    red, green, blue = (0.02 + 0.62 * (value / 255) ** 2.2 for value in ImageColor.getrgb(name)[:3])
    return red, green, blue
