"""This module keeps, on a terrain, what the artist asked of its cover and what was found of its site."""

from dataclasses import dataclass

import bpy

from ...core.cover.options import CoverOptions

EDGE, SITE, COVER_OPTIONS = "terralapse_edge", "terralapse_site", "terralapse_cover_options"


@dataclass(frozen=True)
class StoredSite:
    """This is what the light and the forest need to know of a site."""

    biome: str = "neutral"
    steep: float = 0.4  # the slope, as rise over run, that a tenth of the land exceeds


def has_cover(terrain: bpy.types.Object) -> bool:
    """Return whether the terrain's ground cover has been worked out. One from the first release has none."""
    return SITE in terrain


def read_site(terrain: bpy.types.Object) -> StoredSite:
    """Return the terrain's site, or a neutral one if it has no cover."""
    return StoredSite(**terrain.get(SITE, {}))


def read_cover_options(terrain: bpy.types.Object) -> CoverOptions:
    """Return what the artist has asked of the terrain's cover."""
    return CoverOptions(**terrain.get(COVER_OPTIONS, {}))
