"""Text is put in the order and the forms in which Blender must draw it."""

import re
import unicodedata
from functools import cache
from itertools import pairwise

_LAM = "\u0644"
# Indic vowel signs that are typed after their consonants, and drawn before them.
_VOWEL_BEFORE = re.compile(
    "((?:[\u0915-\u0939\u0995-\u09b9\u0a95-\u0ab9][\u094d\u09cd\u0acd])*[\u0915-\u0d39][\u093c\u09bc\u0a3c]?)"
    "([\u093f\u09bf\u09c7\u09c8\u0a3f\u0abf\u0b47\u0bc6-\u0bc8\u0d46-\u0d48])"
)
_MIRRORED = str.maketrans("()[]{}<>", ")(][}{><")


def shape_text(text: str) -> str:
    """Return one line with its Arabic letters joined, and all letters in the order in which they are seen."""
    text = _VOWEL_BEFORE.sub(r"\2\1", unicodedata.normalize("NFC", " ".join(text.split())))
    sides = "".join(_get_side(letter) for letter in text)
    if "R" not in sides:
        return text
    text = _join_letters("".join(each for each in text if not unicodedata.combining(each)))
    sides = "".join(_get_side(letter) for letter in text)
    is_backwards = sides.lstrip(" N")[0] == "R"
    # A stretch in the other direction keeps the spaces within it.
    inner = r"[LN]([LN ]*[LN])?" if is_backwards else r"R([R ]*R)?"
    for found in re.finditer(inner, sides):
        text = (
            text[: found.start()] + text[found.start() : found.end()][::-1].translate(_MIRRORED) + text[found.end() :]
        )
    return text[::-1].translate(_MIRRORED) if is_backwards else text


def _get_side(letter: str) -> str:
    return {"R": "R", "AL": "R", "L": "L", "EN": "N", "AN": "N"}.get(unicodedata.bidirectional(letter), " ")


def _join_letters(text: str) -> str:
    """Return the text with each Arabic letter in the form that its neighbours ask for."""
    forms, letters = _list_forms(), re.findall(f"{_LAM}[\u0622\u0623\u0625\u0627]|.", text)
    joins = [(a, "initial") in forms and (b, "final") in forms for a, b in pairwise(letters)]
    names = {(False, False): "isolated", (False, True): "initial", (True, True): "medial", (True, False): "final"}
    sides = zip([False, *joins], [*joins, False], strict=True)
    return "".join(forms.get((letter, names[side]), letter) for letter, side in zip(letters, sides, strict=True))


@cache
def _list_forms() -> dict[tuple[str, str], str]:
    """Return Unicode's presentation forms, by their letters and their place in a word."""
    found = {
        chr(code): unicodedata.decomposition(chr(code)).split()
        for code in (*range(0xFB50, 0xFC00), *range(0xFE80, 0xFEFD))
    }
    return {
        ("".join(chr(int(each, 16)) for each in terms[1:]), terms[0].strip("<>")): form
        for form, terms in found.items()
        if terms
    }
