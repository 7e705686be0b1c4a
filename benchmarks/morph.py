"""Time, peak memory and accuracy of the morph, on generated ground with a planted motion."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from measuring import peak_gigabytes, run, timed, timed_command
from scipy import ndimage

from terralapse.core.base.arrays import Array
from terralapse.core.io.rasters.geotiff import write_geotiff
from terralapse.core.morph.intervals import Guidance, MatchMemory
from terralapse.core.morph.pins import Pin
from terralapse.core.morph.series import morph_series
from terralapse.core.raster.example_volcano import make_fractal_noise
from terralapse.core.raster.grid import Grid, Lattice

CELL = 30.0
BUDGET = 4_000_000


def motion(at: Array, size: int, slide: float = 1) -> Array:
    """An offset of a few cells, and a slide of six more in the middle."""
    body = slide * np.exp(-((at - size / 2) ** 2).sum(axis=0) / (2 * (0.09 * size) ** 2))
    return np.array([1.7 + 5 * body, 4.2 - 3 * body])


def pair(size: int, slide: float = 1) -> list[Grid]:
    random = np.random.default_rng(1)
    ground = make_fractal_noise(size, 120 / size, random)
    ground = 1500 + ground * 0.35 * CELL / np.diff(ground).std()
    nodes = origin = np.indices((size, size), np.float32)
    for _ in range(6):
        origin = nodes - motion(origin, size, slide)
    moved = ndimage.map_coordinates(ground, origin, mode="grid-wrap") + CELL
    lattice = Lattice(500_000, 5_000_000, CELL, CELL, size, size)
    return [Grid((z + random.normal(0, 0.05 * CELL, z.shape)).astype(np.float32), lattice) for z in (ground, moved)]


def matching(size: int) -> str:
    grids = pair(size)
    morph = morph_series(["a", "b"], grids, budget=BUDGET)
    first, last = (np.array(grids[0].lattice.locate(*np.add(key[:2].T, morph.origin).T)) for key in morph.keys)
    del morph
    inner = np.all((first > 10) & (first < size - 20), axis=0)
    miss = np.sqrt(np.mean(((last - first - motion(first, size)) ** 2).sum(axis=0)[inner]))
    del first, last
    seconds = timed(lambda: morph_series(["a", "b"], grids, budget=BUDGET), 5 if size < 1000 else 1)
    return f"matching and paths, {size} x {size}: {seconds:.2f} s, {peak_gigabytes():.2f} GB, miss {miss:.3f} cells"


def pinning(size: int) -> str:
    grids, memory = pair(size), MatchMemory()
    x, y = grids[0].lattice.centre
    times = [
        timed(partial(morph_series, ["a", "b"], grids, budget=BUDGET, guidance=Guidance(pins=pins), memory=memory))
        for pins in ([], [Pin("pin", (x, y), (x + 4 * CELL, y + 4 * CELL))])
    ]
    return f"again with a pin, {size} x {size}: {times[1]:.2f} s after {times[0]:.2f} s"


def command(size: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("a.tif", "b.tif")]
        for path, grid in zip(paths, pair(size), strict=True):
            write_geotiff(path, {"height": grid.z}, grid.lattice, "EPSG:32633")
        return f"files to .blend, {size} x {size}: {timed_command('morph', *paths, '-o', f'{folder}/out.blend')}"


CASES: dict[str, Callable[[], str]] = {
    "small": lambda: matching(334),
    "large": lambda: matching(2001),
    "pins": lambda: pinning(1001),
    "command": lambda: command(2001),
}

if __name__ == "__main__":
    run(CASES, __doc__)
