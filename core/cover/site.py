"""Which biome a survey lies in, and where its tree line, snow line and sea level are."""

from dataclasses import dataclass

import numpy as np
from rasterio.crs import CRS
from scipy import ndimage

from ..base.arrays import Array, Points2, Raster
from ..raster.crs import get_body_radius, get_geographic_crs, is_georeferenced, is_on_earth
from ..raster.curvature import blur_ground
from ..raster.grid import Grid, Lattice
from ..raster.reprojection import OutOfRangeError, guard_projection, transform_points
from ..raster.smoothing import fill_nodata
from .biomes import BIOMES, Biome
from .climate import Climate, look_up_climate
from .options import CoverOptions

# Metres, far from the sea. The southern hemisphere's summers are cooler, so its lines lie lower.
LATITUDES = (-90, -65, -55, -45, -35, -22, 0, 28, 38, 47, 60, 70, 80, 90)
TREE_LINES = (-900, -400, 450, 1350, 2400, 4000, 3900, 4100, 3200, 2200, 1050, 200, -600, -900)
SNOW_LINES = (-300, 0, 1100, 2300, 3900, 5600, 4900, 5300, 4200, 3050, 1900, 1200, 250, 0)
MARITIME_DROP = 0.55  # the share by which the lines would lie lower in a region that is all sea
DRY_RISE = {"desert": 900.0, "steppe": 400.0}  # metres by which drought raises the snow line
MARS_RADII = (3.3e6, 3.5e6)
GENTLE = 0.11  # the median slope, as rise over run, below which mild land is farmed
MAX_BEACH_SIZE, MAX_BEACH_HEIGHT = 6000.0, 45.0  # metres
SURF = 0.3  # metres above zero to which a survey's sea reaches, with its waves and its noise
MAX_GEOID, PACK_ICE = 65.0, 3.0  # metres: the sea's height above the ellipsoid, and the roughness of its ice
HIGH_SURF = 1.3
SEA_FLOOR_DEPTH = 5.0  # metres; ground of which nearly all lies deeper is sea floor
YOUNG_GROUND = 450.0  # metres by which ash and lava lower the tree line
SNOW_CAP = 450.0  # metres below the line of lasting snow to which a lone cone is white for most of the year
MIN_GROWTH = 40.0  # metres; only a volcano heaps up so much ground that came from nowhere
NO_LINE = 1e5  # metres: above all ground
COARSE_NODES = 160  # along the side of the raster on which the choice is made


@dataclass(frozen=True)
class Site:
    """This is all that the ground cover needs to know beyond the landform. Heights are in metres."""

    biome_name: str
    reason: str  # why that biome, for the summary
    latitude: float | None
    tree_line: float
    snow_line: float
    sea_level: float | None  # None where only level ground is water
    low: float  # the range of the land's heights, without its extremes
    high: float
    steep: float  # the slope, as rise over run, that a tenth of the land exceeds
    slope_gain: float  # coarse cells miss the steepest ground; a slope times this is what it would be on 10 m cells
    glaciers: str  # auto, on or off
    soil_colour: tuple[float, float, float] | None  # sRGB from 0 to 255, where bare ground shows from orbit

    @property
    def biome(self) -> Biome:
        """The biome's colours and plants."""
        return BIOMES[self.biome_name]

    @property
    def has_water(self) -> bool:
        """Whether level ground can be a lake."""
        return self.biome.sky == "earth"


def choose_site(
    ground: Grid, crs: str | None, options: CoverOptions, rise: Raster | None = None, earlier: str = ""
) -> Site:
    """Return the site of a survey in the map coordinates of `crs`, with whatever the options fix.

    `rise` is the height that each node gains in a morph. A biome that was chosen `earlier` is not chosen again.
    """
    stride, own = max(int(np.sqrt(ground.lattice.size) / COARSE_NODES), 1), ground.lattice
    north, east = np.gradient(ground.z, own.dy, own.dx)
    stride = stride if ground.known[::stride, ::stride].sum() > 100 else 1
    z, slopes = ground.z[::stride, ::stride], np.nan_to_num(np.hypot(east, north)[::stride, ::stride])
    coarse = Grid(z, Lattice(own.x0, own.y0, own.dx * stride, own.dy * stride, *z.shape))
    land = coarse.known & (slopes > 0) if (slopes > 0).sum() > 20 else coarse.known
    heights, gain = z[land], max(own.cell / 10, 1) ** 0.16
    low, high = np.quantile(heights, [0.01, 0.995]).tolist()
    degrees, planet = _locate(coarse.lattice.nodes()[:, land][:, :: land.sum() // 200 + 1], crs)
    climate = None if degrees is None else look_up_climate(degrees)
    latitude = None if degrees is None else float(np.median(degrees[1]))
    tree_line, snow_line = _find_lines(latitude, climate, heights)

    if options.biome in BIOMES:
        name, reason = options.biome, "as asked"
    elif earlier:
        name, reason = earlier, "as its ground suggests"
    elif options.glaciers == "on" and climate is None and not planet:
        name, reason = "ice", "since it has glaciers"
    elif climate is None or latitude is None:
        name, reason = (planet, "by its coordinate system") if planet else ("neutral", "since its place is not known")
    else:
        name = _choose_biome(coarse, heights, float(np.median(slopes[land])) * gain, latitude, climate, tree_line)
        reason = f"by its form and its climate ({climate.koppen})"
        if rise is not None and BIOMES[name].is_rainy and _is_growing(rise[::stride, ::stride]):
            name, reason = "volcanic", "since its ground grows"
    tree_line, snow_line = _suit_lines(name, tree_line, snow_line, low, high, options.biome in BIOMES)
    at_sea = name == "coast" or (climate is not None and climate.coastal and np.nanmin(z) <= SURF < high)
    # Fields that lie below the sea are behind a dyke.
    sea_level = SURF if at_sea and BIOMES[name].sky == "earth" and name != "farmland" else None
    if name == "coast" and low < high and not np.nanmin(z) <= SURF < high:
        sea_level = low + 0.04 * (high - low)  # its heights have another datum
    elif name == "coast":
        # Surf, and whatever a drone's software makes of it, reaches higher than the sea.
        rim = z[coarse.known & ~ndimage.binary_erosion(coarse.known)]
        sea_level = max(SURF, float(np.quantile(np.append(rim[rim < HIGH_SURF], SURF), 0.95)) + 0.05)
    elif name == "ice" and climate is not None and climate.coastal:
        sea_level = _find_frozen_sea(heights) or sea_level
    is_bare = climate is not None and name in DRY_RISE and climate.colour[0] > climate.colour[1] > climate.colour[2]
    return Site(
        name,
        reason,
        latitude,
        options.tree_line or tree_line,
        options.snow_line or snow_line,
        sea_level,
        low,
        max(high, low + 1e-3 * own.cell),
        max(float(np.quantile(slopes[land], 0.9)), 0.01),
        gain,
        options.glaciers if options.glaciers != "keep" else "auto",
        climate.colour if climate and is_bare else None,
    )


def locate_on_earth(ground: Grid, crs: str | None) -> tuple[float, float] | None:
    """Return a survey's latitude, and true north in degrees clockwise from its map's Y axis. None is off the Earth."""
    x, y = ground.lattice.centre
    degrees, _ = _locate(np.array([[x, x], [y, y + 100.0]]), crs)
    if degrees is None:
        return None
    east, north = (np.diff(degrees)[:, 0] + 180) % 360 - 180
    return float(degrees[1, 0]), -float(np.degrees(np.arctan2(east * np.cos(np.radians(degrees[1, 0])), north)))


def _locate(points: Points2, crs: str | None) -> tuple[Points2 | None, str]:
    """Return longitude and latitude where the points are on Earth, and else the biome of their planet, if any."""
    system = CRS.from_user_input(crs) if crs else None
    if system is None or not is_georeferenced(system):
        return None, ""
    if not is_on_earth(system):
        return None, "mars" if MARS_RADII[0] < get_body_radius(system) < MARS_RADII[1] else "moon"
    try:
        with guard_projection("", crs):
            return transform_points(system, get_geographic_crs(system), points), ""
    except OutOfRangeError:
        return None, ""


def _find_lines(latitude: float | None, climate: Climate | None, heights: Array) -> tuple[float, float]:
    """Return the tree line and the snow line that the place suggests."""
    if latitude is None or climate is None:
        return NO_LINE, NO_LINE
    # In the tropics, the sea makes little difference.
    drop = 1 - MARITIME_DROP * climate.maritime * float(np.interp(abs(latitude), (25, 42), (0, 1)))
    tree_line, snow_line = (float(np.interp(latitude, LATITUDES, each)) for each in (TREE_LINES, SNOW_LINES))
    tree_line, snow_line = min(tree_line, tree_line * drop), min(snow_line, snow_line * drop)
    if climate.polar_share > 0.5:  # the map knows that trees end here, at least on the summits
        tree_line = min(tree_line, float(np.quantile(heights, 0.6)))
    return tree_line, snow_line


def _choose_biome(
    ground: Grid, heights: Array, slope: float, latitude: float, climate: Climate, tree_line: float
) -> str:
    low, high = np.quantile(heights, [0.01, 0.995])
    red, green, _ = climate.colour
    koppen = climate.koppen if climate.koppen != "ET" or abs(latitude) > 55 else climate.below_peaks or "ET"
    if climate.coastal and np.quantile(heights, 0.9) < -SEA_FLOOR_DEPTH:
        return "seafloor"
    if koppen == "EF" or (koppen == "ET" and abs(latitude) > 60 and min(climate.colour) > 150):
        return "ice"
    size = np.sqrt(ground.area)
    if climate.coastal and low < 1.5 and high < MAX_BEACH_HEIGHT and size < MAX_BEACH_SIZE and koppen != "ET":
        return "coast"
    if koppen.startswith("BW"):
        return "desert"
    if koppen.startswith("BS") or (red > 1.04 * green and koppen != "ET" and max(climate.colour) < 170):
        return "steppe"
    if high - low > 250 and _is_cone(ground):
        return "volcanic"
    if high > tree_line + 100 and high - low > 500 and abs(latitude) < 72:
        return "alpine"
    if koppen == "ET" or low > tree_line:
        return "tundra"
    if koppen in ("Af", "Am"):
        return "rainforest"
    if koppen[1] == "s" and red > 0.97 * green:  # dry summers, and no green from orbit
        return "steppe"
    return "farmland" if slope < GENTLE and koppen[-1] not in "cd" else "forest"


def _find_frozen_sea(heights: Array) -> float | None:
    """Return the top of a wide, level floor near zero. Polar surveys count their heights from the ellipsoid."""
    low = np.sort(heights[(np.abs(heights) < MAX_GEOID) & (heights <= np.quantile(heights, 0.5))])
    counts = np.searchsorted(low, low + PACK_ICE) - np.arange(len(low))
    if not len(low) or counts.max() < 0.08 * len(heights) or counts.argmax() > counts.max():
        return None
    return float(low[counts.argmax()] + 1.5 * PACK_ICE)


def _is_growing(rise: Raster) -> bool:
    """Tell whether much ground is heaped up, and far more than is taken away."""
    known = rise[np.isfinite(rise)]
    if not len(known):
        return False
    known = known - np.median(known)
    gained, lost = (each[each > MIN_GROWTH / 4].sum() for each in (known, -known))
    return bool(np.quantile(known, 0.99) > MIN_GROWTH and gained > 2 * lost)


def _is_cone(ground: Grid) -> bool:
    """Tell whether the highest ground is a lone mountain whose height follows the distance from its middle."""
    z, (x, y) = blur_ground(fill_nodata(ground.z), 1.5), ground.lattice.nodes()
    top = ground.known & (z >= np.quantile(z[ground.known], 0.96))
    distance = np.hypot(x - x[top].mean(), y - y[top].mean())
    radius = 3 * np.sqrt(top.sum() * ground.lattice.cell**2 / np.pi)
    inner, has_crater = radius / 4, not top.ravel()[distance.argmin()]
    if has_crater:
        inner = max(inner, float(np.median(distance[top])))
        radius = max(radius, 2.5 * inner)
    flanks = ground.known & (distance < radius) & (distance > inner)
    if flanks.sum() * ground.lattice.cell**2 < 0.85 * np.pi * (radius**2 - inner**2):  # it is not known all round
        return False
    heights = z[flanks]
    if has_crater:  # it may be breached, or lopsided, so each side is judged from its own mean
        side = (np.arctan2(y - y[top].mean(), x - x[top].mean())[flanks] * 6 / np.pi % 12).astype(int)
        heights = heights - (np.bincount(side, heights) / np.maximum(np.bincount(side), 1))[side]
    return bool(heights.std() > 0 and np.corrcoef(distance[flanks], heights)[0, 1] < -0.8)


def _suit_lines(name: str, trees: float, snow: float, low: float, high: float, asked: bool) -> tuple[float, float]:
    """Return lines at which the biome looks like itself, also where the artist has put it on other ground."""
    relief = high - low
    if BIOMES[name].sky != "earth" or name == "neutral":
        return NO_LINE, NO_LINE
    if name == "ice":
        return low - relief, min(snow, low + 0.1 * relief)
    if name == "volcanic":
        trees, snow = min(trees - YOUNG_GROUND, low + 0.42 * relief), snow - SNOW_CAP
    if name == "alpine" and asked and not low < trees < high:
        return low + 0.42 * relief, low + 0.78 * relief
    if name == "tundra":
        return NO_LINE, max(snow, low + 0.8 * relief)
    if asked and name not in ("alpine", "volcanic") and trees < (low + high) / 2:
        return NO_LINE, NO_LINE
    return trees, snow + DRY_RISE.get(name, 0)
