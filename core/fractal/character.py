"""What coarse ground says about its finer forms: how rough they are, and whether water shaped them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster
from ..raster.depressions import measure_ponds
from ..raster.grid import find_corners, find_whole_cells
from ..raster.smoothing import blur, fill_nodata, smoothstep
from .roughness import measure_roughness

# From one halving of the cell to the next, H drifts towards what surveys of that cell size show. Those from orbit are
# smooth at their own cells, and lidar finds stones and rills.
USUAL_HURSTS = (2.0, 12.0, 30.0, 200.0, 2000.0), (0.95, 1.15, 1.65, 1.65, 1.2)  # metres, and H
HURST_DRIFT = 0.2, 0.33  # the share of the way in one halving: down, and up
FINE_HURST_RANGE = 0.6, 1.7
SMOOTH_GROUND = 0.04, 0.25  # texture over rise: ice and soil creep leave less than the first, and gullies the second
BLURRED_SURVEY = (12.0, 25.0), (1.0, 2.2)  # metres a cell, and how much more texture the ground has than it shows
TEXTURE_TO_BUMPS = 1.3  # their ratio on ground that is evenly rough
DOWNHILL_GRAIN = -0.14, 0.1  # dunes and crevasses lie across the slope, and gullies run down it
POND_DEPTH = 0.3  # bumps; shallower ponds are the survey's noise
CLOSED_GROUND = 0.07, 0.15  # the share under such ponds: eroded land has under 0.04, and the Moon over 0.15
BASIN_DEPTH = 2.5  # bumps; a gorge that runs between the nodes leaves shallower pits
REGION = 8.0  # nodes


@dataclass(frozen=True)
class Character:
    """Each raster has the shape of the coarse ground."""

    bumps: Raster  # RMS metres that a node stands off its neighbours
    texture: Raster  # as much of that as is neither a smooth curve nor a lone crease
    streams: Raster  # 1 where the ground drains, and 0 among craters, dunes and sinkholes
    gullies: Raster  # 1 where running water shaped the slopes too, and 0 where they are smooth
    sinks: Raster  # true where water may end: in lakes, voids and closed basins
    hurst: float  # at the shortest lag
    cell: float  # metres

    def map(self, change: Callable[[Raster], Raster]) -> "Character":
        """Return the character with `change` applied to each raster."""
        *rasters, hurst, cell = vars(self).values()
        bumps, texture, streams, gullies, sinks = map(change, rasters)
        return Character(bumps, texture, streams, gullies, sinks, hurst, cell)

    def list_shrinkage(self, factors: list[int], hurst: float = 0.0) -> list[float]:
        """Return the bumps at each of the rising `factors`, as shares of the coarse ones. A `hurst` holds at all."""
        shares, share, current = [], 1.0, self.hurst
        for coarser, factor in zip([1, *factors], factors, strict=False):
            octaves = np.log2(factor / coarser)
            usual = np.interp(np.log(self.cell / factor), np.log(USUAL_HURSTS[0]), USUAL_HURSTS[1])
            drift = HURST_DRIFT[1] if usual > current else HURST_DRIFT[0] * np.interp(self.cell, *BLURRED_SURVEY)
            current += octaves * drift * (usual - current)
            share *= 2 ** -(octaves * (hurst or np.clip(current, *FINE_HURST_RANGE)))
            shares.append(float(share))
        return shares


def measure_character(z: Raster, cell: float) -> Character:
    """Return the character of heights in metres, with NaN in voids, whose nodes are `cell` metres apart."""
    whole, is_open = fill_nodata(z), ~np.isfinite(z) | find_level_nodes(z)
    bumps = measure_slope_change(z, np.arange(z.shape[1]), np.arange(z.shape[0]))
    wide = np.sqrt(blur(bumps**2, 2.0)) + np.float32(1e-9)
    rise = np.sqrt(blur(np.hypot(*np.gradient(whole)) ** 2, 2.0)) + np.float32(1e-9)
    ponds = measure_ponds(whole, is_open) / wide
    drains = 1 - smoothstep(blur((ponds > POND_DEPTH).astype(np.float32), REGION, "reflect"), *CLOSED_GROUND)
    labels, count = ndimage.label(ponds > 0, np.ones((3, 3)))
    is_basin = np.zeros(count + 1, bool)
    is_basin[labels[ponds > BASIN_DEPTH * drains]] = True
    sinks = is_open | (is_basin[labels] & (whole == ndimage.minimum_filter(whole, 3)))
    first, second = measure_roughness(z).bumps[:2]
    hurst = float(np.log2(second / first)) if first else 1.0
    texture = np.minimum(_measure_texture(z), bumps * np.float32(1.2))
    texture = np.minimum(texture, np.exp(blur(np.log(texture + np.float32(1e-9)), REGION / 2)) * np.float32(1.2))
    gullies = smoothstep(texture / rise * np.float32(np.interp(cell, *BLURRED_SURVEY)), *SMOOTH_GROUND)
    gullies *= drains * (0.15 + 0.85 * smoothstep(_measure_grain(whole), *DOWNHILL_GRAIN))
    return Character(bumps, texture, drains, gullies, sinks, hurst, cell)


def _measure_texture(z: Raster) -> Raster:
    """Return how many metres the nodes usually stand off a cubic through their neighbours. Large ones count little."""
    misses = (
        ndimage.correlate1d(z, np.array([1, -4, 6, -4, 1]) / 6, axis, None, "constant", np.nan) for axis in (0, 1)
    )
    return blur(fill_nodata(np.sqrt(np.hypot(*misses))), 1.5) ** 2 * np.float32(TEXTURE_TO_BUMPS / 2**0.5)


def _measure_grain(z: Raster) -> Raster:
    """Return how much more the ground bends along its contours than down its slopes, from -1 to 1."""
    north, east = np.gradient(blur(z, 1.5))
    across, up = (ndimage.correlate1d(z, [1, -2, 1], axis) for axis in (1, 0))
    twist = np.gradient(np.gradient(z, axis=0), axis=1)
    down = (across * east**2 + up * north**2 + 2 * twist * east * north) / (east**2 + north**2 + np.float32(1e-20))
    down, along = np.abs(down), np.abs(across + up - down)
    grain = (along - down) / (blur(along + down, 1.5) + np.float32(1e-20))
    return blur(np.pad(grain[1:-1, 1:-1], 1), REGION, "reflect")


def measure_slope_change(z: Raster, xs: Array, ys: Array) -> Raster:
    """Return S, the RMS bump around each node in metres. Rows and columns may be uneven."""
    squares = np.full(z.shape, np.nan, np.float32)
    across, up = ((np.diff(at)[:-1] / (at[2:] - at[:-2])).astype(np.float32) for at in (xs, ys))
    along_rows = z[1:-1, 1:-1] - z[1:-1, :-2] - across * (z[1:-1, 2:] - z[1:-1, :-2])
    along_columns = z[1:-1, 1:-1] - z[:-2, 1:-1] - up[:, None] * (z[2:, 1:-1] - z[:-2, 1:-1])
    squares[1:-1, 1:-1] = (along_rows**2 + along_columns**2) / 2
    return np.sqrt(blur(fill_nodata(squares), 1.0))


def find_level_nodes(z: Raster) -> Raster:
    """Return the mask of lakes and sea with their shores, where four cells or more in a square are dead level."""
    flat = (z[:-1, :-1] == z[1:, :-1]) & (z[:-1, :-1] == z[:-1, 1:]) & (z[:-1, :-1] == z[1:, 1:])
    inner = find_corners(flat) & ~find_corners(~flat & find_whole_cells(np.isfinite(z)))
    return find_corners(flat & ~find_whole_cells(~inner))
