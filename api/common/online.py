"""How data is fetched, by the preferences and the environment."""

import os
import sys
from pathlib import Path

import bpy

from ...core.base.errors import InputError
from ...core.base.progress import Progress
from ...core.io.online.fetching import Fetcher
from ...core.raster.crs import is_georeferenced, is_on_earth, parse_crs

ADDON = __package__.removesuffix(".api.common")


def make_fetcher(progress: Progress) -> Fetcher:
    """Return a fetcher with the cache, the mirror and the permission that are set."""
    addon = bpy.context.preferences.addons.get(ADDON)
    chosen = addon.preferences if addon else None
    mirror = os.environ.get("TERRALAPSE_MIRROR") or getattr(chosen, "mirror", "")
    if mirror and not mirror.startswith(("http://", "https://")):
        raise InputError(f'The mirror "{mirror}" is no address. Begin it with http:// or https://.')
    cache = os.environ.get("TERRALAPSE_CACHE") or bpy.path.abspath(getattr(chosen, "cache", ""))
    # The bpy module has no preferences, so there it is enough that a script asks.
    is_online = bpy.app.online_access or not bpy.app.binary_path
    limit = int(getattr(chosen, "cache_size", 2) * 2**30)
    return Fetcher(Path(cache) if cache else _get_usual_cache(), mirror, limit, is_online, progress)


def _get_usual_cache() -> Path:
    named = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(named or Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache"), "terralapse")


def check_on_earth(name: str, crs: str | None) -> str:
    """Return the coordinate system of a terrain for which data can be fetched."""
    system = parse_crs(crs) if crs else None
    if crs is None or system is None or not (is_georeferenced(system) and is_on_earth(system)):
        raise InputError(f"{name} has no known place on Earth to fetch data for. Give it a Coordinate System (--crs).")
    return crs
