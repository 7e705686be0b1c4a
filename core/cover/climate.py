"""The climate and the colour of any place on Earth, from two small maps that come with the add-on."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

from ..base.arrays import Array, Points2

DATA = Path(__file__).with_name("data")
CLASSES = (
    *("", "Af", "Am", "As", "Aw", "BSh", "BSk", "BWh", "BWk", "Cfa", "Cfb", "Cfc", "Csa", "Csb", "Csc", "Cwa", "Cwb"),
    *("Cwc", "Dfa", "Dfb", "Dfc", "Dfd", "Dsa", "Dsb", "Dsc", "Dsd", "Dwa", "Dwb", "Dwc", "Dwd", "EF", "ET", "ocean"),
)
OCEAN = CLASSES.index("ocean")
SEARCH_RADII = (0, 0.1, 0.3, 1.0, 3.0)  # degrees: how far around a survey land is sought, in turn
COAST_RADIUS = 0.12  # degrees: a little more than a cell of the map
MARITIME_RADIUS = 2.5  # degrees within which the sea cools the summers


@dataclass(frozen=True)
class Climate:
    """This is what the maps say of a survey's ground."""

    koppen: str  # the commonest Köppen-Geiger class, such as "Cfb"
    below_peaks: str  # the same for the ground nearby that is neither tundra nor ice; empty if there is none
    polar_share: float  # of the land that is tundra or ice
    colour: tuple[float, float, float]  # sRGB from 0 to 255, as seen from orbit
    coastal: bool
    maritime: float  # the share of sea in the wider region


def look_up_climate(degrees: Points2) -> Climate:
    """Return the climate at points of a survey, given as longitude and latitude."""

    def sample_around(name: str, radius: float) -> Array:
        east, north = np.reshape(np.meshgrid(*[np.linspace(-radius, radius, 7)] * 2), (2, -1, 1))
        stretch = 1 / np.maximum(np.cos(np.radians(degrees[1])), 0.2)
        return _sample(name, (degrees[0] + east * stretch).ravel(), (degrees[1] + north).ravel())

    rings = [sample_around("climate.png", radius) for radius in SEARCH_RADII]
    names = [np.array(CLASSES)[ring[(ring != OCEAN) & (ring > 0)]] for ring in rings]
    land = next((each for each in names if len(each)), np.array(["Cfb"]))
    mild = next((kept for each in names[:4] if len(kept := each[~np.char.startswith(each, "E")])), np.array([""]))
    red, green, blue = np.median(sample_around("colour.jpg", 0), axis=0).tolist()
    return Climate(
        _find_commonest(land),
        _find_commonest(mild),
        float(np.char.startswith(land, "E").mean()),
        (red, green, blue),
        bool((sample_around("climate.png", COAST_RADIUS) == OCEAN).any()),
        float((sample_around("climate.png", MARITIME_RADIUS) == OCEAN).mean()),
    )


def _find_commonest(names: Array) -> str:
    values, counts = np.unique(names, return_counts=True)
    return str(values[counts.argmax()])


def _sample(name: str, longitude: Array, latitude: Array) -> Array:
    world = _read_map(name)
    rows, columns = world.shape[:2]
    row = np.clip((90 - latitude) / 180 * rows, 0, rows - 1).astype(int)
    return world[row, ((longitude + 180) / 360 * columns).astype(int) % columns]


@cache
def _read_map(name: str) -> Array:
    with Image.open(DATA / name) as picture:
        return np.asarray(picture)
