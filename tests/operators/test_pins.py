"""Pins, regions held in place, flowing time and the looks that show a morph's figures, through the real bpy."""

import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from rasterio import warp

import terralapse as tl
from terralapse.core.base.errors import InputError
from terralapse.core.io.tables.pin_table import read_pin_table
from terralapse.core.morph.correspondence import Correspondence
from terralapse.scene.data.objects import find_by_role

from support import blender
from support.blender import attribute
from support.ground import CELL, CORNER, UTM, hill, moved, noisy, rough, shifted, slide, write_tif

Z = rough(96)
PLAIN = np.full(Z.shape, 1000.0)


@pytest.fixture(autouse=True)
def _in_a_folder(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def vertices(obj, frame):
    """In the scene, whose origin is the ground's middle."""
    return blender.vertices(obj, frame) - [[bpy.context.scene["crs x"]], [bpy.context.scene["crs y"]], [0]]


def morph(*heights, **options):
    names = [write_tif(f"e_{2000 + year}.tif", z) for year, z in enumerate(heights)]
    return tl.Terrain.morph(names, shot=False, **options)


def travel_at(terrain, x, y):
    first, last = (vertices(terrain.object, frame) for frame in (1, 96))
    return (last - first)[:2, np.hypot(first[0] - x, first[1] - y).argmin()]


def least_area(terrain, frame):
    points, mesh = vertices(terrain.object, frame), terrain.object.data
    corners = np.array([each.vertices for each in mesh.loop_triangles]).T
    (a, b), (c, d) = (points[:2, corners[at]] - points[:2, corners[0]] for at in (1, 2))
    return (a * d - b * c).min()


def write_square(name, west, south, east, north):
    xs, ys = np.array([[west, east, east, west, west], [south, south, north, north, south]]) * CELL
    ring = np.transpose(warp.transform(UTM, "EPSG:4326", xs + CORNER[0], ys + CORNER[1])).tolist()
    Path(name).write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    return name


def test_a_pin_is_met_guides_its_ground_and_can_be_moved(scene):
    morph(PLAIN, PLAIN + 1).add_pin((5, 5), (65, -25))
    terrain = morph(PLAIN, PLAIN + 1)
    assert travel_at(terrain, 5, 5) == pytest.approx((60, -30), abs=0.25 * CELL)
    assert travel_at(terrain, 5, 55)[0] > 20 and np.abs(travel_at(terrain, -460, 460)).max() < CELL
    assert min(least_area(terrain, frame) for frame in (30, 60, 96)) > 0
    find_by_role(scene, "pin end")[0].location.xy = 5, 45
    assert travel_at(morph(PLAIN, PLAIN + 1), 5, 5) == pytest.approx((0, 40), abs=0.25 * CELL)
    bpy.ops.terralapse.remove_pins()
    assert not find_by_role(scene, "pin end") and np.abs(travel_at(morph(PLAIN, PLAIN + 1), 5, 5)).max() < 0.01


def test_a_change_of_pins_does_not_match_again(monkeypatch):
    morph(Z, Z + 1).add_pin((5, 5), (25, 5))
    monkeypatch.setattr(Correspondence, "from_grids", None)
    assert travel_at(morph(Z, Z + 1), 5, 5) == pytest.approx((20, 0), abs=0.25 * CELL)


def test_pins_that_cross_are_named_and_the_later_is_left_out():
    morph(PLAIN, PLAIN).add_pin((5, 5), (55, 5)).add_pin((45, 5), (-5, 5))
    terrain = morph(PLAIN, PLAIN)
    assert any("Pin 2 (against Pin 1)" in note for note in terrain.report.notes)
    assert travel_at(terrain, 5, 5) == pytest.approx((50, 0), abs=0.25 * CELL) and least_area(terrain, 96) > 0


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("utf-8", "from_x,from_y,to_x,to_y\n500480.0,5200480,500510.0,5200460\n"),
        (
            "utf-8-sig",
            'Name;From X;From Y;To X (m);To Y (m)\r\n"Fels; groß";500480,0;5200480,0;500510,0;5200460,0\r\n;;;;',
        ),
        ("cp1252", "name, from_x, from_y, to_x, to_y\n*Süd*, 500480, 5200480, 500510, 5200460"),
        ("utf-16", "# a note\nto_x\tto_y\tfrom_x\tfrom_y\tinterval\n500510\t5200460\t500480\t5200480\t1"),
    ],
)
def test_a_file_of_pins_is_met_and_becomes_objects_once(scene, tmp_path, encoding, text):
    (tmp_path / "pins.csv").write_bytes(text.encode(encoding))
    for _ in range(2):
        terrain = morph(PLAIN, PLAIN, pins="pins.csv")
    assert travel_at(terrain, 5, 5) == pytest.approx((30, -20), abs=0.25 * CELL)
    assert [obj.location.xy[:] for obj in find_by_role(scene, "pin")] == [pytest.approx((5, 5))]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n1,2", "lacks the columns"),
        ("from_x,from_y,to_x,to_y\n1,2,3,four", "line 2"),
        ("from_x,from_y,to_x,to_y,interval\n500480,5200480,500510,5200460,2", "interval 2"),
    ],
)
def test_a_bad_file_of_pins_is_refused_by_its_cause(scene, tmp_path, text, cause):
    (tmp_path / "pins.csv").write_text(text)
    with pytest.raises(tl.InputError, match=cause):
        morph(Z, Z, pins="pins.csv")
    assert not find_by_role(scene, "terrain")


def test_a_region_can_be_told_to_change_in_place():
    after = moved(Z, slide(3, 0, centre=(48, 48), width=12))
    assert travel_at(morph(Z, after), 5, 5)[0] == pytest.approx(30, abs=3)
    assert np.abs(travel_at(morph(Z, after, in_place=write_square("a.geojson", 30, 30, 66, 66)), 5, 5)).max() < 0.5


def test_stable_ground_comes_from_polygons_or_a_vertex_group_and_is_stored():
    after = Z + 20 * (np.arange(96) > 30)
    terrain = morph(Z, after, stable=write_square("a.geojson", 40, 0, 95, 95))
    assert terrain.report.intervals[0].offset == pytest.approx((0, 0, 20), abs=0.1)
    x, stable = vertices(terrain.object, 1)[0], attribute(terrain.object, "stable_ground")
    assert stable[x > 0].mean() > 0.95 and not stable[x < -220].any()
    terrain.object.vertex_groups.new(name="Rock").add(np.flatnonzero(x < -220).tolist(), 1, "REPLACE")
    assert morph(Z, after, stable="Rock").report.intervals[0].offset == pytest.approx((0, 0, 0), abs=0.1)
    with pytest.raises(tl.InputError, match='vertex group "Sand"'):
        morph(Z, after, stable="Sand")


def test_the_change_look_leaves_out_the_offset_and_the_noise_as_the_summary_does():
    after = noisy(shifted(Z + hill(48, 48, Z.shape), 2, -1), 2) + 15
    obj = morph(noisy(Z, 1), after).apply_look(look="change").object
    x, y, _ = vertices(obj, 1)
    far = (np.hypot(x, y) > 300) & (np.maximum(np.abs(x), np.abs(y)) < 400)
    for frame, share in ((48, 47 / 95), (96, 1)):
        bpy.context.scene.frame_set(frame)
        change = attribute(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()), "terralapse_change")
        assert (change[far] == 0).mean() > 0.97 and change.max() == pytest.approx(80 * share, rel=0.1)


def test_the_confidence_look_marks_the_ground_that_was_not_recognised():
    after = np.where(np.arange(96) > 48, rough(96, seed=3), Z)
    obj = morph(Z, after).apply_look(look="confidence").object
    x, green = vertices(obj, 1)[0], np.array([each.color[1] for each in obj.data.color_attributes.active_color.data])
    assert np.median(green[x > 150]) < 0.3 * np.median(green[x < -150])


def test_flowing_time_passes_each_epoch_without_jolt_stop_or_overshoot():
    lifts = [0, 10, 40, 40, 25]
    terrain = morph(*(Z[:24, :24] + lift for lift in lifts), cross_fade=True, easing="flow", end_frame=81)
    frames = terrain.report.epoch_frames
    heights = np.array([vertices(terrain.object, frame)[2].mean() for frame in range(1, 82)]) - Z[:24, :24].mean()
    assert heights[np.subtract(frames, 1)] == pytest.approx(lifts, abs=0.01)
    speeds = np.diff(heights)
    assert np.abs(np.diff(speeds)).max() < 0.45 and speeds[frames[1] - 1] > 0.5  # a straight path jolts by 1.5
    assert np.ptp(heights[frames[2] - 1 : frames[3]]) < 0.01 and heights.max() < 40.01
    count = len(terrain.object.data.shape_keys.key_blocks)
    terrain.retime(end_frame=81)
    assert len(terrain.object.data.shape_keys.key_blocks) < count
    assert vertices(terrain.object, 11)[2].mean() - Z[:24, :24].mean() == pytest.approx(5, abs=0.1)


def test_each_pin_that_is_left_out_or_suspect_is_named(scene):
    terrain = morph(Z, Z, Z).add_pin((9000, 0), (9000, 9)).add_pin((0, 0), (9, 0), interval=2)
    terrain.add_pin((200, 200), (209, 200)).add_pin((-200, -200), (50, -200))
    bpy.data.objects.remove(scene.objects["Pin 3 end"])
    notes = " ".join(morph(Z, Z).report.notes)
    for said in ("off the ground: Pin 1", "does not have: Pin 2", "deleted: Pin 3", "slip: Pin 4 (250 m)"):
        assert said in notes


def test_regions_and_noise_that_cannot_be_trusted_are_noted():
    def notes(before, after, **options):
        return " ".join(morph(before, after, **options).report.notes)

    before, after = noisy(Z, 1), noisy(moved(Z, slide(3, 0, centre=(48, 48), width=12)), 2)
    assert "--stable" in notes(before, after, stable=write_square("a.geojson", 36, 36, 60, 60))
    assert "--stable" not in notes(before, after, stable=write_square("b.geojson", 0, 0, 95, 20))
    assert "lies outside" in notes(before, after, in_place=write_square("c.geojson", 200, 0, 220, 20))
    assert "same heights" in notes(Z, Z + hill(48, 48, Z.shape)) and "same heights" not in notes(before, after)


def test_a_spreadsheets_error_is_no_comment(tmp_path):
    (path := tmp_path / "pins.csv").write_text("from_x,from_y,to_x,to_y\n# mine\n1,2,3,4\n#N/A,2,3,4\n")
    with pytest.raises(InputError, match="line 4"):
        read_pin_table(path, None)
