"""The API on arrays."""

import subprocess
import sys

import bpy
import numpy as np
import pytest
import rasterio
from rasterio import Affine, warp

import terralapse as tl

from support.ground import CELL, CORNER, UTM, grid, moved, slide, write_tif
from support.samples import HILL_VOLUME, Z

on_the_module = pytest.mark.skipif(bool(bpy.app.binary_path), reason="needs the bpy module, not the program")


def libraries_after(code):
    ask = "; import sys; print(*sorted({name.split('.')[0] for name in sys.modules}))"
    done = subprocess.run([sys.executable, "-c", code + ask], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split()) & {"bpy", "numpy", "scipy", "rasterio", "shapely", "PIL"}


@on_the_module
def test_importing_loads_no_library_and_arrays_need_no_blender(samples):
    assert libraries_after("import terralapse as tl; tl.InputError") == set()
    work = "a = tl.read('1979.tif'); tl.match(a, '1980.tif').confidence; "
    work += "tl.add_detail(tl.fill_holes(a, comparison='chart.png'), factor=2).write('b.png')"
    assert "bpy" not in libraries_after("import terralapse as tl; " + work)


def test_a_dem_is_north_up_and_lies_where_its_file_does(samples):
    dem = tl.read("1979.tif")
    with rasterio.open("1979.tif") as file:
        assert np.array_equal(dem.heights, file.read(1), equal_nan=True)
        assert (dem.transform, dem.crs) == (file.transform, UTM)
    dem.heights[0] = 7
    dem.heights += 1
    dem.write("b.tif")
    assert tl.read("b.tif").heights[:2, 0] == pytest.approx([8, Z[-2, 0] + 1])


def test_a_dem_from_an_array_copies_it_and_is_brought_to_true_metres():
    given = np.ma.masked_equal(np.arange(400).reshape(20, 20), 45)
    dem = tl.Dem(given, Affine(2, 0, 100, 0, -2, 50))
    dem.heights[0, 0] = -1
    assert (given[0, 0], dem.heights[1, 0], dem.crs, dem.transform.c) == (0, 20, None, 100)
    assert np.isnan(dem.heights[2, 5])
    in_degrees = tl.Dem(Z, Affine(0.001, 0, 15, 0, -0.001, 47), rasterio.CRS.from_epsg(4326))
    assert in_degrees.crs == UTM
    assert in_degrees.transform.a == pytest.approx(np.sqrt(111.2 * 76.1), rel=0.01)


def test_match_gives_the_planted_offset_and_volume(samples):
    motion = tl.match("1979.tif", "1980.tif")
    assert motion.offset == pytest.approx((20, -10, 5), abs=0.1)
    assert (motion.gained, motion.lost) == pytest.approx((HILL_VOLUME, 0), abs=0.01 * HILL_VOLUME)
    in_hole, off_the_map, on_hill = np.add(CORNER, [(200, 700), (-50, 0), (460, 490)])
    moves = motion.at(*np.transpose([in_hole, off_the_map, on_hill]))
    assert np.isnan(moves[:2]).all()
    assert moves[2] == pytest.approx([20, -10, 85], abs=2)
    assert np.array_equal(np.isnan(motion.confidence), np.isnan(tl.read("1979.tif").heights))
    assert np.nanmedian(motion.confidence) > 0.9
    assert tl.match("1979.tif", "1980.tif", align=True).at(*np.add(CORNER, 800))[0] == pytest.approx([0] * 3, abs=0.3)


def test_match_follows_a_slide_into_another_coordinate_system(tmp_path):
    motion = slide(3, 0, centre=(48, 48), width=12)
    after = grid(moved(Z, motion), corner=CORNER)
    corner = np.ravel(warp.transform(UTM, "EPSG:3857", [CORNER[0] + 20], [CORNER[1] + 20]))
    x, y = grid(np.zeros((130, 130)), 10, corner).lattice.nodes()
    heights = after.sample(*np.array(warp.transform("EPSG:3857", UTM, x.ravel(), y.ravel()))).reshape(x.shape)
    second = tl.read(write_tif(tmp_path / "b.tif", heights, 10, corner, "EPSG:3857"))
    third = tl.Dem(second.heights, second.transform, "EPSG:25833")
    places = np.array([[48.0, 40, 20], [48, 52, 80]])
    for later in (second, third):
        found = tl.match(write_tif(tmp_path / "a.tif", Z), later).at(*(places * CELL + np.array(CORNER)[:, None]))
        assert found[:, :2] == pytest.approx(motion(places).T * CELL, abs=2.5)


def test_the_fractal_tools_leave_their_input_alone_and_repeat_with_a_seed(samples):
    dem = tl.read("1979.tif")
    before = dem.heights.copy()
    first, again, other = (tl.fill_holes(dem, seed=seed).heights for seed in (1, 1, 2))
    assert np.array_equal(dem.heights, before, equal_nan=True)
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert np.array_equal(first[np.isfinite(before)], before[np.isfinite(before)])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tl.read("absent.tif"), "absent.tif does not exist"),
        (lambda: tl.read(["1979.tif", "1980.tif"]), "1980.tif is a second terrain"),
        (lambda: tl.read([]), "No file"),
        (lambda: tl.read(None), "None is not the name of a file"),
        (lambda: tl.read("1979.tif", cel=3), 'no option "cel". Did you mean "cell"?'),
        (lambda: tl.read("1979.tif", cell="3"), "cell: '3' is not a number."),
        (lambda: tl.read("1979.tif", cell=float("nan")), "cell: nan is not a number."),
        (lambda: tl.read("1979.tif", method="natrual"), 'Did you mean "natural"?'),
        (lambda: tl.read("1979.tif", despike="no"), "despike: 'no' is not True or False."),
        (lambda: tl.add_detail("1979.tif", factor=99), "factor: 99 is more than 16."),
        (lambda: tl.add_detail("1979.tif", factor=2.5), "factor: 2.5 is not a whole number."),
        (lambda: tl.read("1979.tif").write("b.jpg"), "b.jpg cannot hold heights"),
        (lambda: tl.Dem(np.zeros(9), Affine.identity()), "Give rows and columns"),
        (lambda: tl.Dem(Z, None), "an Affine as its transform"),
        (lambda: tl.Dem(Z, Affine.identity(), "Atlantis"), "not known"),
        (lambda: tl.Dem(Z * np.nan, Affine.identity()), "no four heights"),
        (lambda: tl.match("1979.tif", tl.Dem(Z, Affine(10, 0, 0, 0, -10, 0))), "no common ground"),
        (lambda: tl.match("1979.tif", "1980.tif").at([1, 2], [1, 2, 3]), "as many xs as ys"),
    ],
)
def test_bad_input_raises_an_input_error_that_names_the_cause(samples, call, cause):
    with pytest.raises(tl.InputError) as raised:
        call()
    assert cause in str(raised.value)


def test_options_take_what_a_script_has_at_hand(samples):
    west, east, south, north = np.ravel(warp.transform(UTM, "EPSG:4326", *np.add(CORNER, [(200, 200), (500, 500)]).T))
    dem = tl.read(samples / "1980.tif", bbox=(west, south, east, north), crs=32633, vertex_budget=np.float64(4e6))
    assert dem.heights.shape == pytest.approx((31, 31), abs=1)


def test_the_eruption_of_mount_st_helens_loses_its_known_volume(real_data):
    folder = real_data / "epochs/st_helens_1980"
    assert tl.match(folder / "before.tif", folder / "after.tif").lost == pytest.approx(2.7e9, abs=0.15e9)


@pytest.mark.parametrize(
    "use", [tl.fill_holes, tl.add_detail, lambda dem: tl.match(dem, dem), lambda dem: dem.write("x.png")]
)
def test_heights_that_a_script_turned_to_nan_are_named(samples, use):
    dem = tl.read("1979.tif")
    dem.heights -= dem.heights.min()
    with pytest.raises(tl.InputError, match="no heights left but NaN"):
        use(dem)


def test_slips_with_arrays_say_what_to_do(samples):
    dem = tl.read("1979.tif")
    with pytest.raises(tl.InputError, match=r"make a new tl\.Dem"):
        dem.heights = dem.heights[5:20, 5:20]
    with pytest.raises(tl.InputError, match=r"Wrap it in tl\.Dem"):
        tl.fill_holes(dem.heights)
    with pytest.raises(tl.InputError, match="from_gdal"):
        tl.Dem(dem.heights, dem.transform.to_gdal())
