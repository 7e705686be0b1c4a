"""Fill Holes beside GDAL's fill, and Add Detail beside random iteration."""

import tempfile

import numpy as np
from measuring import peak_gigabytes, real_data, run, timed, timed_command
from rasterio.fill import fillnodata
from scipy import ndimage, stats

from terralapse.core.base.arrays import Array
from terralapse.core.fractal.character import measure_slope_change
from terralapse.core.fractal.fill import fill_grid
from terralapse.core.fractal.fractal_interpolation import FractalSurface
from terralapse.core.fractal.grid_detail import refine_grid
from terralapse.core.fractal.options import PatchOptions, RefineOptions
from terralapse.core.fractal.roughness import measure_local_bumps
from terralapse.core.io.mosaic import project_survey
from terralapse.core.io.options import FileOptions
from terralapse.core.io.request import ReadRequest
from terralapse.core.io.surveys import read_files
from terralapse.core.raster.depressions import measure_ponds
from terralapse.core.raster.example_volcano import make_fractal_noise
from terralapse.core.raster.grid import Grid, Lattice, find_whole_cells

METHODS = {"automatic": PatchOptions(), "midpoint": PatchOptions(noise="midpoint"), "smooth": PatchOptions(smooth=True)}


def real(name: str) -> Grid:
    (reading,) = read_files([real_data(name)], ReadRequest.from_options(FileOptions()))
    return project_survey(reading, reading.native_crs, FileOptions()).grid


def generated(rows: int, columns: int) -> Grid:
    z = make_fractal_noise(max(rows, columns), 0.05, np.random.default_rng(1))[:rows, :columns]
    return Grid((1500 + z * 10 / np.diff(z).std()).astype(np.float32), Lattice(0, 0, 30, 30, rows, columns))


def discs(shape: tuple[int, ...], centres: Array, radii: Array) -> Array:
    void = np.zeros(shape, bool)
    for (row, column), radius in zip(centres, radii, strict=True):
        reach = int(radius) + 1
        box = np.s_[row - reach : row + reach, column - reach : column + reach]
        void[box] |= np.hypot(*(np.indices(void[box].shape) - reach)) < radius
    return void


def by_gdal(grid: Grid, reach: int = 100) -> Array:
    return fillnodata(np.nan_to_num(grid.z), grid.known.astype(np.uint8), reach)


def accuracy() -> str:
    lines = []
    for name in ("bigtujunga.tif", "srtm_oetztal.tif", "carrizo.tif", "N48E013.hgt"):
        truth = real(f"dems/{name}")
        z = truth.z[30:, 30:][:900, :900][:-30, :-30]
        centres = np.reshape(np.meshgrid(*(np.arange(40, side - 39, 80) for side in z.shape)), (2, -1)).T
        void = discs(z.shape, centres, np.random.default_rng(1).uniform(6, 24, len(centres)))
        holed = Grid(np.where(void, np.nan, z), Lattice(0, 0, truth.lattice.dx, truth.lattice.dy, *z.shape))
        fills = {"GDAL": by_gdal(holed)}
        for method, options in METHODS.items():
            done = fill_grid(holed, options)
            fills[method] = done.smooth + done.rough
        inner, peer = ndimage.binary_erosion(void, iterations=2), np.sqrt(np.mean((fills["GDAL"] - z)[void] ** 2))
        for method, filled in fills.items():
            error = np.sqrt(np.mean((filled - z)[void] ** 2)) / peer
            bumps = [
                np.sqrt(measure_local_bumps(filled, lag)[inner].mean() / measure_local_bumps(z, lag)[inner].mean())
                for lag in (1, 2, 4)
            ]
            lines.append(
                f"{name}, {method}: error {error:.2f} of GDAL's; roughness at lags 1, 2, 4: {np.round(bumps, 2)}"
            )
    return "\n".join(lines)


def _fill_times(name: str, grid: Grid, reach: int) -> str:
    ours = timed(lambda: fill_grid(grid, PatchOptions()), 3)
    return f"{name}: {ours:.2f} s, {peak_gigabytes():.2f} GB; GDAL {timed(lambda: by_gdal(grid, reach), 3):.2f} s"


def real_voids() -> str:
    return _fill_times("fill N43E007", real("dems/N43E007.hgt"), 100)


def many_voids() -> str:
    grid, random = generated(2000, 3000), np.random.default_rng(1)
    centres = np.vstack([random.integers(20, np.subtract(grid.z.shape, 20), (4000, 2)), [1000, 1000]])
    void = discs(grid.z.shape, centres, np.append(random.uniform(1, 10, 4000), 250))
    grid.z[void] = np.nan
    return _fill_times(f"fill 3000 x 2000, {void.mean():.0%} void in {ndimage.label(void)[1]:,} holes", grid, 260)


def detail() -> str:
    import bpy

    import terralapse
    from terralapse.scene.data.meshes import build_grid_mesh
    from terralapse.scene.data.objects import add_object

    terralapse.register()
    lines = []
    for side, factor in ((158, 4), (500, 4), (1000, 2), (250, 8)):
        z = real("dems/bigtujunga.tif").z[:640, :640]
        grid = Grid(np.pad(z, (0, 400), "reflect")[:side, :side], Lattice(0, 0, 30, 30, side, side))
        keys = [np.concatenate([grid.lattice.nodes(), grid.z[None]])]
        terrain = add_object(
            bpy.context.scene, "ground", build_grid_mesh("ground", keys[0], find_whole_cells(grid.known)), "terrain"
        )
        bpy.context.view_layer.objects.active = terrain
        seconds = timed(lambda factor=factor: bpy.ops.terralapse.add_detail(factor=factor))
        lines.append(
            f"detail x{factor} to {len(terrain.data.vertices):,} vertices: {seconds:.1f} s, {peak_gigabytes():.2f} GB"
        )
        bpy.data.meshes.remove(terrain.data)
    return "\n".join(lines)


def along_camera() -> str:
    flight = "--style", "pass", "--clearance", 150, "--distance", 1500, "--frames", 120
    with tempfile.TemporaryDirectory() as folder:
        words = "detail", real_data("dems/N43E007.hgt"), "--along-camera", *flight, "-o", f"{folder}/pass.blend"
        return f"detail along a low pass over N43E007, to a .blend: {timed_command(*words)}"


def like_real_ground() -> str:
    """Keep every eighth row and column of real ground, and ask for the rest back."""
    lines = []
    for name in ("bigtujunga.tif", "srtm_oetztal.tif", "gabilan.bil", "greenriver.tif", "carrizo.tif"):
        truth = real(f"dems/{name}")
        z, cell = truth.z[30:, 30:][:321, :321], truth.lattice.cell
        z = z[: (z.shape[0] - 1) // 8 * 8 + 1, : (z.shape[1] - 1) // 8 * 8 + 1]
        coarse = Grid(z[::8, ::8], Lattice(0, 0, 8 * cell, 8 * cell, *z[::8, ::8].shape))
        for construction in ("erosion", "noise"):
            done = refine_grid(coarse, RefineOptions(factor=8, construction=construction))
            fine = done.smooth + done.detail.rough
            bumps = [
                np.nanmean(measure_local_bumps(fine, lag)) / np.nanmean(measure_local_bumps(z, lag)) for lag in (1, 2)
            ]
            ours, theirs = ((measure_ponds(each) > 0.02 * cell).mean() for each in (fine, z))
            lines.append(
                f"{name}, {construction}: error {np.std(fine - z) / np.std(done.smooth - z):.2f} of a spline's; "
                f"roughness at lags 1, 2: {np.sqrt(bumps).round(2)}; under ponds {ours:.1%}, real {theirs:.1%}"
            )
    return "\n".join(lines)


def iterated(surface: FractalSurface, xs: Array, ys: Array, by_area: bool) -> tuple[Array, int]:
    """Random iteration, by many walkers at once, until each node has had a visit. Gives heights and the steps taken."""
    random, walkers, steps = np.random.default_rng(1), 2000, 0
    x, y, z = (np.full(walkers, start) for start in (surface.xs[0], surface.ys[0], surface.z[0, 0]))
    heights = np.full((len(ys), len(xs)), np.nan)
    while np.isnan(heights).any():
        moved = []
        for at, axis in ((x, surface.xs), (y, surface.ys)):
            cell = random.choice(len(axis) - 1, walkers, p=np.diff(axis) / np.ptp(axis) if by_area else None)
            share = (at - axis[0]) / np.ptp(axis)
            moved.append(axis[cell] + np.where(cell % 2, 1 - share, share) * np.diff(axis)[cell])
        g, d, _, _ = surface.in_cells(*moved)
        (x, y), z, steps = moved, g + d * (z - surface.base(x, y)), steps + walkers
        heights[
            np.rint((y - ys[0]) / (ys[1] - ys[0])).astype(int), np.rint((x - xs[0]) / (xs[1] - xs[0])).astype(int)
        ] = z
    return heights, steps


def moments() -> str:
    """The test of He, Niu and Liang: drop random rows and columns, and build them again."""
    z, axis, random = (
        real("dems/bigtujunga.tif").z[200:321, 400:521].astype(float),
        np.arange(121) * 30.0,
        np.random.default_rng(1),
    )
    rows, columns = (
        np.sort(np.append(random.choice(np.arange(1, 120), 59, replace=False), [0, 120])) for _ in range(2)
    )
    kept, xs, ys = z[np.ix_(rows, columns)], axis[columns], axis[rows]
    surface, nodes = (
        FractalSurface.from_roughness(xs, ys, kept, measure_slope_change(kept, xs, ys), 1),
        np.meshgrid(axis, axis),
    )

    def told(name: str, heights: Array) -> str:
        flat = heights.ravel()
        return (
            f"{name}: mean {flat.mean():.1f}, variance {flat.var():.0f}, skewness {stats.skew(flat):.3f}, "
            f"kurtosis {stats.kurtosis(flat, fisher=False):.3f}, RMS error {np.sqrt(np.mean((heights - z) ** 2)):.2f} m"
        )

    def exact() -> Array:
        return surface.in_cells(*nodes)[0] + surface.detail(*nodes)

    lines = [told("real ground", z), f"{told('exact', exact())}, {1000 * timed(exact, 5):.0f} ms"]
    for name, by_area in (("equal", False), ("area-weighted", True)):
        heights, steps = iterated(surface, axis, axis, by_area)
        seconds = timed(lambda by_area=by_area: iterated(surface, axis, axis, by_area), 5)
        lines.append(f"{told(f'random iteration, {name}', heights)}, {1000 * seconds:.0f} ms, {steps:,} steps")
    return "\n".join(lines)


if __name__ == "__main__":
    run(
        {
            "accuracy": accuracy,
            "real": real_voids,
            "many": many_voids,
            "detail": detail,
            "like": like_real_ground,
            "camera": along_camera,
            "moments": moments,
        },
        __doc__,
    )
