"""Coordinates as people paste them: numbers, degrees and minutes, or a link to a map. A link is never opened."""

import re
from urllib.parse import unquote

from ...base.errors import InputError

_NUMBER = r"([-+]?\d+(?:\.\d+)?)"
# A marked spot comes before the middle of the view.
_LINKS = (
    rf"!3d{_NUMBER}!4d{_NUMBER}",
    rf"mlat={_NUMBER}&mlon={_NUMBER}",
    rf"[?&](?:q|query|ll|center|coordinate|cp)=(?:loc:)?{_NUMBER}[,~]\+?{_NUMBER}",
    rf"@{_NUMBER},{_NUMBER}",
    rf"#(?:map=)?[\d.]+/{_NUMBER}/{_NUMBER}",
    rf"^geo:{_NUMBER},{_NUMBER}",
)
_ANGLE = re.compile(r"([-+]?\d+(?:\.\d+)?)\s*(?:[°º]\s*(?:(\d+(?:\.\d+)?)\s*'\s*(?:(\d+(?:\.\d+)?)\s*(?:\"|''))?)?)?")


def parse_location(text: str) -> tuple[float, float]:
    """Return the latitude and the longitude in degrees."""
    plain = unquote(text.strip()).translate(str.maketrans("\u2212\u2032\u2019\u2033\u201d", "-''\"\""))
    if re.match(r"\w+:|www\.|[\w.]+\.[a-z]+/", plain):
        found = next(filter(None, (re.search(each, plain) for each in _LINKS)), None)
        if found is None:
            raise InputError("This link holds no coordinates. Open it, and copy the whole address or the coordinates")
        angles = [float(each) for each in found.groups()]
    else:
        angles = _parse_angles(plain.upper())
    if len(angles) != 2:
        raise InputError(f'"{text}" is no latitude and longitude, such as 46.2,-122.19. Places are not found by name')
    if abs(angles[0]) > 90 or abs(angles[1]) > 360:
        raise InputError(f'"{text}" lies off the Earth. Give the latitude first, and then the longitude')
    return angles[0], (angles[1] + 180) % 360 - 180


def _parse_angles(text: str) -> list[float]:
    if "." not in text and len(re.findall(r"\d,\d", text)) == 2:  # decimal commas
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    found, letters = list(_ANGLE.finditer(text)), re.findall(r"[NSEW]", text)
    if re.sub(r"[NSEW\s,;()]", "", _ANGLE.sub("", text)) or len(letters) not in (0, len(found)):
        return []
    angles = [
        (-1 if each[1].startswith("-") else 1)
        * (abs(float(each[1])) + float(each[2] or 0) / 60 + float(each[3] or 0) / 3600)
        for each in found
    ]
    if len(letters) != 2:
        return angles
    signed = [-abs(angle) if letter in "SW" else angle for angle, letter in zip(angles, letters, strict=True)]
    is_north = [letter in "NS" for letter in letters]
    return signed if is_north == [True, False] else signed[::-1] if is_north == [False, True] else []
