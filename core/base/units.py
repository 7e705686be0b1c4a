"""Units of length, by the names that files give them."""

import re

US_FOOT = 1200 / 3937
_NAMES = {
    1.0: "m metre metres meter meters metro metros masl mamsl м",
    0.3048: "ft foot feet internationalfoot internationalfeet '",
    US_FOOT: "usft ftus usfoot usfeet footus ussurveyfoot ussurveyfeet surveyfoot surveyfeet",
    0.1: "dm decimetre decimetres decimeter decimeters",
    0.01: "cm centimetre centimetres centimeter centimeters",
    0.001: "mm millimetre millimetres millimeter millimeters",
    1000.0: "km kilometre kilometres kilometer kilometers",
}
UNITS = {name: metres for metres, names in _NAMES.items() for name in names.split()} | {"us-ft": US_FOOT}


def parse_unit(text: str | None) -> float | None:
    """Return the metres in the unit that `text` is the name of, or None."""
    return UNITS.get(re.sub(r"[\s_.()\[\]\"-]", "", (text or "").lower()))


def find_unit_in(title: str) -> float | None:
    """Return the metres in the unit that a title such as "Elevation (ft)" or "z_m" mentions, or None."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", title).lower())
    runs = ("".join(words[start : start + length]) for length in (3, 2, 1) for start in range(len(words)))
    return next((UNITS[run] for run in runs if run in UNITS), None)
