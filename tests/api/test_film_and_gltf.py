"""The shots, the film that is cut from them, and the export for the web."""

import json
import struct
from pathlib import Path

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector

import terralapse as tl
from terralapse.batch.main import main
from terralapse.scene.data.objects import find_by_role
from terralapse.scene.terrain.route import find_route, track_marker

from support.blender import snapshot, vertices
from support.picture import box_in_picture

EPOCHS = ["1979.tif", "1980.tif"]


@pytest.fixture(autouse=True)
def _with_samples(scene, samples):
    scene.frame_end = 24


def poses(*frames):
    scene = bpy.context.scene
    return [scene.frame_set(frame) or np.array(scene.camera.matrix_world) for frame in frames]


def cuts():
    markers = sorted(bpy.context.scene.timeline_markers, key=lambda each: each.frame)
    return [(each.name, each.frame) for each in markers if each.camera]


def test_each_shot_does_what_its_name_says(scene):
    terrain = tl.Terrain.morph(EPOCHS, end_frame=24)
    hilltop = np.array([0, 0, 1080])
    first, last = terrain.flyover(style="locked") and poses(1, 24)
    assert first == pytest.approx(last)
    first, last = terrain.flyover(style="reveal") and poses(1, 24)
    assert np.linalg.norm(first[:3, 3] - hilltop) < 0.5 * np.linalg.norm(last[:3, 3] - hilltop)
    first, last = terrain.flyover(style="map") and poses(1, 24)
    assert first[:3, :3] == pytest.approx(np.eye(3), abs=0.06)  # straight down, north up
    assert last[2, 2] < 0.8


@pytest.mark.parametrize(("style", "most"), [("map", 180), ("film", 41)])
def test_a_map_holds_still_and_then_turns_one_way(scene, style, most):
    tl.Terrain.morph(EPOCHS, end_frame=24).flyover(style=style)
    frames = range(1, 25 if style == "map" else 49)
    turns = np.degrees([np.arctan2(each[1, 0], each[0, 0]) for each in poses(*frames)])
    assert np.abs(turns[: len(turns) // 4]).max() < 1
    assert np.abs(np.diff(turns)).sum() < abs(turns[-1]) + 3 <= most + 3


def test_over_a_route_the_camera_keeps_the_marker_in_the_picture(scene):
    terrain = tl.Terrain.load("1980.tif").add_route("walk.csv").flyover()
    frames = range(1, 25)
    for frame, marker in zip(frames, track_marker(find_route(terrain.object), frames).T, strict=True):
        scene.frame_set(frame)
        seen = world_to_camera_view(scene, scene.camera, Vector(marker))
        assert np.abs(np.subtract(seen[:2], 0.5)).max() < (0.2 if frame < 17 else 0.45)


@pytest.mark.parametrize("style", ["follow", "film"])
def test_the_last_frame_shows_all_of_a_route_that_goes_out_and_back(scene, style):
    corners = (20, 20), (930, 930), (20, 930), (20, 40)
    Path("far.csv").write_text("x,y\n" + "\n".join(f"{500_000 + x},{5_200_000 + y}" for x, y in corners))
    terrain = tl.Terrain.load("1980.tif").add_route("far.csv").flyover(style=style)
    poses(scene.frame_end, scene.frame_end)
    box = box_in_picture(find_route(terrain.object))
    assert 0.05 < box.min() and box.max() < 0.95


def test_frames_is_the_length_of_the_whole_film_and_the_report_says_so():
    assert main(["import", "1980.tif", "--route", "walk.csv", "--style", "film", "--frames", "40", "-o", "a.json"]) == 0
    report = json.loads(Path("a.json").read_text())
    assert report["last_frame"] == bpy.context.scene.frame_end == 40
    assert report["cuts"] == [frame for _, frame in cuts()[1:]]


def test_a_film_establishes_shows_the_change_and_holds(scene):
    terrain = tl.Terrain.morph(EPOCHS, end_frame=24).apply_look(title="Hill")
    ends = [vertices(terrain.object, frame) for frame in (1, 24)]
    for _ in range(2):  # a second press changes nothing
        terrain.flyover(style="film")
        assert (cuts(), scene.frame_end) == ([("Establish", 1), ("Action", 49), ("Result", 73)], 120)
        assert len({each.camera for each in scene.timeline_markers if each.camera}) == 3
    for frame, end in ((1, 0), (49, 0), (72, 1), (120, 1)):
        assert vertices(terrain.object, frame) == pytest.approx(ends[end])
        scene.frame_set(frame)  # outside a render, Blender switches cameras only after it has evaluated the frame
        (left, _), (bottom, _) = box_in_picture(*find_by_role(scene, "caption"))
        assert (left, bottom) == pytest.approx((0.03, 0.05), abs=0.012)
    terrain.flyover(style="orbit")
    assert cuts() == [] and len(find_by_role(scene, "camera")) == 2


def test_the_cuts_follow_new_timing_and_a_job_makes_the_same_film(scene):
    terrain = tl.Terrain.morph(EPOCHS, end_frame=24).flyover(style="film")
    terrain.redo({"morph.end_frame": 96})
    assert cuts()[1:] == [("Action", 49), ("Result", 97)] and scene.frame_end > 110
    before = cuts(), scene.frame_end
    terrain.export_job("job.toml")
    assert main(["run", "job.toml"]) == 0
    assert (cuts(), bpy.context.scene.frame_end) == before


def read_glb(path):
    data = Path(path).read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])


def test_a_glb_has_the_morph_the_colours_and_a_base_within_its_limit(scene):
    terrain = tl.Terrain.morph(EPOCHS, end_frame=24).drape_image("photo.tif")
    tops, before = [vertices(terrain.object, frame)[2].max() for frame in (1, 24)], snapshot()
    terrain.export_gltf("hill.glb", gltf_vertices=3000, gltf_texture=32)
    assert snapshot() == before and not terrain.report.notes
    model = read_glb("hill.glb")
    assert (
        2000
        < max(model["accessors"][each["primitives"][0]["attributes"]["POSITION"]]["count"] for each in model["meshes"])
        <= 3000
    )
    tl.new_scene()
    bpy.ops.import_scene.gltf(filepath="hill.glb")
    base, ground = sorted(bpy.context.scene.objects, key=lambda each: each.name)
    assert [vertices(ground, frame)[2].max() for frame in (1, 24)] == pytest.approx(tops, abs=4)
    assert vertices(base)[2].min() < vertices(ground)[2].min() - 20
    (image,) = [each.image for each in ground.active_material.node_tree.nodes if each.type == "TEX_IMAGE"]
    colour = np.median(np.reshape(image.pixels[:], (-1, 4))[:, :3], axis=0)
    assert np.ptp(colour) < 0.03 and 0.25 < colour[0] < 0.6  # the photograph is grey


def test_the_command_writes_a_glb_of_a_still_terrain():
    assert main(["import", "1980.tif", "--gltf-texture", "16", "-o", "a.glb"]) == 0
    model = read_glb("a.glb")
    assert (len(model["meshes"]), len(model["images"]), "animations" in model) == (2, 1, False)
