"""Lidar, shapefiles and GeoJSON."""

import json
import struct
import zipfile

import laspy
import numpy as np
import pytest
import shapefile
from rasterio import warp
from rasterio.crs import CRS

from terralapse.core.base.errors import InputError
from terralapse.core.base.units import US_FOOT

from support.blender import import_terrain, morph, vertices
from support.ground import CORNER, UTM
from support.reading import has_note, miss, read, written


def slope(x, y):
    return 300 + 0.1 * (x - CORNER[0]) + 0.05 * (y - CORNER[1])


def write_las(path, east=0, classes=(2, 5), record=None, lift=0):
    """Ground, with every other point 20 m up in a tree."""
    x, y = np.random.default_rng(east).uniform(0, 200, (2, 3000)) + np.array([[CORNER[0] + east], [CORNER[1]]])
    header = laspy.LasHeader(version="1.2", point_format=1)
    header.offsets, header.scales = (*CORNER, 0), (0.001,) * 3
    number, data = record or (2112, CRS.from_user_input(UTM).to_wkt().encode() + b"\0")
    header.vlrs.append(laspy.VLR("LASF_Projection", number, record_data=data))
    las = laspy.LasData(header)
    las.x, las.y, las.z = x, y, slope(x, y) + np.resize([0, 20], 3000) + lift
    las.classification = np.resize(classes, 3000)
    las.write(path)
    return path


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
def test_lidar_gives_the_ground_under_the_trees(scene, tmp_path, name):
    x, y, z = vertices(import_terrain(write_las(tmp_path / name)))
    assert scene["SRID"] == UTM
    assert z == pytest.approx(slope(x, y), abs=0.002)
    assert miss(read(tmp_path / name, classes="5"), lambda x, y: slope(x, y) + 20) < 0.002
    with pytest.raises(InputError, match="only the classes 2, 5"):
        read(tmp_path / name, classes="6")


def test_unclassified_lidar_is_taken_whole_but_for_noise(tmp_path):
    survey = read(write_las(tmp_path / "a.las", classes=(1, 7)))
    assert has_note(survey, "No point is classed as ground")
    assert miss(survey, slope) < 0.002


def test_older_lidar_gives_its_place_and_height_unit_in_geotiff_keys(tmp_path):
    keys = struct.pack("<16H", 1, 1, 0, 3, 1024, 0, 1, 1, 3072, 0, 1, 32633, 4099, 0, 1, 9003)
    survey = read(write_las(tmp_path / "a.las", record=(34735, keys)))
    assert survey.crs == UTM
    assert miss(survey, lambda x, y: slope(x, y) * US_FOOT) < 0.002


def test_lidar_tiles_join_without_a_seam_and_can_be_cropped(tmp_path):
    tiles = write_las(tmp_path / "a.las"), write_las(tmp_path / "b.las", east=200)
    assert read(*tiles).grid.known[5:-5, 5:-5].all()
    (west, east), (south, north) = warp.transform(
        UTM, "EPSG:4326", CORNER[0] + np.r_[150, 250], CORNER[1] + np.r_[50, 100]
    )
    bounds = read(*tiles, bbox=f"{west},{south},{east},{north}").grid.measure_known_bounds()
    assert np.subtract(bounds, CORNER * 2) == pytest.approx([150, 50, 250, 100], abs=5)


def test_a_morph_reads_points_too(scene, tmp_path):
    terrain = morph(write_las(tmp_path / "a.laz"), write_las(tmp_path / "b.laz", lift=4), cross_fade=True, cell=5)
    x, y, z = vertices(terrain, scene.frame_end)
    assert z == pytest.approx(slope(x, y) + 4, abs=0.01)
    assert np.diff(np.unique(x)) == pytest.approx(5)


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
@pytest.mark.parametrize("kept", [0.002, 0.5])
def test_lidar_that_is_cut_short_is_refused(tmp_path, name, kept):
    whole = write_las(tmp_path / name).read_bytes()
    with pytest.raises(InputError, match=f"{name}.*cut short"):
        read(written(tmp_path / name, whole[: int(kept * len(whole))]))


def pyramid(x, y):
    return 200 - np.maximum(np.abs(x - CORNER[0]), np.abs(y - CORNER[1])) / 4


def contours():
    """Squares, with vertices only at their corners."""
    ring = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
    return [((ring * size + CORNER).tolist(), 200 - size / 4) for size in range(20, 401, 20)]


def write_contours(path, field):
    with shapefile.Writer(str(path), shapefile.POLYLINE if field else shapefile.POLYLINEZ) as file:
        file.field("ID", "N")
        file.field(field or "OTHER", "N", decimal=2)
        for index, (ring, height) in enumerate(contours()):
            file.line([ring]) if field else file.linez([[[*corner, height] for corner in ring]])
            file.record(index, height if field else 1)
    written(path.with_suffix(".prj"), CRS.from_user_input(UTM).to_wkt(version="WKT1_ESRI"), "utf-8-sig")
    return path


@pytest.mark.parametrize(("field", "columns"), [(None, ""), ("ELEV", ""), ("NIVEAU_NGF", "niveau_ngf")])
def test_contours_in_a_shapefile_hold_along_their_whole_length(tmp_path, field, columns):
    survey = read(write_contours(tmp_path / "a.shp", field), columns=columns)
    assert survey.crs == UTM
    assert survey.grid.known.all()
    assert miss(survey, lambda x, y: np.minimum(pyramid(x, y), 195)) < 1.5


def test_a_zipped_shapefile_is_read(tmp_path):
    path = write_contours(tmp_path / "a.shp", "ELEV")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for part in tmp_path.glob("a.*"):
            archive.write(part, f"../folder/{part.name}")
        archive.writestr("readme.txt", "Contours")
        archive.writestr("hillshade.tif", "A picture")
    assert np.array_equal(read(tmp_path / "all.zip").grid.z, read(path).grid.z)


def test_a_shapefile_without_known_heights_lists_its_fields(tmp_path):
    with pytest.raises(InputError, match=r"a\.shp has no heights.*ID, OWNER"):
        read(write_contours(tmp_path / "a.shp", "OWNER"))


def test_geojson_is_in_degrees(tmp_path):
    features = [
        {
            "properties": {"ele": str(height)},
            "geometry": {
                "type": "Polygon",
                "coordinates": [np.transpose(warp.transform(UTM, "EPSG:4326", *np.transpose(ring))).tolist()],
            },
        }
        for ring, height in contours()
    ]
    survey = read(written(tmp_path / "a.geojson", "\n".join(map(json.dumps, features))))
    assert survey.crs == UTM
    assert miss(survey, lambda x, y: np.minimum(pyramid(x, y), 195)) < 1.5


@pytest.mark.parametrize("keys", [(3072, 0, 1, 2227, 4096, 0, 1, 5103), (3076, 0, 1, 9003, 4099, 0, 1, 9003)])
def test_lidar_in_feet_with_few_keys(tmp_path, keys):
    record = 34735, struct.pack("<16H", 1, 1, 0, 3, 1024, 0, 1, 1, *keys)
    grid = read(write_las(tmp_path / "a.las", record=record)).grid
    assert (np.nanmean(grid.z), grid.area**0.5) == pytest.approx((315 * US_FOOT, 200 * US_FOOT), rel=0.04)
