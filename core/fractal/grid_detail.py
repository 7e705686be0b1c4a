"""A grid is refined through every given height, as I(z) + D S (n - I(n)) for a cubic spline I."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster
from ..base.errors import InputError
from ..raster.grid import Grid, Lattice, find_corners, find_whole_cells
from ..raster.smoothing import blur, fill_nodata, smoothstep
from .amplification import Detail
from .character import find_level_nodes, measure_character, measure_slope_change
from .eroded_field import erode_at
from .fractal_interpolation import FractalSurface
from .noise import make_spectral_noise
from .options import RefineOptions
from .roughness import Roughness, measure_roughness
from .upsampling import refine_lattice, upsample

FINE_HURST_OFFSET = 0.2  # added to H: most ground is smoother at finer scales than a power law foretells
FINE_SHARE = 0.92  # of the measured bumps, since the given heights bring some fine roughness of their own
GULLY_STRETCH = 2.0
FINE_HURST_RANGE = (0.7, 1.15)


@dataclass(frozen=True)
class RefinedGrid:
    """A refined grid holds heights in metres on the finer lattice, as a smooth surface and its detail."""

    lattice: Lattice
    smooth: Raster  # NaN outside the cells that were whole
    detail: Detail  # zero at the given nodes


def check_budget(name: str, counts: dict[int, int], factor: int, budget: int) -> None:
    """Raise InputError if `factor` exceeds the vertex budget. `counts` has the number of vertices for each factor."""
    if counts[factor] > budget:
        fitting = [each for each, count in counts.items() if count <= budget]
        cure = f"The largest factor that fits is {max(fitting)}." if fitting else "No factor fits."
        raise InputError(
            f"{name} would have {counts[factor]:,} vertices at a factor of {factor}, and the budget is {budget:,}. "
            f"{cure} For more, refine only a part, or raise Vertex Budget (--vertex-budget)."
        )


def count_vertices(grid: Grid, factors: tuple[int, ...]) -> dict[int, int]:
    """Return how many vertices the refined grid would have at each of `factors`."""
    cells = find_whole_cells(grid.known)
    beside = np.pad(cells, 1)
    edges = np.count_nonzero(beside[:-1] | beside[1:]) + np.count_nonzero(beside[:, :-1] | beside[:, 1:])
    nodes, faces = np.count_nonzero(find_corners(cells)), np.count_nonzero(cells)
    return {each: int(nodes + edges * (each - 1) + faces * (each - 1) ** 2) for each in factors}


def refine_grid(grid: Grid, options: RefineOptions) -> RefinedGrid:
    """Return `grid` on a finer lattice, with detail that keeps the given heights and leaves water level."""
    factor, z = options.factor, fill_nodata(grid.z)
    free = ease_freedom(upsample((~find_level_nodes(grid.z)).astype(np.float32), factor, cubic=False))
    smooth = upsample(z, factor, cubic=False)
    if options.is_curved:
        smooth += free * (upsample(z, factor) - smooth)
    smooth[::factor, ::factor] = z
    cells = np.kron(find_whole_cells(grid.known), np.ones((factor, factor), bool))
    smooth[~find_corners(cells)] = np.nan
    smooth[::factor, ::factor] = grid.z
    known = np.isfinite(smooth)
    made = invent_detail(grid, options, np.array(np.nonzero(known), np.float32) / np.float32(factor))

    def spread(values: Array) -> Raster:
        raster = np.zeros_like(smooth)
        raster[known] = values
        return raster * free

    detail = made.map(spread)
    detail.rough[::factor, ::factor] = 0
    return RefinedGrid(refine_lattice(grid.lattice, factor), smooth, detail)


def ease_freedom(between: Array) -> Array:
    """Return how far a vertex may move, 0 to 1, from its linear blend of vertices that are fixed (0) or free (1)."""
    return smoothstep(between, 0, 1)


def invent_detail(grid: Grid, options: RefineOptions, places: Array, pinned: bool = True) -> Detail:
    """Return the detail at `places`, (2, n) as rows and columns. Unless `pinned`, noise is not zero at the nodes."""
    if options.construction == "erosion" and options.roughness:
        return erode_at(grid.z, measure_character(grid.z, grid.lattice.cell), options, places, options.factor)
    nodes = places * options.factor
    return Detail(ndimage.map_coordinates(_make_fractal(grid, options, pinned), nodes, order=1, mode="nearest"))


def _make_fractal(grid: Grid, options: RefineOptions, pinned: bool) -> Raster:
    """Return the metres to add to the smooth surface, on the finer lattice."""
    factor, measured = options.factor, measure_roughness(grid.z)
    slope_change = measure_slope_change(grid.z, grid.lattice.xs, grid.lattice.ys)
    if not (options.roughness and measured.amplitude):
        return np.zeros(refine_lattice(grid.lattice, factor).shape, np.float32)
    if options.construction == "noise":
        hurst = options.hurst or _choose_fine_hurst(measured)
        noise = _make_gully_noise(grid, factor, Roughness.fractal(FINE_SHARE / factor**hurst, hurst), options.seed)
        if pinned:
            noise -= upsample(noise[::factor, ::factor], factor)
            noise[::factor, ::factor] = 0
        return noise * upsample(slope_change * np.float32(options.roughness), factor, cubic=False)
    lattice, fine_lattice = grid.lattice, refine_lattice(grid.lattice, factor)
    surface = FractalSurface.from_roughness(
        lattice.xs, lattice.ys, fill_nodata(grid.z), slope_change, options.roughness
    )
    return surface.detail(*fine_lattice.nodes()).astype(np.float32)


def _make_gully_noise(grid: Grid, factor: int, roughness: Roughness, seed: int) -> Raster:
    """Return noise whose grain runs downhill: the same waves, stretched in four directions and blended by aspect."""
    north, east = np.gradient(blur(fill_nodata(grid.z), 0.7))
    steep = smoothstep(np.hypot(north / grid.lattice.dy, east / grid.lattice.dx), 0.02, 0.2)
    directions = np.arange(4) * np.pi / 4
    shares = (
        np.array(
            [
                1 + steep * (np.maximum(np.cos(2 * (np.arctan2(north, east) - direction)), 0) ** 2 * 4 - 1)
                for direction in directions
            ]
        )
        / 4
    )
    shape, noise = refine_lattice(grid.lattice, factor).shape, np.zeros(1, np.float32)
    for direction, share in zip(directions, shares, strict=True):
        stretched = replace(roughness, stretch=GULLY_STRETCH, direction=direction)
        noise = noise + upsample(share, factor, cubic=False) * make_spectral_noise(
            shape, stretched, 8 * factor, np.random.default_rng(seed)
        )
    return noise


def _choose_fine_hurst(measured: Roughness) -> float:
    """Return the Hurst exponent for scales under one cell, from the two shortest lags."""
    return float(np.clip(np.log2(measured.bumps[1] / measured.bumps[0]) + FINE_HURST_OFFSET, *FINE_HURST_RANGE))
