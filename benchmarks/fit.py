"""Fit, through its operator, on a million vertices."""

import bpy
import numpy as np
from fractal import generated
from measuring import peak_gigabytes, run, timed

import terralapse
from terralapse.core.raster.grid import find_whole_cells
from terralapse.scene.data.meshes import build_grid_mesh
from terralapse.scene.data.objects import add_object
from terralapse.scene.terrain.targets import add_target, add_target_settings, ensure_targets_collection


def fitted(count: int, kind: str) -> str:
    """Points up to 30 m off the ground, or roads 3 km long and 8 m wide that ignore its small bumps."""
    terralapse.register()
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    grid, random, scene = generated(1000, 1000).translate(-15_000, -15_000), np.random.default_rng(1), bpy.context.scene
    keys = [np.concatenate([grid.lattice.nodes(), grid.z[None]])]
    terrain = add_object(scene, "ground", build_grid_mesh("ground", keys[0], find_whole_cells(grid.known)), "terrain")
    collection = ensure_targets_collection(scene, "Targets")
    for index in range(count):
        if kind == "point":
            x, y = random.uniform(-14_000, 14_000, (2, 1))
        else:
            along = np.arange(0, 3000, 60.0)
            x, y = along + index % 8 * 3500 - 14_000, 150 * np.sin(along / 300) + index // 8 * 2000 - 13_000
        z = grid.sample(x, y) + (random.uniform(-30, 30) if kind == "point" else 0)
        add_target_settings(add_target(collection, f"{index}", kind, [np.c_[x, y, z]], None, 1), {"width": 8.0})
    seconds = timed(bpy.ops.terralapse.fit)
    added = len(terrain.data.vertices) - grid.z.size
    return f"fit {count:,} {kind}s: {seconds:.1f} s, {peak_gigabytes():.2f} GB, {added:,} vertices added"


if __name__ == "__main__":
    cases = {
        "one": lambda: fitted(1, "point"),
        "many": lambda: fitted(1000, "point"),
        "roads": lambda: fitted(5, "line"),
    }
    run(cases, __doc__)
