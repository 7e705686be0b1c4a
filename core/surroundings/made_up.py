"""Made-up ground around a survey: its own lie of the land continued, with pieces of its own relief laid on that.

Noise would give lumps. Real pieces, turned at random and blended, have ridges and valleys, and cover that matches.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Points2, Raster, RasterStack
from ..base.parallel import run_in_slices
from ..cover.landform import Landform
from ..cover.landscape import Landscape
from ..cover.site import Site
from ..raster.curvature import blur_ground
from ..raster.smoothing import blur, fill_nodata, smoothstep
from .meshing import DistanceMap, SurroundingsMesh

TREND = 1 / 12  # of the survey's size: longer waves are the lie of the land, and shorter ones its relief
MIRRORED = 0.035  # of its size: how far the relief is the survey's own, mirrored, so that it joins without a kink
MAGNIFIED = 3.3  # times; larger copies of the relief give the far hills the survey's whole range of heights
SEAM = 5  # spacings over which what is left at the seam dies away
PIECES, CANDIDATES = 107, 7
WAVES = np.array([0.13, 0.3, 0.8, 2.1])  # in sizes of the survey: the bays and capes of a made-up coast
CALM_PIECE = 0.2  # of the survey's size: the radius below which pieces are laid more faintly
MAX_SHORE_HEIGHT = 35.0  # metres; heights above the ellipsoid put the sea about this far from zero
LOW_SHORE = 0.1  # of the land's range of heights
_HEIGHT, _EAST, _NORTH = range(3)  # of the bands; gully, valley, basin and flow follow


def make_surroundings(landscape: Landscape, distance: DistanceMap, mesh: SurroundingsMesh, seam_z: Array) -> Landform:
    """Return the landform at the mesh's vertices. It meets the terrain at the heights `seam_z`."""
    bands = make_up_ground(landscape, distance, mesh.plan, mesh.distances, mesh.spacings)
    return join_seam(bands, landscape, mesh, seam_z, SEAM * distance.lattice.cell)


def join_seam(bands: Array, landscape: Landscape, mesh: SurroundingsMesh, seam_z: Array, reach: float) -> Landform:
    """Return a landform's bands, (fields, vertices), changed within `reach` metres so that they meet the terrain."""
    count = len(seam_z)
    true = replace(landscape.first.map(lambda field: landscape.sample(field, mesh.plan[:, :count])), z=seam_z)
    left = np.array(list(vars(true).values())) - bands[:, :count]
    bands = bands + (mesh.extend_from_seam(reach) @ left.T).T
    bands[-3:] = np.clip(bands[-3:], 0, 1)
    return Landform(*bands.astype(np.float32))


def make_up_ground(
    landscape: Landscape, distance: DistanceMap, plan: Points2, distances: Array, spacings: Array
) -> Array:
    """Return a landform's bands, (fields, n), at points that are `distances` from the survey and `spacings` apart."""
    site, lattice, every = landscape.site, distance.lattice, (slice(None, None, distance.stride),) * 2
    form, known = landscape.first.map(lambda field: field[every]), landscape.ground.known[every]
    land = known & (form.water < 0.5)
    land = land if land.sum() > 16 else np.ones_like(land)
    trend = blur_ground(form.z, max(TREND * distance.size / lattice.cell, 1))
    relief = np.array(
        [
            form.z - trend,
            *(
                own - slope
                for own, slope in zip((form.east, form.north), _measure_slopes(trend, distance), strict=True)
            ),
            form.gully,
            form.valley,
            form.basin,
            form.flow - form.flow[land].mean(),
        ]
    )
    roughness = float(relief[_HEIGHT][land].std())
    sea_level, shore = _find_sea(form, known, site)
    lie = blur(fill_nodata(np.pad(np.where(known, trend, np.nan), distance.margin, constant_values=np.nan)), 2.0)
    is_sea = np.zeros_like(lie)
    if sea_level is not None:  # a sea floor, so that the coast goes on between it and the land
        far = smoothstep(distance.distances, 0, 0.3 * distance.size)
        at_once, in_the_end = (
            np.pad(each, distance.margin)[tuple(distance.nearest)].astype(np.float32)
            for each in (shore, shore | _is_low(form, sea_level, site))
        )
        # From low land the sea floor falls away slowly, so that the survey's straight edge is no coast.
        is_sea = (
            blur_ground(at_once, 2) * (1 - far) + blur_ground(in_the_end, 0.08 * distance.size / lattice.cell) * far
        )
        lie -= smoothstep(is_sea, 0.05, 0.8) * (np.maximum(lie - sea_level, 0) + 2.5 * roughness)
    pieces = _Pieces(relief, land & (landscape.change[every] < 0.5), distance)

    away = distances / distance.size
    at, _ = distance.locate(plan)
    wandering, _ = distance.locate(_wander(plan, distances, distance.size))
    base = np.array(
        [ndimage.map_coordinates(band, wandering, order=1) for band in (lie, *_measure_slopes(lie, distance))]
    )
    bands = pieces.lay(plan, spacings, 1)
    # Small pieces, as from a narrow strip, would make a restless pattern.
    bands *= np.clip(pieces.radius * lattice.cell / (CALM_PIECE * distance.size), 0.35, 1)
    near = np.flatnonzero(away < MIRRORED)
    share = smoothstep(away[near], 0, MIRRORED)
    bands[:, near] = (bands[:, near] * share + _mirror(relief, distance, at[:, near]) * (1 - share)) / np.hypot(
        share, 1 - share
    )
    gain = min(0.8 * float(trend[land].std()) / max(roughness, 1e-9), MAGNIFIED)
    hills = pieces.lay(plan, spacings, MAGNIFIED) * smoothstep(away, 0.02, 0.7)
    bands[_HEIGHT] += gain * hills[_HEIGHT]
    bands[_EAST : _NORTH + 1] += gain / MAGNIFIED * hills[_EAST : _NORTH + 1]
    bands[5] += 0.5 * gain / MAGNIFIED * hills[4]
    if sea_level is not None:  # lowland has low hills, and the open sea none
        inland = smoothstep(
            base[_HEIGHT] - sea_level, -roughness, 2.5 * roughness * (1 + gain * smoothstep(away, 0.02, 0.7))
        )
        bands[: _NORTH + 1] *= np.maximum(0.1 + 0.9 * inland, 1 - smoothstep(away, 0, MIRRORED))
    bands[: _NORTH + 1] += base
    bands[-1] = np.maximum(bands[-1] + form.flow[land].mean(), 0)

    # The water's own three fields come last.
    under = np.zeros(len(away)) if sea_level is None else (sea_level - bands[_HEIGHT]) / max(roughness, 1e-6)
    seaside = smoothstep(ndimage.map_coordinates(is_sea, wandering, order=1), 0, 0.1)
    wet = np.clip(0.5 + 4 * under, 0, 1) * (sea_level is not None)
    bands = np.vstack([bands, wet, smoothstep(under, 0, 0.5), seaside])
    if sea_level is not None:
        bands[_HEIGHT] = np.maximum(bands[_HEIGHT], sea_level)
        bands[_EAST : _NORTH + 1] *= under < 0
    return bands


def _wander(plan: Points2, away: Array, size: float) -> Points2:
    """Return points moved about, the more the further they lie from the survey, so that no coast runs straight."""
    moved, random = plan.astype(float), np.random.default_rng(1)
    for wave in size * WAVES:
        x, y = plan * (2 * np.pi / wave)
        a, b, c, d = random.uniform(0, 2 * np.pi, 4)
        ripple = np.array([np.sin(y + a + 1.3 * np.sin(0.7 * x + b)), np.sin(x + c + 1.3 * np.sin(0.7 * y + d))])
        moved += 0.075 * wave * smoothstep(away, 0, 0.7 * wave) * ripple
    return moved


def _find_sea(form: Landform, known: Raster, site: Site) -> tuple[float | None, Raster]:
    """Return the height of the water that goes on beyond the survey, or None, and the nodes from which it does."""
    edge = known & ~ndimage.binary_erosion(known, iterations=2)
    shore, stated = form.water > 0.6, site.sea_level
    if stated is not None:  # many surveys leave the sea out, so a void beside low ground is sea
        beside_void = ndimage.binary_dilation(ndimage.binary_opening(~known, iterations=3), iterations=3)
        shore = shore | (beside_void & _is_low(form, stated, site))
    wet = edge & shore
    if wet.sum() < (0.01 if stated is not None else 0.08) * edge.sum() or not wet.any():
        return None, shore
    level = float(np.median(form.z[wet]))
    # Of a surveyed sea floor, the level is the sea's and not the floor's.
    return level if stated is None or abs(level - stated) < 2 else stated, shore


def _is_low(form: Landform, sea_level: float, site: Site) -> Raster:
    return blur(form.z, 2.0) < sea_level + min(LOW_SHORE * (site.high - site.low), MAX_SHORE_HEIGHT)


def _measure_slopes(z: Raster, distance: DistanceMap) -> tuple[Raster, Raster]:
    north, east = np.gradient(z, distance.lattice.dy, distance.lattice.dx)
    return east, north


def _mirror(relief: RasterStack, distance: DistanceMap, at: Array) -> Array:
    """Return the relief, (bands, n), as far inside the survey's edge as the nodes `at` lie outside it."""
    nearest = np.array([ndimage.map_coordinates(each, at, np.float32, order=1) for each in distance.nearest])
    mirrored = np.array(
        [ndimage.map_coordinates(band, 2 * nearest - at - distance.margin, order=1, mode="nearest") for band in relief]
    )
    outward = (at - nearest)[::-1] / np.maximum(np.hypot(*(at - nearest)), 1e-6)
    mirrored[_EAST : _NORTH + 1] -= 2 * outward * (mirrored[_EAST : _NORTH + 1] * outward).sum(axis=0)
    return mirrored


class _Pieces:
    """Round pieces of the survey's relief, which are laid at the nodes of a square lattice and blended."""

    def __init__(self, relief: RasterStack, usable: Raster, distance: DistanceMap) -> None:
        self._cell, random = distance.lattice.cell, np.random.default_rng(0)
        room = ndimage.distance_transform_edt(np.pad(ndimage.binary_fill_holes(usable), 1))[1:-1, 1:-1]
        self.radius = max(0.55 * float(room.max()), 2)  # in nodes
        # Each piece is chosen by itself, from fixed places, so that a small change of the ground keeps the far hills.
        cramped = room < min(self.radius, room.max())
        nearest = ndimage.distance_transform_edt(cramped, return_distances=False, return_indices=True)
        low, high = np.quantile(np.argwhere(~cramped), [0, 1], axis=0)
        places = nearest[:, *np.rint(random.uniform(low, high, (CANDIDATES, PIECES, 2))).astype(int).T]
        # The roughest pieces hold what the survey was made for, which is not to be repeated.
        rough = ndimage.uniform_filter(relief[_HEIGHT] ** 2, int(2 * self.radius))[*places]
        self._centres = places[:, np.arange(PIECES), np.argsort(rough, kind="stable")[:, CANDIDATES // 3]].T
        self._turns = np.exp(2j * np.pi * random.random(len(self._centres)))
        self._levels = [np.ascontiguousarray(np.moveaxis(relief, 0, -1))]
        while min(self._levels[-1].shape[:2]) >= 8 and len(self._levels) < 6:
            self._levels.append(ndimage.gaussian_filter(self._levels[-1], (0.7, 0.7, 0))[::2, ::2].copy())

    def lay(self, plan: Points2, spacings: Array, scale: float) -> Array:
        """Return the bands at points, (bands, n), from pieces `scale` times as large, no finer than the `spacings`."""
        result = np.empty((plan.shape[1], self._levels[0].shape[2]), np.float32)
        levels = np.clip(np.log2(spacings / (self._cell * scale)) - 0.5, 0, len(self._levels) - 1).astype(int)

        def blend(part: slice) -> None:
            at = (plan[0, part] + 1j * plan[1, part]) / (self._cell * scale * self.radius)
            corner = np.floor(at.real) + 1j * np.floor(at.imag)
            total, squares = np.zeros_like(result[part]), np.zeros(len(at))
            for step in (0, 1, 1j, 1 + 1j):
                node = corner + step
                offset = at - node
                weight = smoothstep(1 - np.abs(offset.real), 0.15, 0.85) * smoothstep(
                    1 - np.abs(offset.imag), 0.15, 0.85
                )
                piece = (np.abs(np.sin(node.real * 12.9898 + node.imag * 78.233 + scale)) * 43758.5453).astype(
                    int
                ) % len(self._turns)
                inside = offset * self._turns[piece] * self.radius
                values = self._sample(
                    self._centres[piece, 0] + inside.imag, self._centres[piece, 1] + inside.real, levels[part]
                )
                slope = (values[:, _EAST] + 1j * values[:, _NORTH]) / self._turns[piece]
                values[:, _EAST], values[:, _NORTH] = slope.real, slope.imag
                total += values * weight[:, None]
                squares += weight**2
            # A plain mean of unrelated pieces would be smoother than any of them.
            result[part] = total / np.sqrt(squares)[:, None]

        run_in_slices(blend, plan.shape[1], 6)
        return result.T

    def _sample(self, rows: Array, columns: Array, levels: Array) -> Array:
        values = np.empty((len(rows), self._levels[0].shape[2]), np.float32)
        for level in np.unique(levels):
            own, bands = levels == level, self._levels[level]
            row, column = (
                np.clip(at[own] / 2**level, 0, side - 1.001)
                for at, side in zip((rows, columns), bands.shape, strict=False)
            )
            below, left = row.astype(int), column.astype(int)
            up, across = ((at - whole).astype(np.float32)[:, None] for at, whole in ((row, below), (column, left)))
            south, north = (bands[at, left] * (1 - across) + bands[at, left + 1] * across for at in (below, below + 1))
            values[own] = south * (1 - up) + north * up
        return values
