"""The colours of the ground cover. They are linear, (3, ...), unless they are called sRGB."""

import numpy as np

from ..base.arrays import Array
from ..base.srgb import decode_srgb
from ..raster.smoothing import smoothstep
from .biomes import ICE, SAND, SNOW
from .ground_cover import GroundCover
from .landform import Landform
from .site import Site

ORBIT_SHARE = 0.4  # how far bare soil takes the hue that its region has from orbit
BEDS = 13  # across the land's range of heights
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)


def to_linear(srgb: str | tuple[float, float, float]) -> Array:
    """Return a colour, (3,), from a code such as "d2b088" or from sRGB values up to 255."""
    values = np.array(list(bytes.fromhex(srgb)) if isinstance(srgb, str) else srgb, np.float32) / 255
    return decode_srgb(values)


def paint_ground(cover: GroundCover, form: Landform, site: Site) -> Array:
    """Return the colour of rock, scree, soil and low plants, (3, n), without forest, ice, snow and water."""
    biome, level = site.biome, np.clip((form.z - np.float32(site.low)) / np.float32(site.high - site.low), 0, 1)
    # Where nothing grows, height tells more than wetness: dark plains, and light highlands or shallows.
    by_height = 0.2 if biome.sky == "earth" else 0.62
    soil = _mix(
        *biome.soil,
        (1 - by_height) * (0.75 * cover.wetness + 0.5 * (0.5 - cover.exposure) + 0.1)
        + by_height * (1 - smoothstep(level, 0.1, 0.8)),
    )
    if biome.grass_share < 0.5:  # washes carry pale sand
        soil = _mix(soil, 1.18 * to_linear(biome.soil[0])[:, None], 0.6 * cover.drainage * (biome.sky == "earth"))
    # Beds dip a little with the lie of the land, and are of uneven thickness.
    phase = np.float32(BEDS) * level + 0.12 * form.basin
    beds = (np.sin(2.1 * phase) + np.sin(3.7 * phase + 1) + np.sin(6.3 * phase + 2)) / 3
    rock = _mix(*biome.rock, 0.45 + 0.22 * form.gully + 0.1 * form.valley + np.float32(0.5 * biome.strata) * beds)
    scree = to_linear(biome.scree)[:, None] * (1 + 0.07 * form.gully + np.float32(0.12 * biome.strata) * beds)
    bare = soil * cover.soil + rock * cover.rock + scree * cover.scree
    if site.soil_colour:
        ratio = _get_hue(to_linear(site.soil_colour)) / _get_hue(to_linear(biome.soil[0]))
        bare = bare * (np.clip(ratio, 0.6, 1.5) ** ORBIT_SHARE)[:, None]
    grass = _mix(
        *biome.grass,
        smoothstep(
            cover.wetness - 0.3 * cover.exposure - 0.25 * level + np.float32(0.5 * biome.forest_share), -0.1, 1.0
        ),
    )
    colour = bare + grass * cover.vegetation
    if site.sea_level is not None and site.biome_name != "ice":
        above = form.z - np.float32(site.sea_level)
        beach = (1 - smoothstep(above, 2.5, 5)) * cover.soil * form.seaside
        colour = _mix(colour, to_linear(SAND)[:, None] * (0.62 + 0.38 * smoothstep(above, 0.1, 1.1)), beach)
    # Less of the sky shines into a hollow. A renderer finds only part of that on a mesh that lacks the finest relief.
    return colour * (1 - 0.06 * form.gully - 0.03 * form.valley)


def paint_layers(ground: Array, cover: GroundCover, depth: Array, forest: Array, water: tuple[Array, Array]) -> Array:
    """Return the `ground` colour with forest, ice, snow and water on top, as the natural look's shader lays them."""
    layers = (
        (cover.forest, lambda: forest[:, None] * (1.4 - 0.8 * cover.wetness)),
        (cover.ice, lambda: _mix(*ICE, cover.wetness)),
        (cover.snow, lambda: SNOW),
        (cover.water, lambda: _mix(water[0][:, None], water[1][:, None], depth)),
    )
    for share, paint in layers:
        ground = _mix(ground, paint(), smoothstep(share, 0.25, 0.75)) if share.any() else ground
    return ground


def _get_hue(colour: Array) -> Array:
    return colour / (colour @ _LUMINANCE)


def _mix(first: Array | str, second: Array | str, share: Array) -> Array:
    start, end = (to_linear(each)[:, None] if isinstance(each, str) else each for each in (first, second))
    return start + (end - start) * np.clip(share, 0, 1)
