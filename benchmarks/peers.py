"""Matching and import beside other libraries: on generated ground, or on two given files.

python benchmarks/peers.py [CASE]      python benchmarks/peers.py BEFORE AFTER [VECTORS]

VECTORS is a CSV of known displacements, with a header, whose last four columns are x and y before and after.
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measuring import peak_gigabytes, run, timed
from morph import BUDGET, CELL, motion, pair
from scipy import ndimage

from terralapse.core.base.arrays import Array
from terralapse.core.io.mosaic import project_survey
from terralapse.core.io.options import FileOptions
from terralapse.core.io.rasters.geotiff import write_geotiff
from terralapse.core.io.request import ReadRequest
from terralapse.core.io.surveys import read_files
from terralapse.core.morph.series import morph_series
from terralapse.core.raster.grid import Grid
from terralapse.core.raster.reprojection import make_north_up_transform
from terralapse.core.raster.resampling import CubicHeights
from terralapse.core.raster.smoothing import fill_nodata

SIZE = 600
Matcher = Callable[
    [list[Grid]], Callable[[], Array]
]  # prepares; the result gives each node's motion in rows and columns


def ours(grids: list[Grid]) -> Callable[[], Array]:
    def match() -> Array:
        lattice, morph = grids[0].lattice, morph_series(["a", "b"], grids, budget=BUDGET)
        # The mesh can be larger than the first epoch.
        row, column = (round(float(at)) for at in morph.lattice.locate(*np.subtract(lattice.bounds[:2], morph.origin)))
        return (morph.keys[-1] - morph.keys[0])[1::-1, row:, column:][
            :, : lattice.rows, : lattice.columns
        ] / lattice.cell

    return match


def high_passed(grids: list[Grid], sigma: float = 6) -> list[Array]:
    """Flows assume that values stay the same, which heights do not. From 0 to 1."""
    rough = [z - ndimage.gaussian_filter(z, sigma) for z in (fill_nodata(grid.z) for grid in grids)]
    return [np.clip(0.5 + z / (6 * rough[0].std()), 0, 1) for z in rough]


def dis(grids: list[Grid], fine: bool = False) -> Callable[[], Array]:
    import cv2

    first, second = ((255 * z).astype(np.uint8) for z in high_passed(grids, 3 if fine else 6))
    flow: Any = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    if fine:  # as it does best on a real slide
        flow.setFinestScale(0)
        flow.setPatchSize(8)
    return lambda: flow.calc(first, second, None).transpose(2, 0, 1)[::-1]


def tvl1(grids: list[Grid]) -> Callable[[], Array]:
    from skimage.registration import optical_flow_tvl1

    return partial(optical_flow_tvl1, *high_passed(grids))


def lzd(grids: list[Grid]) -> Callable[[], Array]:
    import xdem

    lattice = grids[0].lattice
    first, second = (
        xdem.DEM.from_array(grid.z[::-1].copy(), make_north_up_transform(lattice), "EPSG:32633", -32768)
        for grid in grids
    )

    def match() -> Array:
        matrix = xdem.coreg.LZD().fit(second, first, random_state=1)
        points = np.concatenate([lattice.nodes(), grids[0].z[None]]).reshape(3, -1)
        local = points - np.reshape(matrix.centroid() or (0, 0, 0), (3, 1))
        moved = matrix.to_matrix()[:2, :3] @ local + matrix.to_matrix()[:2, 3:] - local[:2]
        return moved[::-1].reshape(2, *lattice.shape) / lattice.cell

    return match


MATCHERS: dict[str, Matcher] = {"Terralapse": ours, "xDEM LZD": lzd, "OpenCV DIS": dis, "scikit-image TV-L1": tvl1}


def matching(name: str, slide: float) -> str:
    grids, nodes = pair(SIZE, slide), np.indices((SIZE, SIZE), np.float32)
    match = MATCHERS[name](grids)
    miss = np.sqrt(np.mean(((match() - motion(nodes, SIZE, slide)) ** 2).sum(axis=0)[20:-20, 20:-20]))
    figures = f"{timed(match, 3):.2f} s, {peak_gigabytes():.2f} GB, miss {miss:.4f} cells"
    return f"{'landslide' if slide else 'rigid'}, {name}: {figures}"


def given(paths: list[Path]) -> None:
    readings = [read_files([path], ReadRequest.from_options(FileOptions()))[0] for path in paths[:2]]
    first, second = (project_survey(each, readings[0].native_crs, FileOptions()).grid for each in readings)
    grids = [first, Grid(CubicHeights(second.z).at(*second.lattice.locate(*first.lattice.nodes())), first.lattice)]
    for name, prepare in (MATCHERS | {"OpenCV DIS, fine": partial(dis, fine=True)}).items():
        try:
            match = prepare(grids)
        except ImportError as error:
            print(f"{name}: {error}")
            continue
        found = match()
        typical = np.nanmedian(found.reshape(2, -1), axis=1)[::-1] * first.lattice.cell
        print(f"{name}: {timed(match):.2f} s, median motion {typical.round(2)} m")
        if len(paths) > 2:
            x, y, to_x, to_y = np.genfromtxt(paths[2], delimiter=",", skip_header=1)[:, -4:].T
            start, end = np.array(first.lattice.locate(x, y)), np.array(first.lattice.locate(to_x, to_y))
            miss = np.hypot(*(found[:, *np.rint(start).astype(int)] - (end - start)))
            moves = np.hypot(*(end - start)) > 2
            mean, median, still = miss[moves].mean(), np.median(miss[moves]), miss[~moves].mean()
            print(f"  miss in cells: moving, mean {mean:.2f} and median {median:.2f}; still {still:.2f}")


def file_to_mesh(way: str) -> str:
    import bpy
    import rasterio

    import terralapse

    def plainly(path: Path) -> None:
        with rasterio.open(path) as file:
            z = file.read(1)
        index, (row, column) = np.arange(z.size).reshape(z.shape), np.indices(z.shape) * CELL
        faces = np.stack([index[1:, :-1], index[1:, 1:], index[:-1, 1:], index[:-1, :-1]], axis=-1).reshape(-1, 4)
        bpy.data.meshes.new("theirs").from_pydata(
            np.stack([column, -row, z], -1).reshape(-1, 3).tolist(), [], faces.tolist()
        )

    terralapse.register()
    with tempfile.TemporaryDirectory() as folder:
        for size in (64, 2001):  # the first only loads the libraries
            path, grid = Path(folder, f"{size}.tif"), pair(size)[0]
            write_geotiff(path, {"height": grid.z}, grid.lattice, "EPSG:32633")
            load = partial(bpy.ops.terralapse.import_terrain, filepath=str(path), shot=way == "shot")
            load = partial(plainly, path) if way == "from_pydata" else load
            times = []
            for _ in range(3):
                bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
                times.append(timed(load))
        seconds = np.median(times)
    return f"file to mesh, {way}: {seconds:.2f} s, {peak_gigabytes():.2f} GB"


if __name__ == "__main__":
    if len(sys.argv) >= 3:
        given([Path(name) for name in sys.argv[1:]])
    else:
        cases: dict[str, Callable[[], str]] = {
            f"{kind}-{prepare.__name__}": partial(matching, name, slide)
            for kind, slide in (("rigid", 0), ("landslide", 1))
            for name, prepare in MATCHERS.items()
        }
        run(cases | {way: partial(file_to_mesh, way) for way in ("bare", "shot", "from_pydata")}, __doc__)
