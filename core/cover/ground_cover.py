"""What lies on the ground at each place, from its landform and its site."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..raster.smoothing import smoothstep
from .landform import BEACH_HEIGHT, Landform
from .site import Site

MAX_BELT = 260.0  # metres of height over which one belt of a mountain gives way to the next


@dataclass(frozen=True)
class GroundCover:
    """Each field runs from 0 to 1, and is laid out as the landform's.

    Rock, scree, soil and vegetation add up to 1. Forest, ice, snow and water lie on top of them, in this order. Those
    four are soft, with their edge at 0.5, so that a shader can draw it finer than the mesh.
    """

    wetness: Array
    drainage: Array  # streams and washes
    exposure: Array  # to wind and sun
    rock: Array
    scree: Array
    soil: Array
    vegetation: Array
    forest: Array
    ice: Array
    snow: Array
    water: Array


def classify_ground(
    form: Landform, site: Site, scar: Array | float = 0, glacier: Array | float = 0, sediment: Array | float = 0
) -> GroundCover:
    """Return the cover. `scar` is 1 on ground torn away or heaped up. `glacier` adds ice; below 0, it melts it.

    `sediment` is 1 on fans and scree.
    """
    biome, belt = site.biome, min(MAX_BELT, 0.16 * (site.high - site.low))
    measured = np.hypot(form.east, form.north)
    slope, steepness = measured * np.float32(site.slope_gain), np.minimum(measured / np.float32(site.steep), 2)
    # Slopes that face the pole are cool and moist. Between the tropics, none does.
    poleward = 0.6 if site.latitude is None else float(np.clip(site.latitude / 30, -1, 1))
    shade = np.tanh(-form.north / np.float32(max(site.steep, 0.25))) * np.float32(poleward)
    hollow = 0.35 * form.gully + 0.5 * form.valley + 0.3 * form.basin
    drainage = smoothstep(form.flow + 0.06 * form.gully + 0.04 * form.valley, 0.42, 0.85)
    wetness = _squash(0.75 * hollow + 1.6 * (form.flow - 0.28) + 0.3 * shade)
    exposure = _squash(-0.55 * form.gully - 0.45 * form.valley - 0.4 * shade + 0.4 * (steepness - 0.5))

    over_trees = np.clip((form.z - np.float32(site.tree_line)) / np.float32(belt), -9, 9)
    barren = smoothstep(
        over_trees - 0.5 * hollow + 1.2 * (slope - 0.5) + np.float32(2.2 * (1 - biome.meadows)), 0.6, 3.2
    )
    # Where nothing grows, the steepest ground is bare rock however gentle it is.
    cliff = min(biome.cliff, max(1.7 * site.steep * site.slope_gain, 0.2)) if biome.grass_share < 0.5 else biome.cliff
    sheer = slope / np.float32(cliff) * (1 + 0.35 * barren + 0.25 * scar) - 0.1 * form.gully - 0.05 * form.valley
    rock = smoothstep(sheer, 0.82, 1.25) * (1 - 0.8 * sediment)
    growth = smoothstep(wetness - 0.25 * (exposure - 0.5) + np.float32(1.3 * biome.grass_share - 1.15), -0.2, 0.2)
    growth = growth * (1 - barren) * (1 - scar) * (biome.grass_share > 0)
    if site.sea_level is not None:
        above = form.z - np.float32(site.sea_level) + BEACH_HEIGHT * (1 - form.seaside)
        growth *= smoothstep(above + 5 * slope - 0.5 * hollow, 2.0, BEACH_HEIGHT)
    # Scree lies below the cliffs: on ground that is nearly as steep, and in its chutes.
    loose = smoothstep(sheer + 0.22 * form.gully + 0.12 * form.valley + 0.3 * drainage * barren, 0.4, 0.95)
    loose = np.maximum(loose, sediment * smoothstep(sheer, 0.15, 0.5))
    loose = np.maximum(loose * (1 - 0.9 * growth * smoothstep(-sheer, -1.0, -0.7)), 0.7 * scar * wetness)
    scree, vegetation = (1 - rock) * loose, (1 - rock) * (1 - loose) * growth

    # Where there is rain, woods stand on what is too steep to farm. Elsewhere they keep to water and shade.
    moist = biome.is_rainy
    rugged = np.minimum(steepness + 0.25 * np.abs(form.valley) + 0.2 * np.maximum(-form.gully, 0), 1.1)
    liking = 0.8 * (rugged - 0.65) - 0.12 * form.basin + 0.06 * form.gully if moist else 0.9 * (wetness - 0.5)
    wooded = liking + (0.08 if moist else 0.22) * shade + 0.2 * drainage + np.float32(biome.forest_share - 0.5)
    # Floods and avalanches keep steep chutes open.
    chute = smoothstep(drainage + 0.25 * form.gully + 0.2 * form.valley, 0.45, 1.1) * smoothstep(sheer, 0.35, 0.6)
    wooded = np.minimum(wooded, 0.5 - 1.2 * rock - (0.9 if site.biome_name == "alpine" else 0) * chute) - 1.5 * scar
    wooded = np.minimum(wooded, -0.35 * (over_trees + 0.55 * form.gully * steepness + 0.3 * form.valley))
    forest = np.clip(0.5 + 1.2 * wooded, 0, 1) * (biome.forest_share > 0) * smoothstep(growth, 0, 0.6)

    over_snow = np.clip((form.z - np.float32(site.snow_line)) / np.float32(belt), -9, 9)
    clinging = 1.9 * smoothstep(sheer, 0.85, 1.6)
    snow = np.clip(0.5 + 0.3 * (np.minimum(over_snow, 1.6) + 0.6 * hollow + 0.6 * shade) - 0.4 * clinging - scar, 0, 1)
    ice = np.zeros_like(snow)
    if site.glaciers != "off":
        # Tongues of ice reach below the snow line, on the floors of the valleys.
        reach = over_snow + (
            2.2 if site.biome_name == "ice" else 0.35 * (form.basin + form.valley) + 1.2 * form.flow - 0.4
        )
        ice = np.clip(
            np.clip(0.5 + 0.4 * np.minimum(reach, 1.5) - 0.9 * smoothstep(sheer, 0.4, 1.0) - scar, 0, 1) + glacier, 0, 1
        )
        # Ice that thins or flows has lost most of its snow.
        snow = np.clip(snow + 1.5 * np.minimum(glacier, 0) - 0.42 * np.maximum(glacier, 0), 0, 1)
    dry = 1 - smoothstep(form.water, 0.35, 0.55)
    soil = 1 - rock - scree - vegetation
    return GroundCover(
        wetness, drainage, exposure, rock, scree, soil, vegetation, forest * dry * (1 - ice), ice, snow, form.water
    )


def _squash(values: Array) -> Array:
    """Return values around 0 as values from 0 to 1."""
    return 0.5 + 0.5 * np.tanh(values)
