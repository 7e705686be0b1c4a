"""Morph, Retime and the DTPM's operators, through the real bpy."""

import re

import bpy
import numpy as np
import pytest
import rasterio
from rasterio import warp

from terralapse.scene.data.objects import find_by_role, find_parts

from support.blender import attribute, import_terrain, morph, snapshot, vertices
from support.ground import CELL, CORNER, UTM, grid, hill, moved, rough, shifted, slide, turned, write_tif

Z = rough(96)


@pytest.fixture
def rising(tmp_path):
    """Ground that is 0, 10 and 40 m higher, after 0, 10 and 40 days."""
    lifts = {"b_2020-01-11.tif": 10, "a_20200210.tif": 40, "c_2020-01-01.tif": 0}
    return [write_tif(tmp_path / name, Z[:40, :40] + lift) for name, lift in lifts.items()]


@pytest.fixture
def sliding(tmp_path):
    target = shifted(moved(Z, slide(3, 0, centre=(48, 48), width=12)), 2, -1) + 5
    return write_tif(tmp_path / "old.tif", Z), write_tif(tmp_path / "new.tif", target)


def lifts(terrain, frames):
    return [vertices(terrain, frame)[2].mean() - Z[:40, :40].mean() for frame in frames]


def markers(scene):
    return sorted((marker.frame, marker.name) for marker in scene.timeline_markers)


def test_dates_in_names_set_order_spacing_and_markers(scene, rising):
    terrain = morph(*rising, end_frame=41)
    assert lifts(terrain, [1, 6, 11, 26, 41, 50]) == pytest.approx([0, 5, 10, 25, 40, 40], abs=0.01)
    assert markers(scene) == [(1, "2020-01-01"), (11, "2020-01-11"), (41, "2020-02-10")]
    assert (scene.frame_start, scene.frame_end) == (1, 41)
    assert find_by_role(scene, "terrain") == [terrain]


def test_without_dates_the_order_given_is_evenly_spaced(scene, tmp_path):
    paths = [write_tif(tmp_path / f"{name}.tif", Z[:40, :40] + lift) for name, lift in (("z", 0), ("a", 30), ("m", 10))]
    assert lifts(morph(*paths, end_frame=21), [1, 11, 21]) == pytest.approx([0, 30, 10], abs=0.01)
    assert markers(scene) == [(1, "z"), (11, "a"), (21, "m")]


def test_typed_dates_override_names(scene, rising):
    terrain = morph(*rising, dates="2003,2001,2002", end_frame=21)
    assert lifts(terrain, [1, 11, 21]) == pytest.approx([40, 0, 10], abs=0.01)


def test_retiming_does_not_match_again_and_survives_renaming_and_saving(scene, rising, tmp_path, monkeypatch):
    terrain = morph(*rising)
    terrain.name = terrain.data.shape_keys.key_blocks[1].name = "renamed"
    scene.timeline_markers.new("the artist's", frame=3)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    for path in rising:
        path.unlink()
    monkeypatch.delattr("terralapse.api.tools.morph.solving.morph_series")
    bpy.ops.terralapse.retime(start_frame=100, end_frame=132, hold=4, even_spacing=True)
    terrain = bpy.data.objects["renamed"]
    assert lifts(terrain, [100, 104, 109, 114, 118, 123, 128, 132]) == pytest.approx(
        [0, 0, 5, 10, 10, 25, 40, 40], abs=0.01
    )
    assert markers(bpy.context.scene) == [
        (3, "the artist's"),
        (100, "2020-01-01"),
        (114, "2020-01-11"),
        (128, "2020-02-10"),
    ]
    bpy.ops.terralapse.retime(end_frame=41, dates=",2020-01-31,")
    assert lifts(terrain, [31]) == pytest.approx([10], abs=0.01)
    with pytest.raises(RuntimeError, match="order of the epochs"):
        bpy.ops.terralapse.retime(dates="2030,,")


@pytest.mark.parametrize(
    ("easing", "curve"),
    [
        ("linear", lambda t: t),
        ("smooth", lambda t: t * t * (3 - 2 * t)),
        ("in", lambda t: t * t),
        ("out", lambda t: t * (2 - t)),
    ],
)
def test_easing_runs_through_the_in_between_keys(scene, tmp_path, easing, curve):
    terrain = morph(
        write_tif(tmp_path / "a.tif", Z), write_tif(tmp_path / "b.tif", turned(Z, 20)), easing=easing, end_frame=21
    )
    assert len(terrain.data.shape_keys.key_blocks) > 3
    centre = np.array(CORNER)[:, None] + 475
    start = [1, 1j] @ (vertices(terrain, 1)[:2] - centre)
    for frame in range(1, 22):
        ratio = np.vdot(start, [1, 1j] @ (vertices(terrain, frame)[:2] - centre)) / np.vdot(start, start)
        assert np.degrees(np.angle(ratio)) == pytest.approx(20 * curve((frame - 1) / 20), abs=0.03)
        assert abs(ratio) == pytest.approx(1, abs=1e-3)


def test_the_result_is_plain_data_with_attributes_and_a_summary(scene, sliding):
    terrain = morph(*sliding, shot=True)
    travel = np.hypot(*(vertices(terrain, 96) - vertices(terrain, 1))[:2])
    assert attribute(terrain, "distance_moved") == pytest.approx(travel, abs=0.01)
    assert travel.max() == pytest.approx(np.hypot(50, 10), abs=2)
    assert np.median(attribute(terrain, "match_confidence")) > 0.9
    assert np.median(attribute(terrain, "height_change")) == pytest.approx(5, abs=1.5)
    title, offset, _, share, _ = terrain["terralapse_summary"].splitlines()
    assert title == "old to new:"
    assert [float(term) for term in re.findall(r"[-+][\d.]+", offset)] == pytest.approx([20, -10, 5, 0], abs=0.1)
    assert int(re.fullmatch(r"  (\d+)% of the ground recognised in both", share)[1]) >= 95
    assert not terrain.data.shape_keys.animation_data.drivers
    assert not bpy.app.handlers.frame_change_pre


def test_epochs_in_different_coordinate_systems_meet(scene, tmp_path):
    ground = grid(Z, corner=CORNER)
    corner = np.ravel(warp.transform(UTM, "EPSG:3857", [CORNER[0] + 50], [CORNER[1] + 50]))
    x, y = grid(np.zeros((80, 80)), 15, corner).lattice.nodes()
    heights = ground.sample(*np.array(warp.transform("EPSG:3857", UTM, x.ravel(), y.ravel()))).reshape(80, 80)
    terrain = morph(
        write_tif(tmp_path / "a.tif", heights - 8, 15, corner, "EPSG:3857"), write_tif(tmp_path / "b.tif", Z)
    )
    assert scene["SRID"] == UTM
    assert np.median(vertices(terrain, 96) - vertices(terrain, 1), axis=1) == pytest.approx([0, 0, 8], abs=0.3)


def test_a_large_epoch_is_cropped_before_the_budget_blurs_it(scene, tmp_path):
    z = rough(256)
    paths = write_tif(tmp_path / "a.tif", z), write_tif(tmp_path / "b.tif", z[:60, :60] + 1)
    terrain = morph(*paths, vertex_budget=6000)
    assert vertices(terrain, 1)[2] == pytest.approx(z[:60, :60].ravel(), abs=0.01)


def test_selected_objects_are_epochs_and_keep_their_exaggeration(scene, sliding):
    epochs = [import_terrain(path) for path in sliding]
    expected = [vertices(epoch) for epoch in epochs]
    for epoch, name in zip(epochs, ("z 1990", "a 2000"), strict=True):
        epoch.name, epoch.scale.z = name, 2
        epoch.select_set(True)
    bpy.ops.terralapse.morph()
    terrain = bpy.context.active_object
    assert terrain.scale.z == 2
    assert all(epoch.hide_render and epoch.hide_get() for epoch in epochs)
    for frame, points in zip((1, 96), expected, strict=True):
        x, y, z = vertices(terrain, frame)
        assert np.nanmax(np.abs(z / 2 - grid(points[2].reshape(96, 96), corner=CORNER).sample(x, y))) < 0.01


def test_any_height_field_mesh_can_be_an_epoch(scene):
    """Scattered triangles, turned and moved, and a grid that only a modifier lifts."""
    from scipy.spatial import Delaunay

    sites = np.random.default_rng(0).uniform(-60, 60, (6000, 2))
    mesh = bpy.data.meshes.new("a")
    mesh.from_pydata(
        np.c_[sites, 8 * np.exp(-(sites**2).sum(axis=1) / 120)].tolist(), [], Delaunay(sites).simplices.tolist()
    )
    scattered = bpy.data.objects.new("a", mesh)
    scene.collection.objects.link(scattered)
    scattered.location.x, scattered.rotation_euler.z = 5, 0.4
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=80, y_subdivisions=80, size=100)
    bpy.context.active_object.name = "b"
    bpy.context.active_object.modifiers.new("lift", "DISPLACE").strength = 6
    scattered.select_set(True)
    bpy.ops.terralapse.morph(extent="common")
    x, y, z = vertices(bpy.context.active_object, 1)
    assert z == pytest.approx(8 * np.exp(-((x - 5) ** 2 + y**2) / 120), abs=0.5)
    assert vertices(bpy.context.active_object, 96)[2] == pytest.approx(3, abs=1e-3)
    assert "SRID" not in scene


def test_the_sidebars_list_is_dated_sorted_and_morphed(scene, rising):
    bpy.ops.terralapse.add_epoch_files(directory=str(rising[0].parent), files=[{"name": path.name} for path in rising])
    assert [epoch.date for epoch in scene.terralapse.epochs] == ["2020-01-01", "2020-01-11", "2020-02-10"]
    bpy.ops.terralapse.edit_epochs(edit="UP")
    bpy.ops.terralapse.edit_epochs(edit="REMOVE")
    bpy.ops.terralapse.morph(end_frame=11)
    first = bpy.context.active_object
    assert lifts(first, [1, 11]) == pytest.approx([0, 10], abs=0.01)
    bpy.ops.terralapse.morph(end_frame=5)
    assert bpy.context.active_object == first and lifts(first, [5]) == pytest.approx([10], abs=0.01)
    assert markers(scene) == [(1, "2020-01-01"), (5, "2020-01-11")]


@pytest.mark.parametrize(
    ("second", "options", "cause"),
    [
        ({"corner": (CORNER[0] + 9000, CORNER[1])}, {}, "no common ground.*Ignore Position"),
        ({"crs": "EPSG:32703"}, {}, "no common ground.*Ignore Position"),
        ({"crs": "EPSG:32648"}, {}, "no common ground.*Ignore Position"),
        ({}, {"dates": "2001"}, "2 epochs but 1 dates"),
        ({}, {"end_frame": 1}, "too few"),
    ],
)
def test_a_failure_leaves_the_scene_untouched(scene, tmp_path, second, options, cause):
    paths = write_tif(tmp_path / "a.tif", Z), write_tif(tmp_path / "b.tif", Z + 2, **second)
    before = snapshot()
    with pytest.raises(RuntimeError, match=cause):
        morph(*paths, **options)
    assert snapshot() == before
    terrain = morph(*paths, ignore_position=True)
    assert vertices(terrain, 96)[2] == pytest.approx(Z.ravel() + 2, abs=0.01)


def test_the_exported_dtpm_holds_the_motion_in_place(scene, sliding, tmp_path):
    morph(*sliding)
    bpy.ops.terralapse.export_dtpm(filepath=str(tmp_path / "new folder/motion"))
    with rasterio.open(tmp_path / "new folder/motion.tif") as file:
        body, still = file.sample([np.add(CORNER, 480), np.add(CORNER, 100)])
        assert (file.crs.to_string(), file.descriptions[0], file.tags()["TERRALAPSE_DTPM"]) == (
            UTM,
            "shift_east_m",
            "1",
        )
    assert body[:3] == pytest.approx([50, -10, 5], abs=2)
    assert still[:7] == pytest.approx([20, -10, 5, 0, 0, 0, 1], abs=0.2)


def test_arrows_point_the_way_that_the_ground_went(scene, sliding):
    terrain = morph(*sliding, align=True)
    for _ in range(2):
        bpy.ops.terralapse.show_arrows(scale=1)
    (arrows,) = find_parts(terrain, "arrows")
    rings = vertices(arrows).reshape(3, -1, 4, 4).mean(axis=3)
    tails, shifts = rings[..., 0], rings[..., 3] - rings[..., 0]
    truth = slide(3, 0, centre=(48, 48), width=12)((tails[:2] - np.array(CORNER)[:, None]) / CELL) * CELL
    assert shifts[:2] == pytest.approx(truth, abs=2.5)
    bpy.ops.terralapse.hide_arrows()
    assert not find_parts(terrain, "arrows")


def test_a_cross_fade_moves_nothing_sideways_and_has_no_dtpm(scene, sliding):
    terrain = morph(*sliding, cross_fade=True)
    assert np.array_equal(vertices(terrain, 1)[:2], vertices(terrain, 50)[:2])
    with pytest.raises(RuntimeError, match="cross-fade"):
        bpy.ops.terralapse.show_arrows()


def test_the_camera_looks_at_the_change(scene, tmp_path):
    from bpy_extras.object_utils import world_to_camera_view
    from mathutils import Vector

    z = rough(256)
    paths = write_tif(tmp_path / "a.tif", z), write_tif(tmp_path / "b.tif", z + hill(200, 60, z.shape))
    morph(*paths, cross_fade=True, shot=True)
    summit = Vector((2000 - 1275, 600 - 1275, z[60, 200] + 40))
    across, up, depth = world_to_camera_view(scene, scene.camera, summit)
    assert (across, up) == pytest.approx((0.5, 0.5), abs=0.1)
    assert scene.camera.data.clip_start < depth < scene.camera.data.clip_end


def test_the_artists_camera_sun_and_world_are_kept(scene, rising):
    bpy.ops.object.camera_add(location=(1, 2, 3))
    scene.camera = camera = bpy.context.active_object
    bpy.ops.object.light_add(type="SUN")
    scene.world = world = bpy.data.worlds.new("Mine")
    if world.node_tree is None:
        world.use_nodes = True
    world.node_tree.nodes["Background"].inputs[0].default_value = 1, 0, 0, 1
    morph(*rising)
    assert (scene.camera, tuple(camera.location), scene.world, len(bpy.data.lights)) == (camera, (1, 2, 3), world, 1)


def test_a_morph_stored_in_format_1_is_retimed_and_exported(scene, tmp_path):
    """Written out here, not by our own writer, so that a change of format cannot go unnoticed."""
    bpy.ops.mesh.primitive_plane_add()
    terrain = bpy.context.active_object
    terrain.shape_key_add(name="1980")
    terrain.shape_key_add(name="1990").data[0].co.z = 8
    terrain.data["terralapse_morph"] = {
        "format": 1,
        "epochs": [{"name": "a", "date": "1980"}, {"name": "b", "date": "1990"}],
        "keys": [{"name": "1980", "station": 0.0}, {"name": "1990", "station": 1.0}],
        "markers": ["1980", "1990"],
        "dtpms": {
            "0": {"lattice": [-1.0, -1, 2, 2, 2, 2], "origin": CORNER, "crs": UTM, "bands": np.arange(36.0).tolist()}
        },
    }
    bpy.ops.terralapse.retime(end_frame=5)
    assert vertices(terrain, 2)[2, 0] == pytest.approx(2)
    bpy.ops.terralapse.export_dtpm(filepath=str(tmp_path / "a.tif"))
    with rasterio.open(tmp_path / "a.tif") as file:
        assert next(file.sample([np.add(CORNER, (-1, 1))])).tolist() == list(range(2, 36, 4))
    terrain.data["terralapse_morph"]["format"] = 4
    with pytest.raises(RuntimeError, match="newer Terralapse"):
        bpy.ops.terralapse.retime()


def test_the_summary_gives_the_volumes_of_a_planted_hill_and_pit(scene, tmp_path):
    change = hill(30, 48, Z.shape, width=5) - hill(70, 48, Z.shape, width=4)
    terrain = morph(write_tif(tmp_path / "a.tif", Z), write_tif(tmp_path / "b.tif", Z + change))
    line = terrain["terralapse_summary"].splitlines()[-1]
    gained, lost = re.fullmatch(r"  gained ([\d.]+) ± [\d.]+ million m³, lost ([\d,]+) ± [\d,]+ m³", line).groups()
    assert float(gained) * 1e6 == pytest.approx(2 * np.pi * 80 * (5 * CELL) ** 2, rel=0.01)
    assert int(lost.replace(",", "")) == pytest.approx(2 * np.pi * 80 * (4 * CELL) ** 2, rel=0.01)
