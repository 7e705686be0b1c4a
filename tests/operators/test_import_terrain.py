"""Rasters become meshes in true metres."""

import bpy
import numpy as np
import pytest
import rasterio
from rasterio import warp

from terralapse.core.io import datasets

from support.blender import import_terrain, vertices
from support.ground import CELL, CORNER, UTM, distance_from, grid, rough, write_tif

US_FOOT = 1200 / 3937


def area(obj):
    return sum(face.area * face.normal.z for face in obj.data.polygons)


def test_a_projected_raster_comes_in_node_for_node(scene, tmp_path):
    z = rough(64)[:40]
    terrain = import_terrain(write_tif(tmp_path / "höhe 山.tif", z))
    expected = np.concatenate([grid(z, corner=CORNER).lattice.nodes(), z[None]]).reshape(3, -1)
    assert vertices(terrain) == pytest.approx(expected, abs=1e-3)
    assert (scene["SRID"], scene["crs x"], scene["crs y"]) == (UTM, CORNER[0] + 315, CORNER[1] + 195)
    assert (terrain.name, terrain["terralapse_role"], scene["terralapse_format"]) == ("höhe 山", "terrain", 3)
    assert not terrain.data.validate()
    assert all(face.normal.z > 0 and face.use_smooth for face in terrain.data.polygons)


def test_uvs_put_each_vertex_in_the_middle_of_its_pixel(scene, tmp_path):
    z = rough(64)[:20, :40]
    z[5, 5] = np.nan
    terrain = import_terrain(write_tif(tmp_path / "a.tif", z))
    corners = [loop.vertex_index for loop in terrain.data.loops]
    expected = ((vertices(terrain)[:2].T - CORNER) / CELL + 0.5) / (40, 20)
    assert np.array([each.uv for each in terrain.data.uv_layers.active.data]) == pytest.approx(expected[corners])


@pytest.mark.parametrize(
    ("void", "declared"), [(-32768, -32768), (np.nan, None), (-9999, None), (-10000, None), (3.4e38, None)]
)
@pytest.mark.parametrize("budget", [10_000, 1_000])
def test_voids_are_holes_and_never_pits(scene, tmp_path, void, declared, budget):
    z, radius = rough(64), distance_from(30, 30, (64, 64))
    path = write_tif(tmp_path / "a.tif", np.where(radius < 9, void, z), nodata=declared)
    terrain = import_terrain(path, vertex_budget=budget)
    x, y, heights = vertices(terrain)
    assert z.min() - 0.01 < heights.min() < heights.max() < z.max() + 0.01
    assert np.hypot(x - CORNER[0] - 300, y - CORNER[1] - 300).min() > 8 * CELL
    assert not terrain.data.validate()
    assert len(terrain.data.vertices) - len(terrain.data.edges) + len(terrain.data.polygons) == 0  # one ring


def test_a_trench_is_not_taken_for_a_void(scene, tmp_path):
    z = np.rint(rough(64) - rough(64).mean()) - 9999
    assert (z == -9999).any()
    assert len(import_terrain(write_tif(tmp_path / "a.tif", z)).data.vertices) == z.size


def test_a_large_raster_is_averaged_down_in_strips(scene, tmp_path, monkeypatch):
    monkeypatch.setattr(datasets, "STRIP_CELLS", 1000)
    x, y = grid(np.zeros((150, 200))).lattice.nodes()
    terrain = import_terrain(write_tif(tmp_path / "a.tif", 0.1 * x + 0.2 * y), vertex_budget=2000)
    x, y, z = vertices(terrain)
    assert 1800 < len(z) <= 2000
    assert z == pytest.approx(0.1 * (x - CORNER[0]) + 0.2 * (y - CORNER[1]), abs=0.15)


@pytest.mark.parametrize(
    ("crs", "cell", "corner"), [("EPSG:4326", 2e-4, (15.2, 60.0)), ("EPSG:3857", 30, (1_690_000, 8_400_000))]
)
def test_degrees_and_web_mercator_become_true_metres(scene, tmp_path, crs, cell, corner):
    x, y = grid(np.zeros((60, 80)), cell, corner).lattice.nodes()
    east, north = np.reshape(warp.transform(crs, UTM, x.ravel(), y.ravel()), (2, 60, 80))

    def plane(east, north):
        return 0.1 * (east - 510_000) + 0.05 * (north - 6_650_000)

    x, y, z = vertices(import_terrain(write_tif(tmp_path / "a.tif", plane(east, north), cell, corner, crs)))
    assert scene["SRID"] == UTM
    assert np.median(np.abs(z - plane(x, y))) < 0.02
    assert np.ptp(x) == pytest.approx(np.ptp(east), rel=0.03)


@pytest.mark.parametrize("crs", ["EPSG:2229", "EPSG:2229+6360"])
def test_feet_become_metres(scene, tmp_path, crs):
    z = rough(32)
    terrain = import_terrain(write_tif(tmp_path / "a.tif", z / US_FOOT, CELL / US_FOOT, (6.5e6, 1.9e6), crs))
    x, y, heights = vertices(terrain)
    assert heights == pytest.approx(z.ravel(), abs=1e-3)
    assert area(terrain) == pytest.approx(310**2, rel=1e-5)
    assert np.ravel(warp.transform(scene["SRID"], "EPSG:2229", x[:1], y[:1])) == pytest.approx([6.5e6, 1.9e6], abs=0.01)


def test_a_rotated_raster_lies_where_its_transform_says(scene, tmp_path):
    transform = rasterio.Affine(8, 6, CORNER[0], 6, -8, CORNER[1])
    rows, columns = np.indices((40, 40)) + 0.5
    x, _, z = vertices(
        import_terrain(write_tif(tmp_path / "a.tif", (8 * columns + 6 * rows)[::-1], transform=transform))
    )
    assert np.median(np.abs(z - (x - CORNER[0]))) < 0.01


def test_a_second_import_adopts_the_scenes_georeference(scene, tmp_path):
    scene["SRID"], scene["crs x"], scene["crs y"] = UTM, CORNER[0] - 1000, CORNER[1]
    terrain = import_terrain(write_tif(tmp_path / "a.tif", rough(32)))
    assert scene["crs x"] == CORNER[0] - 1000
    assert vertices(terrain)[:2, 0] == pytest.approx(CORNER, abs=1e-3)


def test_a_blosm_scene_is_read_and_not_written(scene, tmp_path):
    (scene["lon"],), (scene["lat"],) = warp.transform(UTM, "EPSG:4326", [CORNER[0] + 155], [CORNER[1] + 155])
    terrain = import_terrain(write_tif(tmp_path / "a.tif", rough(32)))
    assert "SRID" not in scene
    assert np.abs(vertices(terrain)[:2].mean(axis=1)).max() < CELL


def test_far_ground_is_refused_until_the_scene_is_empty_again(scene, tmp_path):
    first = import_terrain(write_tif(tmp_path / "a.tif", rough(32)))
    far = write_tif(tmp_path / "far.tif", rough(32), crs="EPSG:32610")
    with pytest.raises(RuntimeError, match=r"far\.tif.*new scene"):
        import_terrain(far)
    bpy.data.objects.remove(first)
    import_terrain(far)
    assert scene["SRID"] == "EPSG:32610"


def test_viewport_and_camera_are_fitted(addon, tmp_path):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    terrain = import_terrain(write_tif(tmp_path / "a.tif", rough(64), cell=500), shot=False)
    space = next(area for area in bpy.data.screens["Layout"].areas if area.type == "VIEW_3D").spaces[0]
    assert space.region_3d.view_location.z == pytest.approx(1000, abs=30)
    assert terrain.dimensions.x < space.region_3d.view_distance < space.clip_end / 2
    assert bpy.context.scene.camera.data.clip_end > terrain.dimensions.length
