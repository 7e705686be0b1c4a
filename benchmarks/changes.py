"""Time whole changes: two surveys to a finished scene, filling a small hole, and labels in an orbit.

It uses only the public surface, so PYTHONPATH can point to another release.
"""

import tempfile
from pathlib import Path

import numpy as np
import rasterio
from measuring import real_data, run, timed, timed_command

import terralapse as tl


def make_ground(size: int) -> tl.Dem:
    dem = tl.read(real_data("dems/bigtujunga.tif"))
    heights = np.pad(dem.heights, [(0, max(size - side, 0)) for side in dem.heights.shape], "reflect")
    return tl.Dem(heights[:size, :size], dem.transform, dem.crs)


def time_finished_scene() -> str:
    dem, (y, x) = make_ground(2001), np.mgrid[:2001, :2001]
    later = np.roll(dem.heights, 2, axis=1) + 150 * np.exp(-((x - 900) ** 2 + (y - 1100) ** 2) / 2e4)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{year}.tif") for year in (2000, 2020)]
        for path, heights in zip(files, (dem.heights, later), strict=True):
            with rasterio.open(path, "w", "GTiff", 2001, 2001, 1, dem.crs, dem.transform, "float32") as file:
                file.write(heights, 1)
        options = "--look", "natural", "--title", "Two surveys", "--style", "orbit"
        return f"Two surveys of 2001 x 2001: {timed_command('morph', *files, *options, '-o', Path(folder, 'a.blend'))}"


def time_small_hole() -> str:
    tl.new_scene()
    dem = make_ground(1001)
    dem.heights[500:506, 500:506] = np.nan
    return f"One hole of 6 x 6 cells in 1001 x 1001: {timed(tl.Terrain.load(dem).fill_holes):.1f} s"


def time_labels() -> str:
    tl.new_scene()
    terrain = tl.Terrain.load(make_ground(1001))
    tl.stretch_timeline(240)
    plain = timed(lambda: terrain.flyover(style="orbit"), 3)
    for number, place in enumerate(np.random.default_rng(0).uniform(-12_000, 12_000, (30, 2))):
        terrain.add_label(f"Place {number}", place)
    return f"An orbit: {plain:.1f} s, and with 30 labels {timed(lambda: terrain.flyover(style='orbit'), 3):.1f} s"


if __name__ == "__main__":
    run({"scene": time_finished_scene, "hole": time_small_hole, "labels": time_labels}, __doc__)
