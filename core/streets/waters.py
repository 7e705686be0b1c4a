"""Lakes, the sea, and rivers whose banks are mapped."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..extract import Tags
from ..grid import Array, Grid
from .features import Features
from .network import Network
from .values import Colour

RIVER, SEA, POOL = (0.016, 0.055, 0.065), (0.006, 0.045, 0.095), (0.04, 0.36, 0.5)
LONG_RIVER = 1000.0  # metres of river in water of no stated kind, beyond which it flows
LOW_BANK = 0.2  # the share of a lake's shore that may be surveyed lower than its water


@dataclass(frozen=True)
class Body:
    name: str
    shape: shapely.Geometry
    shore: shapely.Geometry
    colour: Colour
    level: float  # as the terrain suggests it
    course: Array | None  # the segments whose heights it has, where it flows

    @property
    def is_sea(self) -> bool:
        return self.colour == SEA


def bodies_of(features: Features, net: Network, ground: Grid, sea_level: float) -> list[Body]:
    """The larger come first."""
    bodies = []
    if not features.sea.is_empty:
        shore = features.sea.boundary - features.region.boundary.buffer(0.01)
        bodies.append(Body("the sea", features.sea, shore, SEA, sea_level, None))
    wet = np.flatnonzero(net.wet)
    middles, rivers = net.places[net.ends[:, wet]].mean(axis=0), np.isin(net.of("kind")[wet], ("river", "canal"))
    for area in sorted((each for each in features.areas if _is_water(each.tags)), key=lambda each: -each.shape.area):
        rim = ground.height(*shapely.get_coordinates(area.shape.segmentize(max(area.shape.length / 400, 3))).T)
        if not np.isfinite(rim).any():  # all of the ground lies in it
            rim = ground.height(*shapely.get_coordinates(area.shape.point_on_surface()).T)
        if np.isfinite(rim).any():
            inside, course = shapely.contains_xy(area.shape, *middles.T), np.zeros(len(net.way), bool)
            main = wet[inside & rivers] if (inside & rivers).any() else wet[inside]
            kind = area.tags.get("water", area.tags.get("waterway"))
            course[main] = kind in ("river", "riverbank", "canal", "stream") or (
                kind is None and net.lengths[wet[inside & rivers]].sum() > LONG_RIVER
            )
            pool = area.tags.get("leisure") == "swimming_pool"
            level = float(np.nanquantile(rim, 0.5 if pool else LOW_BANK)) - 0.3
            bodies.append(
                Body(
                    area.name,
                    area.shape,
                    area.shape.boundary,
                    POOL if pool else RIVER,
                    level,
                    course if course.any() else None,
                )
            )
    return bodies


def _is_water(tags: Tags) -> bool:
    hidden = (
        "building" in tags
        or tags.get("covered") == "yes"
        or tags.get("location", "outdoor") not in ("outdoor", "overground")
    )
    return not hidden and (
        tags.get("natural") == "water"
        or tags.get("waterway") in ("riverbank", "dock")
        or tags.get("landuse") in ("reservoir", "basin")
        or tags.get("leisure") == "swimming_pool"
    )
