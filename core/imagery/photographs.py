"""Photographs as textures: tiles joined, insets apart, and each date laid on the ground as it began."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Points2, Raster, RasterStack
from ..base.progress import Progress
from ..base.srgb import decode_srgb
from ..io.rasters.orthophoto import RasterSource
from ..io.rasters.sampling import to_means
from ..raster.grid import Bounds, Grid, Lattice, intersect_bounds, unite_bounds
from ..raster.layers import Layer, keep_useful, list_lattices
from ..raster.smoothing import blur, smoothstep

ALBEDO = 0.7  # of a photograph, which has its own light and haze. As a surface under our sun it would be washed out
INSET = 2.5  # a picture that is this many times finer than the others gets a texture of its own
FEATHER = 0.012  # of a texture's side: over which it fades out where its picture ends
SURE_SUN = 0.2  # the correlation between a picture's shading and the slopes, from which its sun is believed
Warp = Callable[[RasterStack], RasterStack]  # from where ground begins, to where it lies at a picture's date


@dataclass(frozen=True)
class Texture:
    """A texture is a picture whose outer edges lie on `bounds`."""

    bounds: Bounds
    pixels: RasterStack  # (4, rows, columns): sRGB bytes and alpha, with the southern row first


@dataclass(frozen=True)
class Photographs:
    """These are all that a terrain's pictures give."""

    dates: list[list[Texture]]  # for each date, from the coarsest. The first ones all have the same bounds
    colours: list[Layer]  # linear, as the first date shows the terrain and the land around it
    insets: list[str]  # their names
    notes: list[str]


def compose_photographs(
    dates: list[list[RasterSource]],
    warps: list[Warp | None],
    ground: Bounds,
    longest: int,
    even_exposure: bool,
    farthest: float,
    progress: Progress,
) -> Photographs:
    """Return the textures over `ground`, no side over `longest` pixels, and colours to `farthest` metres beyond."""
    tiers, notes = [_sort_into_tiers(each) for each in dates], list[str]()
    shared = ground if any(warps) else _find_bounds([each for tier in tiers for each in tier[0]], ground)
    textures, colours = list[list[Texture]](), list[Layer]()
    for index, (own, warp) in enumerate(zip(tiers, warps, strict=True)):
        textures.append([])
        for tier in own:
            progress(index / len(dates), f"Reading {tier[0].name}")
            bounds, cell = shared if tier is own[0] else _find_bounds(tier, ground), min(each.cell for each in tier)
            lattice = _make_pixels(bounds, cell, longest)
            values = _read(tier, warp(lattice.nodes()) if warp else lattice.nodes())
            limits = _find_limits(values, tier[0].white)
            textures[-1].append(Texture(bounds, _to_pixels(values, limits)))
            if lattice.cell > 1.05 * cell:
                notes.append(f"{tier[0].name} is averaged down to {lattice.columns:,} x {lattice.rows:,} pixels.")
            if not index:
                colours += _read_colours(tier, limits, ground, farthest)
    colours.sort(key=lambda each: -each.lattice.cell)
    insets = [tier[0].name for own in tiers for tier in own[1:] if tier[0].cell < own[0][0].cell / INSET]
    return Photographs(_even_out(textures) if even_exposure else textures, colours, insets, notes)


def _sort_into_tiers(sources: list[RasterSource]) -> list[list[RasterSource]]:
    """Return the pictures of one date in groups of like sharpness, from the coarsest."""
    tiers: list[list[RasterSource]] = []
    for source in sorted(sources, key=lambda each: -each.cell):
        if not tiers or source.cell < tiers[-1][0].cell / INSET or source.white != tiers[-1][0].white:
            tiers.append([])
        tiers[-1].append(source)
    return tiers


def _find_bounds(sources: list[RasterSource], ground: Bounds) -> Bounds:
    """Return the part of the ground that pictures cover, with its edges on those of the first one's pixels."""
    box = np.array(intersect_bounds([unite_bounds([each.bounds for each in sources]), ground]))
    corner, cell = np.tile(np.nan_to_num(sources[0].bounds[:2], neginf=0), 2), sources[0].cell
    steps = (box - corner) / cell
    west, south, east, north = corner + cell * np.append(np.floor(steps[:2] + 1e-6), np.ceil(steps[2:] - 1e-6))
    return west, south, east, north


def _make_pixels(bounds: Bounds, cell: float, longest: int) -> Lattice:
    """Return the middles of the pixels that fill `bounds`."""
    width, height = bounds[2] - bounds[0], bounds[3] - bounds[1]
    cell = max(cell, max(width, height) / longest)
    columns, rows = (max(round(side / cell), 4) for side in (width, height))
    dx, dy = width / columns, height / rows
    return Lattice(bounds[0] + dx / 2, bounds[1] + dy / 2, dx, dy, rows, columns)


def _read(sources: list[RasterSource], nodes: RasterStack) -> RasterStack:
    totals = np.zeros((4, *nodes.shape[1:]), np.float32)
    for source in sources:
        source.add(totals, nodes)
    return to_means(totals)


def _find_limits(values: RasterStack, white: float | None) -> tuple[float, float]:
    """Return the values of black and of white. Satellites fill only a small part of their range."""
    sample = values[:, :: max(values.shape[1] // 300, 1), :: max(values.shape[2] // 300, 1)]
    if white or np.isnan(sample).all():
        return 0.0, white or 1.0
    black, bright = np.nanquantile(sample, [0.002, 0.998])
    return float(black), float(max(bright, black + 1e-6))


def _to_pixels(values: RasterStack, limits: tuple[float, float]) -> RasterStack:
    known, pixels = np.isfinite(values[0]), np.empty((4, *values.shape[1:]), np.uint8)
    pixels[:3] = np.clip((np.nan_to_num(values) - limits[0]) * (255 / (limits[1] - limits[0])) + 0.5, 0, 255)
    pixels[3] = 255
    if not known.all():
        width = 2 * int(FEATHER * max(known.shape) / 2) + 1
        soft = ndimage.uniform_filter(known.astype(np.float32), width, mode="nearest")
        pixels[3] = 255.49 * known * smoothstep(soft, 0.5, 0.98)
    return pixels


def _read_colours(
    tier: list[RasterSource], limits: tuple[float, float], ground: Bounds, farthest: float
) -> list[Layer]:
    """Return the pictures' colours, coarsely, on the terrain and as far around it as they reach."""
    layers, reach = list[Layer](), np.array(unite_bounds([each.bounds for each in tier]))
    for lattice in reversed(list_lattices(ground, min(each.cell for each in tier), farthest)):
        srgb = np.clip((_read(tier, lattice.nodes()) - limits[0]) / (limits[1] - limits[0]), 0, 1)
        layers.insert(0, Layer(lattice, ALBEDO * decode_srgb(srgb)))
        if ((reach - lattice.bounds) * [-1, -1, 1, 1]).max() < 0:
            break
    return keep_useful(layers)


def _even_out(dates: list[list[Texture]]) -> list[list[Texture]]:
    """Return textures in which each date has the mean brightness and contrast of all, channel by channel."""
    at = np.linspace(0, 0.999, 200)
    samples = np.array(
        [
            each[0].pixels[
                :, (at * each[0].pixels.shape[1]).astype(int)[:, None], (at * each[0].pixels.shape[2]).astype(int)
            ]
            for each in dates
        ],
        float,
    )
    common = (samples[:, 3] > 250).all(axis=0)
    if common.sum() < 100:
        return dates
    means, spreads = (measure(samples[:, :3][..., common], axis=2) for measure in (np.mean, np.std))
    evened = []
    for textures, mean, spread in zip(dates, means, spreads, strict=True):
        gain = np.clip(spreads.mean(axis=0) / np.maximum(spread, 1), 0.5, 2)
        tables = np.clip(
            (np.arange(256) - mean[:, None]) * gain[:, None] + means.mean(axis=0)[:, None] + 0.5, 0, 255
        ).astype(np.uint8)
        evened.append(
            [
                replace(each, pixels=np.array([*map(np.take, tables, each.pixels[:3]), each.pixels[3]]))
                for each in textures
            ]
        )
    return evened


def shows_heights(colours: Layer, ground: Grid) -> bool:
    """Return whether a picture is only the ground's own heights, as grey."""
    z, grey = ground.sample(*colours.lattice.nodes()), colours.bands.mean(axis=0) ** (1 / 2.2)
    known = np.isfinite(z + grey)
    if known.sum() < 100 or min(np.ptp(z[known]), np.ptp(grey[known])) < 1e-3:
        return False
    return bool(np.corrcoef(z[known], grey[known])[0, 1] > 0.97)


def find_picture_sun(colours: Layer, ground: Grid) -> float | None:
    """Return where a picture's light came from, in degrees clockwise from the map's north, if its shading tells."""
    nodes = colours.lattice.nodes()
    z, light = ground.sample(*nodes), np.log(colours.bands.mean(axis=0) + 0.01)
    north, east = np.gradient(z, colours.lattice.dy, colours.lattice.dx)
    known = np.isfinite(north + east + light)
    if known.sum() < 500:
        return None

    def keep_fine(values: Raster) -> Array:
        """Return what is left without the long waves, in which forest and snow follow the slopes too."""
        weight = blur(known.astype(np.float32), 6.0)
        return (values - blur(np.where(known, values, 0).astype(np.float32), 6.0) / np.maximum(weight, 1e-6))[known]

    slopes, shading = np.tanh(np.c_[keep_fine(east), keep_fine(north)]), keep_fine(light)
    if not (slopes.std() > 1e-6 and shading.std() > 1e-4):
        return None
    terms = np.linalg.lstsq(slopes, shading, rcond=None)[0]
    # A slope is lit where it falls toward the sun.
    return float(np.degrees(np.arctan2(*-terms)) % 360) if (slopes @ terms).std() > SURE_SUN * shading.std() else None


def sample_textures(textures: list[Texture], plan: Points2) -> Array:
    """Return the linear colours and the alpha, (n, 4), of textures that lie over one another, at points."""
    found = np.zeros((plan.shape[1], 4), np.float32)
    for texture in textures:
        low, high = np.reshape(texture.bounds, (2, 2, 1))
        uv, size = (plan - low) / (high - low), np.array(texture.pixels.shape[:0:-1])[:, None]
        inside = np.flatnonzero((np.abs(uv - 0.5) <= 0.5 + 1e-6).all(axis=0))
        column, row = np.clip(uv[:, inside] * size, 0, size - 1).astype(int)
        own, below = texture.pixels[:, row, column].T / np.float32(255), found[inside]
        alpha = own[:, 3:] + below[:, 3:] * (1 - own[:, 3:])
        colour = below[:, :3] + (decode_srgb(own[:, :3]) - below[:, :3]) * own[:, 3:] / np.maximum(alpha, 1e-6)
        found[inside] = np.hstack([colour, alpha])
    return found
