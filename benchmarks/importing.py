"""Gridding beside startinpy, and the memory that large files take."""

import tempfile
import time
from pathlib import Path

import laspy
import numpy as np
import rasterio
import startinpy
from measuring import real_data, run, timed, timed_command
from rasterio.windows import Window
from scipy import ndimage

from terralapse.core.base.arrays import Array
from terralapse.core.io.mosaic import project_survey
from terralapse.core.io.options import FileOptions
from terralapse.core.io.request import ReadRequest
from terralapse.core.io.surveys import read_files
from terralapse.core.raster.grid import Grid
from terralapse.core.raster.reprojection import locate_cells


def hills(x: Array, y: Array) -> Array:
    return 1000 + 300 * np.sin(x / 900) * np.cos(y / 700) + 20 * np.sin(x / 37 + y / 53)


def gridding() -> str:
    path = real_data("dems/N48E013.hgt")
    (reading,) = read_files([path], ReadRequest.from_options(FileOptions()))
    grids: list[Grid] = []
    lines = []
    for method in ("least-squares", "natural"):
        options, start = FileOptions(cell=30, method=method, vertex_budget=12_000_000), time.perf_counter()
        grids.append(project_survey(reading, reading.native_crs, options).grid)
        lines.append(f"{path.name} at 30 m, {method}: {time.perf_counter() - start:.1f} s")
    natural, raster = grids[1], reading.rasters[0]
    lines.append(f"mean difference: {np.nanmean(np.abs(natural.z - grids[0].z)):.2f} m")

    row, column = np.nonzero(np.isfinite(raster.z))
    centre = np.array(natural.lattice.centre)
    sites = np.c_[locate_cells(raster, reading.native_crs, column, row).T - centre, raster.z[row, column]]
    # startinpy does not return from some nodes near the hull, so it is spared the edge.
    inner = ndimage.minimum_filter(natural.known, 41, mode="constant")
    nodes, peer = natural.lattice.nodes()[:, inner].T - centre, startinpy.DT()
    inserting, found = timed(lambda: peer.insert(sites, insertionstrategy="BBox")), []
    asking = timed(lambda: found.append(peer.interpolate({"method": "NNI"}, nodes)))
    apart = np.abs(found[0] - natural.z[inner])
    lines.append(
        f"startinpy, {len(sites):,} sites and {len(nodes):,} nodes: {inserting:.1f} s to insert, {asking:.1f} s to "
        f"interpolate; 99.9% of its heights are within {np.nanquantile(apart, 0.999):.4f} m of ours"
    )
    return "\n".join(lines)


def large_raster(side: int = 20_000) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path, place = Path(folder, "large.tif"), ("EPSG:32633", rasterio.Affine(1, 0, 5e5, 0, -1, 5e6), "float32")
        layout = {"tiled": True, "compress": "deflate", "zlevel": 1, "bigtiff": "yes"}
        with (
            rasterio.Env(GDAL_CACHEMAX=2**26),
            rasterio.open(path, "w", "GTiff", side, side, 1, *place, **layout) as file,
        ):
            for top in range(0, side, 256):
                y, x = np.ogrid[top : min(top + 256, side), :side]
                file.write(hills(x, y).round(1).astype(np.float32), 1, Window(0, top, side, len(y)))
        return f"GeoTIFF of {side:,} x {side:,} to .blend: {timed_command('import', path, '-o', f'{folder}/a.blend')}"


def large_lidar(millions: int = 30) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path, random = Path(folder, "large.laz"), np.random.default_rng(0)
        header = laspy.LasHeader(version="1.2", point_format=0)
        with laspy.open(path, "w", header=header) as file:
            for strip in range(millions):
                points = laspy.ScaleAwarePointRecord.zeros(10**6, header=header)
                x, y = random.uniform(0, 3000, 10**6), (strip + random.random(10**6)) * 3000 / millions
                points.x, points.y, points.z, points.classification = x, y, hills(x, y), np.full(10**6, 2)
                file.write_points(points)
        return f"LAZ of {millions} million points to .blend: {timed_command('import', path, '-o', f'{folder}/a.blend')}"


def large_text(side: int = 2000) -> str:
    with tempfile.TemporaryDirectory() as folder:
        x, y = np.reshape(np.meshgrid(np.arange(side) + 5e5, np.arange(side) + 5e6), (2, -1))
        np.savetxt(f"{folder}/a.xyz", np.c_[x, y, hills(x, y)], "%.2f")
        figures = timed_command("import", f"{folder}/a.xyz", "-o", f"{folder}/a.blend")
        return f"XYZ of {side * side:,} rows to .blend: {figures}"


if __name__ == "__main__":
    run({"gridding": gridding, "raster": large_raster, "lidar": large_lidar, "text": large_text}, __doc__)
