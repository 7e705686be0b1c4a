"""This module keeps, on a terrain, what the artist asked of its cover and what was found of its site."""

from dataclasses import asdict, dataclass, fields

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


def store_site(terrain: bpy.types.Object, site: StoredSite, options: CoverOptions) -> None:
    """Store the site, and the options by which it was found."""
    terrain[SITE], terrain[COVER_OPTIONS] = asdict(site), asdict(options)


def merge_cover_options(terrain: bpy.types.Object, given: CoverOptions) -> CoverOptions:
    """Return the terrain's stored options, changed by those that are `given`. The biome "auto" forgets its lines."""
    stored = dict(terrain.get(COVER_OPTIONS, {}))
    if given.biome == "auto":
        stored |= {"snow_line": 0.0, "tree_line": 0.0}
    named = {each.name: getattr(given, each.name) for each in fields(CoverOptions)}
    return CoverOptions(**stored | {name: value for name, value in named.items() if value not in ("keep", 0)})
