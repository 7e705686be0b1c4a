"""Raster formats, overrides, heightmaps and cleaning."""

import gzip

import bpy
import numpy as np
import pytest
import rasterio
from rasterio.crs import CRS
from scipy.io import netcdf_file

from terralapse.core.base.errors import InputError
from terralapse.core.base.units import US_FOOT
from terralapse.core.raster.reprojection import make_north_up_transform

from support.blender import import_terrain, vertices
from support.ground import CELL, CORNER, UTM, distance_from, grid, rms, rough, write_tif
from support.reading import assert_grid, has_note, read, write_raster, written

Z = np.rint(rough(64)[:33, :33])
PLACE = {"transform": make_north_up_transform(grid(Z, corner=CORNER).lattice), "crs": UTM}


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("a.tif", "COG"),
        ("a.bil", "EHdr"),
        ("a.bt", "BT"),
        ("a.grd", "GSBG"),
        ("a.grd", "GSAG"),
        ("a.asc", "AAIGrid"),
        ("a.img", "HFA"),
        ("a.raw", "ENVI"),
    ],
)
def test_formats_come_in_node_for_node_and_are_refused_when_cut_short(tmp_path, name, driver):
    path = write_raster(tmp_path / name, Z[None, ::-1].astype(np.float32), driver, **PLACE)
    assert_grid(read(path), Z, CELL, CORNER)
    assert_grid(
        read(written(tmp_path / "b.tif.gz", gzip.compress(write_tif(tmp_path / "b.tif", Z).read_bytes()))),
        Z,
        CELL,
        CORNER,
    )
    with pytest.raises(InputError, match=name):
        read(written(path, path.read_bytes()[: path.stat().st_size // 4]))


@pytest.mark.parametrize(("axes", "positive"), [(("lat", "lon"), "up"), (("lon", "lat"), "down")])
def test_the_heights_are_found_among_the_layers_of_a_netcdf(tmp_path, axes, positive):
    path = tmp_path / "a.nc"
    with netcdf_file(path, "w") as file:
        for name, unit, start in (("lat", "degrees_north", 47), ("lon", "degrees_east", 15)):
            file.createDimension(name, 33)
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = start + np.arange(33) / 1200, unit
        file.createVariable("source", "f", axes)[:] = 7
        heights = file.createVariable("elevation", "f", axes)
        heights[:] = (1000 + np.indices((33, 33))[axes.index("lat")]) * (1 if positive == "up" else -1)
        heights.positive = positive
    survey = read(path)
    assert survey.crs == UTM
    assert np.nanmean(survey.grid.z[-2] - survey.grid.z[1]) == pytest.approx(30, abs=2)
    assert np.nanmax(read(path, columns="source").grid.z) == pytest.approx(7)
    with pytest.raises(InputError, match="cut short"):
        read(written(path, path.read_bytes()[:-900]))


@pytest.mark.parametrize(("unit", "scale", "offset"), [("METER", 0.5, 1737400), ("KILOMETER", 0.0005, 1737.4)])
def test_a_planets_radius_is_no_part_of_its_heights(tmp_path, unit, scale, offset):
    (Z[::-1] * 2).astype("<i2").tofile(tmp_path / "MOON.IMG")
    label = f"""PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = 66
^IMAGE = "MOON.IMG"
TARGET_NAME = MOON
OBJECT = IMAGE
LINES = 33
LINE_SAMPLES = 33
SAMPLE_TYPE = LSB_INTEGER
SAMPLE_BITS = 16
UNIT = {unit}
SCALING_FACTOR = {scale}
OFFSET = {offset}
END_OBJECT = IMAGE
OBJECT = IMAGE_MAP_PROJECTION
MAP_PROJECTION_TYPE = "SIMPLE CYLINDRICAL"
A_AXIS_RADIUS = 1737.4
C_AXIS_RADIUS = 1737.4
CENTER_LATITUDE = 0
CENTER_LONGITUDE = 0
MAP_SCALE = 0.01 <km/pixel>
LINE_PROJECTION_OFFSET = 16
SAMPLE_PROJECTION_OFFSET = 16
END_OBJECT = IMAGE_MAP_PROJECTION
END
"""
    written(tmp_path / "MOON.LBL", label)
    assert_grid(read(tmp_path / "MOON.IMG"), Z, CELL, (-160, -160))


def test_a_whole_planet_lies_flat_and_a_crop_of_it_is_true(tmp_path):
    lon, lat = np.meshgrid(np.arange(0.1, 360, 0.2), np.arange(-89.9, 90, 0.2))
    path = write_tif(tmp_path / "a.tif", lon + 10 * lat, 0.2, (0.1, -89.9), "EPSG:4326")
    whole = read(path)
    assert whole.grid.area == pytest.approx(40_075e3 * 20_037e3, rel=0.02)
    assert has_note(whole, "No flat map")
    part = read(path, bbox="-64,58,-56,62").grid
    assert part.area == pytest.approx(8 * 55.8e3 * 4 * 111.4e3, rel=0.15)
    assert np.nanmean(part.z) == pytest.approx(300 + 600, abs=2)


def test_a_polar_cap_is_round(tmp_path):
    lat = np.meshgrid(np.arange(720), np.arange(80.05, 90, 0.1))[1]
    path = write_tif(
        tmp_path / "a.tif", 100 * lat, crs="EPSG:4326", transform=rasterio.Affine(0.5, 0, -180, 0, -0.1, 90)
    )
    found = read(path).grid
    assert found.area == pytest.approx(np.pi * 1117e3**2, rel=0.05)
    assert np.nanmax(np.abs(found.z - 100 * (90 - np.hypot(*found.lattice.nodes()) / 111.8e3))) < 10  # one row


def test_degrees_are_recognised_without_a_coordinate_system(tmp_path):
    path = write_tif(tmp_path / "a.tif", Z, 1 / 1200, (15.0, 47.0), None)
    assert has_note(read(path), "taken to be degrees")
    assert read(path).grid.lattice.cell == pytest.approx(76.6, abs=0.5)
    assert read(path, crs="metres").grid.lattice.cell == pytest.approx(1 / 1200)


def test_crs_height_unit_and_nodata_can_be_overridden(tmp_path):
    z = np.where(distance_from(9, 9, Z.shape) < 3, 0, Z)
    path = write_tif(tmp_path / "a.tif", z, crs="EPSG:2229", nodata=Z[20, 20])
    survey = read(path, crs="32633", height_unit="cm", nodata="0")
    assert survey.crs == UTM
    assert_grid(survey, np.where(z == 0, np.nan, z / 100), CELL, CORNER)
    assert read(path, nodata="none").grid.known.all()
    assert has_note(read(path), "map unit")


def test_heights_in_feet_over_a_map_in_metres(tmp_path):
    path = write_tif(tmp_path / "a.tif", Z / US_FOOT, crs=CRS.from_user_input("EPSG:26910+6360"))
    assert_grid(read(path), Z, CELL, CORNER)


def test_a_void_beside_a_trench_is_still_a_void(tmp_path):
    z = np.repeat(np.linspace(-10_500, -6000, 60)[None], 40, axis=0).round()
    z[:8] = -9999
    assert read(write_tif(tmp_path / "a.tif", z)).grid.known.sum() == 32 * 60


SHADES = np.rint((Z - Z.min()) / np.ptp(Z) * 65535).astype(np.uint16)[::-1]


def write_heightmap(path):
    if path.suffix == ".exr":
        image = bpy.data.images.new("heights", 33, 33, float_buffer=True, is_data=True)
        image.pixels = np.stack([SHADES[::-1] / 65535] * 3 + [np.ones((33, 33))], axis=-1).ravel().tolist()
        image.filepath_raw, image.file_format = str(path), "OPEN_EXR"
        image.save()
    elif path.suffix in (".r16", ".raw"):
        SHADES.astype("<u2" if path.suffix == ".r16" else ">u2").tofile(path)
    else:
        write_raster(
            path, np.array([SHADES] * (3 if path.stem == "rgb" else 1)), {".png": "PNG", ".tif": "GTiff"}[path.suffix]
        )
    return path


@pytest.mark.parametrize("name", ["a.png", "rgb.png", "a.tif", "a.exr", "a.r16", "a.raw"])
def test_a_heightmap_takes_the_size_that_it_is_given_or_a_usable_one(scene, tmp_path, name):
    path = write_heightmap(tmp_path / name)
    x, _, z = vertices(import_terrain(path, width=320, lowest=Z.min(), highest=Z.max()))
    assert np.ptp(x) == pytest.approx(320)
    assert z == pytest.approx(Z.ravel(), abs=0.05)
    assert tuple(import_terrain(path).dimensions) == pytest.approx((5000, 5000, 1000), rel=1e-3)


def test_a_dark_heightmap_holds_metres(tmp_path):
    path = write_raster(tmp_path / "a.png", Z[None, ::-1].astype(np.uint16))
    assert_grid(read(path), Z, CELL, (0, 0))
    assert has_note(read(path), "gives no size")


def test_a_world_file_is_read_however_it_was_saved(tmp_path):
    path = write_raster(tmp_path / "a.png", Z[None, ::-1].astype(np.uint16))
    written(tmp_path / "a.pgw", "2,5\r\n0\r\n0\r\n-2,5\r\n1000,5\r\n2080\r\n", "utf-8-sig")
    assert_grid(read(path), Z, 2.5, (1000.5, 2000))


@pytest.mark.parametrize(("colours", "step", "floor"), [("terrain-rgb", 0.1, -10_000), ("terrarium", 1 / 256, -32_768)])
def test_colours_are_heights_only_on_the_artists_word(tmp_path, colours, step, floor):
    code = np.rint((Z[::-1] - floor) / step).astype(int)
    channels = np.array([code >> 16, code >> 8 & 255, code & 255], np.uint8)
    with pytest.raises(InputError, match="colour picture"):
        read(write_raster(tmp_path / "a.png", channels))
    assert_grid(read(tmp_path / "a.png", colours=colours, width=320), Z, CELL, (0, 0))
    with pytest.raises(InputError, match="impossible heights"):
        read(tmp_path / "a.png", colours=({"terrain-rgb", "terrarium"} - {colours}).pop())
    tile = read(write_raster(tmp_path / "12-2218-1440.png", channels), colours=colours)
    assert tile.crs == UTM
    assert tile.grid.lattice.cell * 33 == pytest.approx(40_075e3 / 4096 * np.cos(np.radians(47)), rel=0.01)


def test_spikes_go_and_the_rest_stays(tmp_path):
    z = rough(128) + 20 * CELL * np.maximum(1 - distance_from(90, 90, (128, 128)) / 20, 0)
    spiky = z.copy()
    spiky[20, 20] += 200
    spiky[50, 60:62] -= 150
    spiky[0, 70] += 300
    found = read(write_tif(tmp_path / "a.tif", spiky), despike=True).grid.z
    assert np.abs(found - z).max() < 2 * CELL
    assert found[spiky == z] == pytest.approx(z[spiky == z], abs=1e-3)


@pytest.mark.parametrize(("relief", "gain"), [(0.06, 0.7), (1, 1.02)])
@pytest.mark.parametrize("step", [1, 0.3048])
def test_terraces_are_smoothed_and_rough_ground_is_not_blurred(tmp_path, relief, gain, step):
    z = rough(128) * relief * step
    rounded = np.rint(z / step) * step
    found = read(write_tif(tmp_path / "a.tif", rounded), smooth_terraces=True).grid.z
    assert rms(found - z) < gain * rms(rounded - z)
    assert np.abs(found - rounded).max() < 0.51 * step
