"""These functions find which columns of a table hold east, north and height."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError


def _split_words(title: str) -> list[str]:
    """Return the words of a title in lower case, without accents or digits. Camel case is split too."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", title)
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", spaced.lower()) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+", unaccented)


# Earlier names win. Compass words come before letters, since surveyors in many countries call north X.
_NAMES = {
    "east": "easting eastings east rechtswert rechts ostwert ost este est leste oost øst восток 东坐标 東距 "
    "x xcoord xcoordinate coordx utmx utme xutm pointx posx xpos rw e",
    "north": "northing northings north hochwert hoch nordwert nord norte noord север 北坐标 北距 "
    "y ycoord ycoordinate coordy utmy utmn yutm pointy posy ypos hw n",
    "longitude": "longitude lon long lng longitud längengrad länge laenge долгота 経度 经度 경도",
    "latitude": "latitude lat latitud breitengrad breite широта 緯度 纬度 위도",
    "height": "z elevation elev ele elevatie elevación altitude altitud alt cota quota höhe hoehe geländehöhe hoogte "
    "høyde höjd korkeus wysokość výška высота отметка 標高 高程 海拔 高さ 고도 표고 zcoord zcoordinate coordz pointz "
    "posz zpos zvalue contourele rl ortho height heights hauteur altura "
    "contour level h el dem dtm dgm mnt gridcode value band",
    "depth": "depth tiefe profondeur profundidad глубина 水深",
}
_RANKS = {
    "".join(_split_words(name)): (role, rank)
    for role, names in _NAMES.items()
    for rank, name in enumerate(names.split())
}
_OTHER_FIELD_WORDS = set(
    _split_words(
        "id fid objectid no nr num number index row col column name code error err sd std stdev sigma rms accuracy "
        "precision normal intensity class classification time date count red green blue r g b quality weight "
        "target antenna instrument pole rod prism int interval"
    )
)
_LABEL_WORDS = {"point", "pt", "p", "punkt", "station", "unnamed"}


@dataclass(frozen=True)
class Columns:
    """This holds the indices and signs of the east, north and height columns, with a note if they were guessed."""

    indices: tuple[int, int, int]
    signs: list[int]
    degrees: bool
    note: str


def find_named_roles(titles: list[str]) -> dict[str, int]:
    """Return the index of the best column for each role that some title names."""
    found: dict[str, tuple[float, int]] = {}
    for index, title in enumerate(titles):
        words = _split_words(title)
        exact = _RANKS.get("".join(words))
        parts = [_RANKS[word] for word in words if word in _RANKS and not _OTHER_FIELD_WORDS.intersection(words)]
        if exact or parts:
            # In "Latitude (N)" and "UTM zone 33N height", the word counts and not the letter.
            lengths = [len(word) > 1 for word in words if word in _RANKS]
            role, rank = exact or parts[lengths.index(max(lengths))]
            found[role] = min(found.get(role, (np.inf, 0)), (rank + (0 if exact else 0.5), index))
    return {role: index for role, (_, index) in found.items()}


def find_columns(name: str, titles: list[str], sample: Array, requested: str) -> Columns:
    """Return the columns that the user `requested`, or else those that the titles and the numbers suggest.

    `sample` is (rows, columns), with NaN for what is no number. `titles` may be empty.
    """
    numeric = [int(index) for index in np.flatnonzero(np.isfinite(sample).mean(axis=0) > 0.5)]
    roles = _find_filled_roles(titles, sample)
    chosen = [find_column(name, titles, sample.shape[1], word) for word in requested.split(",") if requested.strip()]
    if len(chosen) not in (0, 1, 3):
        raise InputError(f'Columns (--columns) is "{requested}". Give east,north,height, or the height alone.')
    if len(chosen) == 3:
        degrees = [roles.get("longitude"), roles.get("latitude")] == chosen[:2]
        return _apply_signs((chosen[0], chosen[1], chosen[2]), titles, sample, degrees)
    degrees = not {"east", "north"} <= roles.keys() and {"longitude", "latitude"} <= roles.keys()
    known = [roles.get(role) for role in (("longitude", "latitude") if degrees else ("east", "north"))]
    known.append(chosen[0] if chosen else roles.get("height", roles.get("depth")))
    spare = [index for index in numeric if index not in known and not _is_label(titles[index:][:1])]
    missing = known.count(None)
    if missing and len(spare) > missing and _is_row_counter(sample[:, spare]):
        spare = spare[1:]
    if missing and (len(spare) < missing or (len(spare) > missing and titles)):
        listed = f" Its columns are {', '.join(filter(None, titles))}." if titles else ""
        raise InputError(
            f"{name} does not show which columns are east, north and height.{listed} Name them in Columns (--columns)."
        )
    east, north, height = (spare.pop(0) if index is None else index for index in known)
    swapped = missing == 3 and _is_northing_first(sample[:, east], sample[:, north])
    east, north = (north, east) if swapped else (east, north)
    other_titles = ["" if index == height else title for index, title in enumerate(titles)]
    rival = not chosen and "height" in _find_filled_roles(other_titles, sample)
    note = ""
    if swapped or rival or (missing and (titles or len(numeric) > 3)):
        labels = [titles[i] if i < len(titles) and titles[i] else f"column {i + 1}" for i in (east, north, height)]
        note = "East, north and height are taken from {}, {} and {}. If not, set Columns (--columns).".format(*labels)
    return _apply_signs((east, north, height), titles, sample, degrees, note)


def _find_filled_roles(titles: list[str], sample: Array) -> dict[str, int]:
    """Return the column for each role. One that is empty, or all zero, gives way to another of its kind."""
    numbers, filled = np.isfinite(sample).any(axis=0), np.nan_to_num(sample).any(axis=0)
    fallback, best = (
        [title if flag else "" for title, flag in zip(titles, flags, strict=False)] for flags in (numbers, filled)
    )
    return {**find_named_roles(fallback), **find_named_roles(best)}


def _is_northing_first(first: Array, second: Array) -> bool:
    """Return whether the values look like UTM with the northing first, as surveyors write it."""
    return bool(3.3e6 < np.nanmedian(first) < 1e7 and 1.6e5 < np.nanmedian(second) < 8.4e5)


def _apply_signs(
    indices: tuple[int, int, int], titles: list[str], sample: Array, degrees: bool, note: str = ""
) -> Columns:
    """Return the columns with their signs. Depths, and degrees headed south or west, are made negative."""
    names = ["".join(titles[index:][:1]) for index in indices]
    opposite = [
        degrees and bool(set(_split_words(name)) & words)
        for name, words in zip(names, ({"w", "west"}, {"s", "south"}), strict=False)
    ]
    opposite.append("depth" in find_named_roles(names[2:]))
    signs = [
        -1 if flag and np.nanmedian(sample[:, index]) > 0 else 1 for flag, index in zip(opposite, indices, strict=True)
    ]
    return Columns(indices, signs, degrees, note)


def find_column(name: str, titles: list[str], count: int, word: str) -> int:
    """Return the index of the column that `word` names, by its title or by its number from 1."""
    word = word.strip()
    for index, title in enumerate(titles):
        if title.strip().casefold() == word.casefold():
            return index
    if word.isdecimal() and 1 <= int(word) <= count:
        return int(word) - 1
    choices = ", ".join(filter(None, titles)) or f"1 to {count}"
    raise InputError(f'{name} has no column "{word}". Choose from {choices}.')


def _is_label(title: list[str]) -> bool:
    """Return whether a title, in a list of one or none, names something other than a coordinate."""
    words = set(_split_words("".join(title)))
    return bool(words & _OTHER_FIELD_WORDS or (words and words <= _LABEL_WORDS))


def _is_row_counter(sample: Array) -> bool:
    """Return whether the first column numbers the points."""
    first = sample[np.isfinite(sample[:, 0]), 0]
    if (first % 1).any() or len(np.unique(first)) < len(first):
        return False
    too_high = sample.shape[1] > 2 and np.nanmin(np.abs(sample[:, 2])) > 30_000
    return bool(too_high or (np.diff(first) > 0).all() or np.ptp(first) < 1.5 * len(first))
