"""Flights, as Blender plays their keyframes."""

import bpy
import numpy as np
import pytest
from rasterio import warp

from support.blender import import_terrain, morph, snapshot, vertices
from support.ground import CORNER, UTM, distance_from, rough, write_tif
from support.reading import written

Z = rough(96)
MIDDLE = np.add(CORNER, 475)


def flown(**options):
    """The camera's matrix at each frame."""
    assert bpy.ops.terralapse.flyover(**options) == {"FINISHED"}
    scene, matrices = bpy.context.scene, []
    for frame in range(scene.frame_start, scene.frame_end + 1):
        scene.frame_set(frame)
        matrices.append(np.array(scene.camera.matrix_world))
    return np.array(matrices)


def curve(*points):
    data = bpy.data.curves.new("path", "CURVE")
    data.dimensions, data.bevel_depth = "3D", 5
    spline = data.splines.new("POLY")
    spline.points.add(len(points) - 1)
    spline.points.foreach_set("co", np.c_[points, np.ones(len(points))].ravel())
    bpy.context.scene.collection.objects.link(bpy.data.objects.new("path", data))
    return "path"


def jolt(eyes):
    steps = np.diff(eyes, axis=0)
    return np.linalg.norm(np.diff(steps, axis=0), axis=1).max() / np.linalg.norm(steps, axis=1).mean()


def test_the_camera_clears_a_wall_that_rises_and_falls_again_and_climbs_before_it(scene, tmp_path):
    wall = Z * 0 + 1000
    wall[:, 47:49] += 150
    epochs = [write_tif(tmp_path / f"{2000 + i}.tif", z) for i, z in enumerate((Z * 0 + 1000, wall, Z * 0 + 1000))]
    terrain = morph(*epochs, cross_fade=True, end_frame=121)
    eyes = flown(curve=curve((-450, 0, 0), (450, 0, 0)), clearance=20, aim="ahead")[:, :3, 3]
    for frame, eye in enumerate(eyes, 1):
        ground = vertices(terrain, frame) - np.append(MIDDLE, 0)[:, None]
        assert eye[2] - ground[2, np.hypot(*(ground[:2].T - eye[:2]).T) < 20].max() > 19.99
    assert eyes[eyes[:, 0] < -120, 2].max() > 1060
    assert eyes[[0, -1], 2].max() < 1040
    assert jolt(eyes) < 0.15


@pytest.mark.parametrize("style", ["orbit", "pass"])
def test_it_looks_at_the_change_and_sees_into_a_pit(scene, tmp_path, style):
    pit = 120 * np.exp(-((distance_from(60, 60, Z.shape) / 9) ** 2))
    morph(
        write_tif(tmp_path / "a.tif", Z),
        write_tif(tmp_path / "b.tif", Z - pit),
        cross_fade=True,
        end_frame=72,
        shot=True,
    )
    matrices = flown(style=style, clearance=15)
    for frame in range(1, 73, 7):
        scene.frame_set(frame)
        matrix = matrices[frame - 1]
        halfway = np.array([125, 125, Z[60, 60] - 60 * (frame - 1) / 71])
        sight = (halfway - matrix[:3, 3]) / np.linalg.norm(halfway - matrix[:3, 3])
        assert sight @ -matrix[:3, 2] > np.cos(np.radians(12))
        reach = np.linalg.norm(halfway - matrix[:3, 3]) - 50
        assert not scene.ray_cast(bpy.context.evaluated_depsgraph_get(), matrix[:3, 3], sight, distance=reach)[0]
    assert np.abs(matrices[:, 2, 0]).max() < 1e-4
    assert jolt(matrices[:, :3, 3]) < 0.1


def test_it_follows_a_moving_subject_and_banks_into_the_turn(scene, tmp_path):
    import_terrain(write_tif(tmp_path / "a.tif", Z))
    scene.frame_end = 96
    bpy.ops.mesh.primitive_cube_add(size=20, location=(-50, 0, 1080))
    cube = bpy.context.active_object
    cube.keyframe_insert("location", frame=1)
    cube.location.x = 50
    cube.keyframe_insert("location", frame=96)
    for sweep in (360, -120):
        matrices = flown(subject="Cube", sweep=sweep, bank=20, distance=300)
        sight = np.array([50, 0, 1080]) - matrices[-1, :3, 3]
        assert -matrices[-1, :3, 2] == pytest.approx(sight / np.linalg.norm(sight), abs=0.01)
        lean = np.sign(sweep) * matrices[:, 2, 0]  # the right-hand side rises in a left turn
        assert 0.2 < lean.min() < lean.max() < 0.35 and (matrices[:, 2, 1] > 0.5).all()


def test_it_flies_a_gpx_track_at_the_height_of_the_ground(scene, tmp_path):
    import_terrain(write_tif(tmp_path / "a.tif", Z))
    lon, lat = warp.transform(UTM, "EPSG:4326", *(MIDDLE + np.array([(-400, -300), (0, -300), (0, 400)])).T)
    points = "".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in zip(lon, lat, strict=True))
    track = written(tmp_path / "walk.gpx", f'<?xml version="1.0"?><gpx><trk><trkseg>{points}</trkseg></trk></gpx>')
    matrices = flown(curve=str(track), clearance=30)
    assert matrices[[0, -1], :2, 3] == pytest.approx(np.array([(-400, -300), (0, 400)]), abs=2)
    assert Z.min() + 30 < matrices[:, 2, 3].min() < matrices[:, 2, 3].max() < Z.max() + 50
    assert -matrices[0, 0, 2] > 0.9 and -matrices[-1, 1, 2] > 0.9
    assert jolt(matrices[:, :3, 3]) < 0.15


def test_a_new_flight_replaces_ours_but_not_one_that_was_edited(scene, tmp_path):
    import_terrain(write_tif(tmp_path / "a.tif", Z))
    bpy.ops.terralapse.flyover()
    once = snapshot()
    bpy.ops.terralapse.flyover(style="pass")
    assert snapshot() == once
    for options, cause in (
        ({"style": "curve"}, "needs one"),
        ({"subject": "tower"}, "tower"),
        ({"curve": "a"}, "not a curve"),
    ):
        with pytest.raises(RuntimeError, match=cause):
            bpy.ops.terralapse.flyover(**options)
    assert snapshot() == once
    edited = scene.camera
    edited.location.z += 99
    edited.keyframe_insert("location", frame=1)
    bpy.ops.terralapse.flyover()
    assert edited in list(scene.objects) and scene.camera != edited
