"""Each tool through its operator, at one size and at ten times that; and how fast a long morph changes frame."""

import tempfile
import time
from functools import partial
from pathlib import Path

import bpy
import numpy as np
from fractal import discs
from measuring import peak_gigabytes, run, timed
from morph import pair

import terralapse
from terralapse.core.io.rasters.geotiff import write_geotiff
from terralapse.core.raster.grid import Grid

SIDES = 500, 1581


def written(folder: str, grids: list[Grid]) -> dict[str, object]:
    for index, grid in enumerate(grids):
        write_geotiff(Path(folder, f"{2000 + index}.tif"), {"height": grid.z}, grid.lattice, "EPSG:32633")
    return {"directory": folder, "files": [{"name": f"{2000 + index}.tif"} for index in range(len(grids))]}


def seconds_for(tool: str, side: int, folder: str) -> float:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    grids, random, tools = pair(side // 2 if tool == "detail" else side), np.random.default_rng(1), bpy.ops.terralapse
    if tool == "morph":
        return timed(partial(tools.morph, **written(folder, grids)))
    count = side**2 // 2500
    if tool == "fill":
        grids[0].z[
            discs(grids[0].z.shape, random.integers(20, side - 20, (count, 2)), random.uniform(1, 10, count))
        ] = np.nan
    seconds = timed(partial(tools.import_terrain, **written(folder, grids[:1])))
    if tool == "fit":
        x, y = random.uniform(0.05, 0.95, (2, count // 2)) * side * grids[0].lattice.cell + np.reshape(
            grids[0].lattice.bounds[:2], (2, 1)
        )
        np.savetxt(f"{folder}/t.csv", np.c_[x, y, grids[0].sample(x, y) + 20], "%.2f", ",", header="x,y,z", comments="")
        tools.load_targets(filepath=f"{folder}/t.csv")
    later = {
        "fill": tools.fill_holes,
        "detail": partial(tools.add_detail, factor=2),
        "fit": tools.fit,
        "flyover": tools.flyover,
    }
    return timed(later[tool]) if tool in later else seconds


def scaled(tool: str) -> str:
    """Memory is what the process has grown by since a tiny run."""
    terralapse.register()
    with tempfile.TemporaryDirectory() as folder:
        seconds_for(tool, 128, folder)
        idle = peak_gigabytes()
        (short, little), (long, much) = ((seconds_for(tool, side, folder), peak_gigabytes() - idle) for side in SIDES)
    return (
        f"{tool}: {short:.2f} s and {little:.2f} GB; tenfold {long:.2f} s and {much:.2f} GB; "
        f"{long / short:.1f} and {much / max(little, 0.001):.1f} times"
    )


def playing() -> str:
    terralapse.register()
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    first, told = pair(1000)[0], []
    with tempfile.TemporaryDirectory() as folder:
        bpy.ops.terralapse.morph(
            **written(folder, [Grid(first.z + step, first.lattice) for step in range(14)]), cross_fade=True
        )
    for edge in ("haze", "plinth"):
        bpy.ops.terralapse.apply_look(edge=edge)
        began = time.perf_counter()
        for frame in range(2, 42):
            bpy.context.scene.frame_set(frame)
        told.append(f"{(time.perf_counter() - began) / 40 * 1000:.0f} ms with {edge}")
    return f"playing 14 epochs of a million vertices: a frame takes {', '.join(told)}"


if __name__ == "__main__":
    tools = "import", "morph", "fill", "detail", "fit", "flyover"
    run({**{tool: partial(scaled, tool) for tool in tools}, "playing": playing}, __doc__)
