"""The example is a made-up volcano in three epochs: whole, after a flank has slid, and after its summit collapsed."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Raster
from .grid import Grid, Lattice
from .smoothing import blur, smoothstep

YEARS = (2000, 2004, 2010)
WIDTH = 12_000.0  # metres
# In metres east and north of the summit.
PLACES = {"Summit": (0, 0), "Landslide": (1450, -1100), "Camp": (2300, 100)}
TRAIL = (2300, 100), (1700, -500), (1600, 300), (1100, -450), (1000, 150), (650, -250)


def make_example_epochs(size: int = 400) -> list[Grid]:
    """Return a grid of `size` by `size` nodes for each of YEARS."""
    random = np.random.default_rng(7)
    cell = WIDTH / size
    lattice = Lattice(-WIDTH / 2, -WIDTH / 2, cell, cell, size, size)
    x, y = lattice.nodes()
    whole = _build_volcano(x, y, cell, random)
    slid = _slide_flank(whole, x, y, cell)
    return [Grid(z.astype(np.float32), lattice) for z in (whole, slid, _collapse_summit(slid, x, y, cell, random))]


def add_voids(grid: Grid) -> Grid:
    """Return `grid` with voids such as a radar leaves, on 2% of the ground."""
    noise = make_fractal_noise(len(grid.z), 0.04, np.random.default_rng(1))
    inner = np.pad(np.ones(np.subtract(noise.shape, 20), bool), 10)
    return Grid(np.where(inner & (noise > 2), np.nan, grid.z), grid.lattice)


def make_fractal_noise(size: int, longest: float, random: np.random.Generator, falloff: float = 1.9) -> Raster:
    """Return fractal noise of unit variance, (size, size), with waves up to `longest` of the map's width."""
    frequency = np.hypot(np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size)) * size
    spectrum = np.fft.rfft2(random.normal(size=(size, size))) / np.hypot(frequency, 1 / longest) ** falloff
    noise = np.fft.irfft2(spectrum, (size, size))
    return (noise - noise.mean()) / noise.std()


def _build_volcano(x: Raster, y: Raster, cell: float, random: np.random.Generator) -> Raster:
    """Return the heights, in metres, of an eroded cone among foothills."""
    size = len(x)
    distance = np.hypot(x, y)
    cone = 2350 * np.exp(-np.hypot(distance * (1 + 0.04 * make_fractal_noise(size, 0.3, random, 2.5)), 170) / 2500)
    foothills = smoothstep(distance, 2600, 5600) * (
        330 - 200 * np.hypot(make_fractal_noise(size, 0.3, random, 2.3), 0.2)
    )
    return _erode(520 + cone + foothills + 26 * make_fractal_noise(size, 0.15, random), cell, 22, random)


def _erode(z: Raster, cell: float, rounds: int, random: np.random.Generator) -> Raster:
    """Return `z` with valleys cut by streams, the deeper the more ground they drain."""
    size = len(z)
    nodes = np.arange(z.size).reshape(z.shape)
    steps = [(up, across) for up in (-1, 0, 1) for across in (-1, 0, 1)]
    around = np.array([np.pad(nodes, 1, "edge")[1 + up :, 1 + across :][:size, :size].ravel() for up, across in steps])
    lengths = np.maximum(np.hypot(*np.transpose(steps)), 1)[:, None]
    for _ in range(rounds):
        drops = (z.ravel() - z.ravel()[around]) / lengths
        # Chance keeps the streams from running along the lattice.
        flow_direction = (drops * random.uniform(0.45, 1, drops.shape)).argmax(axis=0)
        drop = drops[flow_direction, nodes.ravel()]
        downstream = np.append(np.where(drop > 0, around[flow_direction, nodes.ravel()], z.size), z.size)
        flow_accumulation = np.ones(z.size + 1)
        for _ in range(size.bit_length()):
            flow_accumulation += np.bincount(downstream, flow_accumulation, z.size + 1)
            downstream = downstream[downstream]
        cut = drop * np.minimum(0.0022 * cell * np.sqrt(flow_accumulation[:-1]), 1.5)
        z = z - blur(cut.reshape(z.shape), 0.8)
    return z


def _slide_flank(z: Raster, x: Raster, y: Raster, cell: float) -> Raster:
    """Return `z` after a slab of the south-east flank has travelled downhill, and taken its gullies along."""
    down, side = (x - y) / np.sqrt(2), (x + y) / np.sqrt(2)
    body = np.exp(-((((down - 1900) / 1150) ** 2 + ((side - 250) / 800) ** 2) ** 2))
    travel = 330 * body / cell / np.sqrt(2)
    at = np.indices(z.shape) - np.array([-travel, travel])
    slope = blur(z, 500 / cell)
    return (
        slope
        + ndimage.map_coordinates(z - slope, at, order=3, mode="nearest")
        + 110 * body * np.tanh((down - 1800) / 600)
    )


def _collapse_summit(z: Raster, x: Raster, y: Raster, cell: float, random: np.random.Generator) -> Raster:
    """Return `z` with a horseshoe crater, open to the south, a young dome in it, and its debris spread below."""
    size = len(x)
    off_axis = np.hypot(x + 0.12 * np.minimum(y, 0), np.maximum(y + 120, 0)) * (
        1 + 0.07 * make_fractal_noise(size, 0.08, random)
    )
    floor = np.quantile(z[np.hypot(x, y + 2300) < 300], 0.7) + 0.19 * np.minimum(y + 2300, 2300)
    walls = 1.05 * np.logaddexp(0, (off_axis - 400) / 70) * 70
    dome = 150 * np.exp(-((np.hypot(x, y + 200) / 240) ** 2.5))
    crater = _erode(floor + walls + dome + 9 * make_fractal_noise(size, 0.03, random), cell, 5, random)
    z = z - np.maximum(z - crater, 0) * smoothstep(y, -2600, -1900)
    fan = np.exp(-((((y + 3100) / 1200) ** 2 + ((x - 300) / (500 + 0.2 * np.abs(y))) ** 2) ** 2))
    return z + fan * np.maximum(blur(z, 250 / cell) + 45 + 7 * make_fractal_noise(size, 0.015, random) - z, 0)
