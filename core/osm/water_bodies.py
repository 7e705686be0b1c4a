"""This module finds lakes, the sea, and rivers whose banks are mapped."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..base.arrays import Array
from ..io.vectors.osm_extract import Tags
from ..raster.grid import Grid
from .features import OsmFeatures
from .network import WayNetwork
from .tag_values import Colour

RIVER, SEA, POOL = (0.016, 0.055, 0.065), (0.006, 0.045, 0.095), (0.04, 0.36, 0.5)
LONG_RIVER = 1000.0  # metres of river in water of no stated kind, beyond which it flows
LOW_BANK = 0.2  # the share of a lake's shore that may be surveyed lower than its water


@dataclass(frozen=True)
class WaterBody:
    """This is an area of water, which is level or follows the stream that runs through it."""

    name: str
    shape: shapely.Geometry
    shore: shapely.Geometry
    colour: Colour
    level: float  # as the terrain suggests it
    course: Array | None  # the segments whose heights it has, where it flows

    @property
    def is_sea(self) -> bool:
        """Return whether this is the sea."""
        return self.colour == SEA


def find_water_bodies(features: OsmFeatures, net: WayNetwork, ground: Grid, sea_level: float) -> list[WaterBody]:
    """Return the water bodies on the ground: the sea, and then the others with the larger first."""
    bodies = []
    if not features.sea.is_empty:
        shore = features.sea.boundary - features.region.boundary.buffer(0.01)
        bodies.append(WaterBody("the sea", features.sea, shore, SEA, sea_level, None))
    wet = np.flatnonzero(net.wet)
    middles, rivers = net.places[net.ends[:, wet]].mean(axis=0), np.isin(net.get("kind")[wet], ("river", "canal"))
    for area in sorted((each for each in features.areas if _is_water(each.tags)), key=lambda each: -each.shape.area):
        pool = area.tags.get("leisure") == "swimming_pool"
        level = _estimate_level(area.shape, ground, 0.5 if pool else LOW_BANK)
        if np.isfinite(level):
            inside, course = shapely.contains_xy(area.shape, *middles.T), np.zeros(len(net.way), bool)
            main = wet[inside & rivers] if (inside & rivers).any() else wet[inside]
            kind = area.tags.get("water", area.tags.get("waterway"))
            course[main] = kind in ("river", "riverbank", "canal", "stream") or (
                kind is None and net.lengths[wet[inside & rivers]].sum() > LONG_RIVER
            )
            bodies.append(
                WaterBody(
                    area.name,
                    area.shape,
                    area.shape.boundary,
                    POOL if pool else RIVER,
                    level,
                    course if course.any() else None,
                )
            )
    return bodies


def _estimate_level(shape: shapely.Geometry, ground: Grid, share: float) -> float:
    """Return a level in metres just under the quantile `share` of the shore's heights, or NaN off the ground."""
    rim = ground.sample(*shapely.get_coordinates(shape.segmentize(max(shape.length / 400, 3))).T)
    levels = [np.nanquantile(rim, share)] if np.isfinite(rim).any() else []
    if np.isnan(rim).any():  # the part of the shore that is on the ground may be its high one
        part = ground.crop(shape.bounds)
        stride = int(np.sqrt(part.z.size) / 200) + 1
        inside = part.z[::stride, ::stride][shapely.contains_xy(shape, *part.lattice.nodes()[:, ::stride, ::stride])]
        levels += [np.nanmedian(inside)] if np.isfinite(inside).any() else []
    return float(min(levels, default=np.nan)) - 0.3


def _is_water(tags: Tags) -> bool:
    """Return whether the tags are those of water under the open sky."""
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
