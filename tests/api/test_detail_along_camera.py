"""Detail where the camera looks."""

import bpy
import numpy as np
import pytest
from scipy import ndimage

import terralapse as tl
from terralapse.batch.main import main
from terralapse.scene.data.attributes import get_attribute

from support.blender import open_length, select_faces
from support.ground import rough, valleys, write_tif


@pytest.fixture(autouse=True)
def _in_folder(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def look_down(x, y, z):
    bpy.ops.object.camera_add(location=(x, y, z), rotation=(0, 0, 0))
    bpy.context.scene.camera = bpy.context.object
    return bpy.context.object


def count_near(points, x, y, radius=60):
    return np.count_nonzero(np.hypot(points[0] - x, points[1] - y) < radius)


def positions(terrain):
    return get_attribute(terrain.object.evaluated_get(bpy.context.evaluated_depsgraph_get()).data, "position").T


@pytest.mark.parametrize("cropped", [False, True])
def test_it_is_finest_where_the_camera_is_closest_with_no_crack_and_every_height_kept(cropped):
    terrain = tl.Terrain.load(write_tif("land.tif", valleys(), 30.0), shot=False)
    terrain = terrain.crop(radius=680) if cropped else terrain
    before, outline, camera = positions(terrain), open_length(terrain.object), look_down(-400, 0, 0)
    for frame, place in ((1, (-400, 0, 900)), (bpy.context.scene.frame_end + 20, (300, 0, 1700))):
        camera.location, bpy.context.scene.frame_end = place, frame
        camera.keyframe_insert("location", frame=frame)
    after = positions(terrain.add_detail(along_camera=True, vertex_budget=30_000))
    assert 20_000 < after.shape[1] <= 30_000
    assert after[:, : before.shape[1]] == pytest.approx(before, abs=1e-3)
    assert count_near(after, -400, 0) > 3 * count_near(after, 300, 0) > 6 * count_near(before, 300, 0)
    assert count_near(after, 0, 600) == count_near(before, 0, 600)
    assert open_length(terrain.object) == pytest.approx(outline)
    assert terrain.report.largest_detail > 0.5


def test_real_heights_are_read_before_any_are_invented_and_the_import_makes_room():
    z = rough(128)
    terrain = tl.Terrain.load(write_tif("land.tif", z), vertex_budget=8000, shot=False)
    terrain.object.scale.z = 2
    look_down(0, 0, 2 * z.max() + 500)
    x, y, found = positions(terrain.add_detail(along_camera=True, vertex_budget=8000, roughness=0))
    near = np.hypot(x, y) < 90
    averaged = tl.read("land.tif", vertex_budget=2000)._survey.grid
    centre = averaged.lattice.centre
    truth = ndimage.map_coordinates(z, np.array([y[near], x[near]]) / 10 + 63.5)
    assert len(x) <= 8000
    assert np.std(found[near] - truth) < 0.05 * np.std(
        averaged.sample(x[near] + centre[0], y[near] + centre[1]) - truth
    )
    assert "read from the file" in str(terrain.report)


def test_it_follows_a_new_flight_and_a_job_makes_it_again():
    write_tif("land.tif", valleys(), 30.0)
    flight = ["--style", "pass", "--distance", "200", "--clearance", "40", "--frames", "12", "--trees", "off"]
    assert main(["detail", "land.tif", "--along-camera", "--vertex-budget", "12000", *flight, "-o", "job.toml"]) == 0
    terrain = tl.Terrain()
    first = positions(terrain)
    assert not terrain.object.data.shape_keys.animation_data
    assert not np.array_equal(positions(terrain.flyover(style="pass", distance=500)), first)
    assert main(["run", "job.toml"]) == 0
    assert positions(tl.Terrain()).shape[1] == pytest.approx(first.shape[1], rel=0.05)


def test_the_flight_stays_as_it_is_when_detail_is_made_for_it():
    terrain = tl.Terrain.load(write_tif("land.tif", rough(128), 30.0)).flyover(style="pass", clearance=40, distance=300)

    def flight():
        scene = bpy.context.scene
        return [scene.frame_set(frame) or tuple(scene.camera.matrix_world.translation) for frame in (1, 100, 200)]

    before = flight()
    assert "imported again" in terrain.add_detail(along_camera=True, vertex_budget=12_000).report.notes[-1]
    assert flight() == before
    terrain.redo({"detail.roughness": 2})
    assert flight() == before
    assert "takes the place" in terrain.add_detail(factor=2).report.notes[-1]


def test_cropped_ground_gets_as_much_detail_as_whole_ground():
    def measure(cropped):
        terrain = tl.Terrain.load(write_tif("land.tif", valleys(), 30.0), shot=False)
        terrain = terrain.crop(radius=680) if cropped else terrain
        keys = terrain.add_detail().object.data.shape_keys.key_blocks
        base, detail = (np.array([point.co for point in key.points]) for key in (keys[0], keys["Detail"]))
        return np.std((detail - base)[np.hypot(base[:, 0], base[:, 1]) < 500, 2])

    assert measure(True) == pytest.approx(measure(False), rel=0.15)


def test_selected_faces_of_cropped_ground_get_the_detail_of_their_own_place():
    z = np.where(np.arange(96) < 48, 1000, rough(96))  # so that detail from another place would differ
    terrain = tl.Terrain.load(write_tif("land.tif", z), shot=False).crop(radius=460)

    def measure(selection):
        if selection:
            select_faces(terrain.object, lambda x, y: 150 < x < 350 and 0 < y < 200)
        keys = terrain.add_detail(factor=3).object.data.shape_keys.key_blocks
        base, detail = (np.array([point.co for point in key.points]) for key in (keys[0], keys["Detail"]))
        lift = (detail - base)[(np.abs(base[:, :2] - (250, 100)) < 70).all(axis=1), 2]
        terrain.redo(remove="detail")
        return np.std(lift)

    assert measure(True) == pytest.approx(measure(False), rel=0.3)


def test_what_cannot_be_done_is_said_and_changes_nothing():
    terrain = tl.Terrain.load(write_tif("land.tif", valleys(), 30.0), shot=False)
    with pytest.raises(tl.InputError, match="no camera"):
        terrain.add_detail(along_camera=True)
    with pytest.raises(tl.InputError, match="one cell size"):
        tl.add_detail("land.tif", along_camera=True)
    look_down(0, 0, 100)
    assert "sees no face" in terrain.add_detail(along_camera=True).report.notes[0]
    assert len(terrain.object.data.vertices) == 48 * 48


def test_flow_and_sediment_reach_the_natural_look():
    terrain = tl.Terrain.load(write_tif("land.tif", valleys(), 30.0)).add_detail(factor=3)
    mesh = terrain.object.data
    names = "drainage", "scree"
    before = [get_attribute(mesh, f"terralapse_{name}").mean() for name in names]
    for name in ("flow", "sediment"):
        assert 0 < get_attribute(mesh, f"terralapse_{name}").mean() < 0.5
        mesh.attributes[f"terralapse_{name}"].data.foreach_set("value", np.ones(len(mesh.vertices), np.float32))
    terrain.apply_look(biome="auto")
    assert all(
        get_attribute(mesh, f"terralapse_{name}").mean() > 1.3 * was for name, was in zip(names, before, strict=True)
    )
