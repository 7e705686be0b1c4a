"""Files whose masks, axes, units or datum would give wrong ground if they were taken at face value."""

import laspy
import numpy as np
import pytest
import shapefile
from rasterio import Affine, warp
from rasterio.crs import CRS

from terralapse.core.io import datasets
from terralapse.core.io.features import read_features
from terralapse.core.io.mosaic import project_survey
from terralapse.core.io.options import FileOptions
from terralapse.core.io.rasters.downsampling import _weigh_overlaps
from terralapse.core.io.request import ReadRequest
from terralapse.core.io.surveys import read_files
from terralapse.core.raster.crs import format_srid, make_metric_crs
from terralapse.core.raster.reprojection import keeps_nodes
from terralapse.core.raster.survey import NO_GEOREFERENCE

from support.downloads import X, Y, Z, tiff, write_netcdf
from support.reading import assert_grid, has_note, read, written

INSIDE = np.hypot(X - 150, Y - 100) < 80
REQUEST = ReadRequest.from_options(FileOptions())


@pytest.mark.parametrize(("dtype", "nodata"), [("float32", None), ("int16", None), ("float64", -9999), ("uint16", 1)])
def test_an_alpha_band_of_any_type_marks_voids(tmp_path, dtype, nodata):
    path = written(tmp_path / "a.tif", tiff(Z, 255 * INSIDE, dtype=dtype, alpha="YES", nodata=nodata))
    assert np.array_equal(read(path).grid.known, INSIDE)


@pytest.mark.parametrize("strip", [60, 10**6])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_collar_of_zeros_is_void_in_every_strip(tmp_path, monkeypatch, strip, sign):
    monkeypatch.setattr(datasets, "STRIP_CELLS", strip)
    path = written(tmp_path / "a.tif", tiff(sign * Z * INSIDE))
    assert np.array_equal((survey := read(path)).grid.known, INSIDE) and has_note(survey, "--nodata none")
    assert read(path, nodata="none").grid.known.all()


@pytest.mark.parametrize(
    ("z", "is_doubtful"),
    [(np.maximum(Z - 615, 0), False), (INSIDE * (X - 69), True), ((X > 100) * (Z - 580), True)],
    ids=["coast", "island with a cliff and a beach", "low cliff"],
)
def test_a_sea_at_zero_stays(tmp_path, z, is_doubtful):
    survey = read(written(tmp_path / "a.tif", tiff(z)))
    assert survey.grid.z == pytest.approx(z, abs=1e-3) and has_note(survey, "--nodata 0") == is_doubtful


@pytest.mark.parametrize(
    ("code", "lon", "lat"), [(5513, 15, 50), (2065, 15, 50), (2048, 19, -33), (22275, 15, -25), (5514, 15, 50)]
)
def test_ground_rises_to_the_true_north_whichever_way_the_axes_point(tmp_path, code, lon, lat):
    (a,), (b,) = warp.transform("EPSG:4326", f"EPSG:{code}", [lon], [lat])
    lons, lats = np.reshape(warp.transform(f"EPSG:{code}", "EPSG:4326", a + X.ravel(), b + Y.ravel()), (2, *Z.shape))
    z = 500 + 0.2 * 111_000 * (lats - lat) + 0.05 * 111_000 * np.cos(np.radians(lat)) * (lons - lon)
    grid = read(
        written(tmp_path / "a.tif", tiff(z, crs=f"EPSG:{code}", place=Affine(10, 0, a - 5, 0, -10, b + 235)))
    ).grid
    north, east = (np.nanmedian(each) for each in np.gradient(grid.z, grid.lattice.cell))
    assert (east, north) == pytest.approx((0.05, 0.2), abs=0.03)


def test_depths_lie_below_zero_however_the_file_says_so(tmp_path):
    files = [
        written(tmp_path / "a.tif", tiff(Z, crs="EPSG:32633+5715")),
        written(tmp_path / "b.tif", tiff(Z, names=["Depth"])),
        write_netcdf(tmp_path / "a.nc", {"depth": Z}),
        write_netcdf(tmp_path / "b.nc", {"h": Z}, positive="down"),
        write_netcdf(tmp_path / "c.nc", {"depth": -Z}),
    ]
    for path in files:
        assert read(path).grid.z == pytest.approx(-Z, abs=1e-3), path.name


POLAR = {
    "grid_mapping_name": "polar_stereographic",
    "straight_vertical_longitude_from_pole": -45.0,
    "standard_parallel": 70.0,
    "latitude_of_projection_origin": 90.0,
}


@pytest.mark.parametrize(
    "mapping", [None, POLAR, POLAR | {"crs_wkt": CRS.from_epsg(3413).to_wkt()}], ids=["none", "CF", "WKT"]
)
@pytest.mark.parametrize(("cell", "start"), [(0.15, 0), (5, -100), (0.1, 500)])
def test_axes_in_kilometres_become_metres_and_heights_stay(tmp_path, mapping, cell, start):
    assert_grid(
        read(write_netcdf(tmp_path / "a.nc", {"z": Z}, unit="km", cell=cell, mapping=mapping, start=start)),
        Z,
        1000 * cell,
        (1000 * start,) * 2,
    )


@pytest.mark.parametrize(
    ("code", "lon", "lat"), [(3991, -66.4, 18.2), (2314, -61.3, 10.5), (2263, -73.9, 40.7), (26748, -122, 38)]
)
def test_a_system_in_feet_keeps_its_datum_in_metres(code, lon, lat):
    own = CRS.from_epsg(code)
    srid = format_srid(make_metric_crs(own))
    true, found = (np.ravel(warp.transform("EPSG:4326", each, [lon], [lat])) for each in (own, srid))
    assert np.hypot(*(found - true * own.units_factor[1])) < 5
    assert keeps_nodes(own, srid) and keeps_nodes(own, " ".join(w for w in srid.split() if "towgs84" not in w))


def test_tiles_of_different_spacing_meet_without_a_step(tmp_path):
    paths = []
    for top, step in ((20, 1.5), (0, 1)):
        place = (
            Affine.translation(10, 50 + top / 3600)
            @ Affine.scale(step / 3600, -1 / 3600)
            @ Affine.translation(-0.5, -0.5)
        )
        z = np.tile(500 + 15.0 * (top - np.arange(20))[::-1, None], int(30 / step))
        paths.append(written(tmp_path / f"{top}.tif", tiff(z, crs="EPSG:4326", place=place)))
    z = read(*paths).grid.z
    assert np.nanmax(np.abs(np.diff(z, 2, axis=0))) < 0.1


def test_lidars_river_bed_and_key_points_are_ground(tmp_path):
    cloud = laspy.LasData(laspy.LasHeader(point_format=6, version="1.4"))
    cloud.x, cloud.y, cloud.z = np.tile(X.ravel(), 2), np.tile(Y.ravel(), 2), np.append(Z, Z + 3)
    cloud.classification = np.append(np.select([X < 100, X > 250], [40, 8], 2), np.full(Z.size, 41)).astype("u1")
    cloud.write(tmp_path / "a.las")
    assert_grid(read(tmp_path / "a.las"), np.round(Z, 2), 10, (0, 0))
    assert read(tmp_path / "a.las", classes="2").grid.lattice.x0 == 100


def table(east, north, separator=" ", name=""):
    rows = zip(X.ravel() + east, Y.ravel() + north, Z.ravel(), strict=True)
    return "".join(name.format(n) + separator.join(map(str, row)) + "\n" for n, row in enumerate(rows))


def test_a_zone_before_the_easting_is_taken_off(tmp_path):
    german = read(written(tmp_path / "a.xyz", table(33_400_000, 5_800_000)))
    assert german.crs == "EPSG:25833" and has_note(german, "zone 33")
    assert_grid(german, Z, 10, (400_000, 5_800_000))
    spanish = written(tmp_path / "b.xyz", table(30_400_000, 4_400_000))
    assert read(spanish).crs is None
    assert_grid(read(spanish, crs="EPSG:25830"), Z, 10, (400_000, 4_400_000))
    assert_grid(
        project_survey(read_files([spanish], REQUEST)[0], "EPSG:32630", FileOptions()), Z, 10, (400_000, 4_400_000)
    )


@pytest.mark.parametrize("separator", ["\t", ";", "|", ",", ", "])
@pytest.mark.parametrize("name", ["Peg {0}", "Old oak {0} b", "{0} 1 2"])
def test_names_may_have_spaces_in_them(tmp_path, separator, name):
    head = separator.join(["Point name", "Easting", "Northing", "Ground level"]) + "\n"
    assert_grid(read(written(tmp_path / "a.txt", head + table(0, 0, separator, name + separator))), Z, 10, (0, 0))


@pytest.mark.parametrize(
    ("encoding", "stated", "name", "field"),
    [
        ("cp1252", "1252", "Gipfel Süd", "Höhe"),
        ("cp1251", "ANSI 1251", "Вершина", "высота"),
        ("cp932", "Shift_JIS", "山頂", "標高"),
        ("iso8859-2", "88592", "Šárka", "výška"),
        ("utf-8", "", "Gipfel Süd", "Höhe"),
        ("cp1252", "nonsense", "Gipfel Süd", "Höhe"),
    ],
)
def test_a_shapefile_is_read_in_its_code_page(tmp_path, encoding, stated, name, field):
    with shapefile.Writer(tmp_path / "a", encoding=encoding) as file:
        file.field("name", "C"), file.field(field, "N")
        file.point(1, 2), file.record(name, 77)
    written(tmp_path / "a.cpg", stated)
    (feature,), _ = read_features(tmp_path / "a.shp", NO_GEOREFERENCE, REQUEST)
    assert (feature.name, feature.runs[0].tolist()) == (name, [[1, 2, 77]])


def test_a_wide_raster_is_averaged_rightly_where_integers_have_32_bits(monkeypatch):
    arange = np.arange
    monkeypatch.setattr(np, "arange", lambda *given, dtype=np.int32: arange(*given, dtype=dtype))
    assert _weigh_overlaps(500_000, 7001).sum(axis=1) == pytest.approx(1, abs=1e-4)


def test_a_bands_name_chooses_it(tmp_path):
    path = written(tmp_path / "a.tif", tiff(Z / 99, Z, names=["elevation uncertainty", "elevation"]))
    assert read(path).grid.z == pytest.approx(Z) and read(
        path, columns="Elevation Uncertainty"
    ).grid.z == pytest.approx(Z / 99)
