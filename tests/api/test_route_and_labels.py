"""Routes and labels, measured in the picture of a camera."""

import json
from itertools import combinations
from pathlib import Path

import bpy
import numpy as np
import pytest

import terralapse as tl
from terralapse.batch.main import main
from terralapse.core.mesh.glyph_filling import fill_outlines
from terralapse.scene.data.objects import find_by_role
from terralapse.scene.terrain.route import read_route_points, track_marker

from support.blender import snapshot, vertices
from support.ground import CORNER, hill, write_tif
from support.picture import box_in_picture, look_at, read_caption

FLAT = np.full((96, 96), 1000.0)
MIDDLE = np.add(CORNER, 475)


@pytest.fixture(autouse=True)
def _with_samples(scene, samples):
    scene.frame_end = 26


def load(z=FLAT):
    return tl.Terrain.load(write_tif("land.tif", z), shot=False)


def write_places(*rows, header="name,x,y"):
    lines = [",".join(map(str, (name, *np.add(MIDDLE, (x, y)), *more))) for name, x, y, *more in rows]
    Path("places.csv").write_text("\n".join([header, *lines]), "utf-8")
    return "places.csv"


def one(role):
    (obj,) = find_by_role(bpy.context.scene, role)
    return obj


def labels():
    return {each.name: each for each in find_by_role(bpy.context.scene, "label")}


def test_a_route_draws_itself_at_an_even_speed_and_the_caption_counts(scene):
    terrain = load().add_route(write_places(("", -230, 0), ("", 230, 0)))
    look_at((0, -900, 1700), (0, 0, 1000))
    assert terrain.report.route_frames == [1, 24] and terrain.report.route_length == pytest.approx(460)
    for frame in (6, 17, 26):
        drawn = 20 * min(frame - 1, 23)
        assert track_marker(one("route"), [frame])[:, 0] == pytest.approx((drawn - 230, 0, 1000), abs=0.01)
        assert vertices(one("route"), frame)[0].max() - MIDDLE[0] == pytest.approx(drawn - 230, abs=25)
        assert read_caption() == [f"{drawn} m   ·   altitude 1000 m"]


def test_by_its_time_stamps_a_route_rests_where_the_walker_did():
    rows = [("", x, 0, f"2024-07-01T{hour:02}:00:00") for x, hour in ((-200, 8), (0, 9), (0, 11), (200, 12))]
    load().add_route(write_places(*rows, header="name,x,y,time"), route_pace="time")
    assert track_marker(one("route"), [1, 8, 17, 24])[0] == pytest.approx([-200, 0, 0, 200], abs=0.1)


def test_a_route_is_as_wide_in_the_picture_from_any_distance(scene):
    load().add_route(write_places(("", -400, 0), ("", 400, 0)), route_pace="still")
    widths = []
    for distance in (3000, 30_000):
        look_at((0, -1, 1000 + distance), (0, 0, 1000))
        widths.append(np.ptp(box_in_picture(one("route"))[1]))
    assert widths == pytest.approx([0.0075, 0.0075], rel=0.1)


def test_a_route_and_a_label_ride_on_a_morph_and_outlast_added_detail(scene):
    files = [write_tif(f"{year}.tif", z) for year, z in ((2000, FLAT), (2010, FLAT + hill(47.5, 47.5, FLAT.shape)))]
    terrain = tl.Terrain.morph(files, cross_fade=True, end_frame=11, shot=False)
    terrain.add_route(write_places(("", -200, 0), ("", 200, 0))).add_label("Top", (0, 0))
    for _ in range(2):
        for frame, top in ((1, 1000), (6, 1040), (11, 1080)):
            scene.frame_set(frame)
            assert read_route_points(one("route"))[2].max() == pytest.approx(top, abs=1)
            assert one("label").matrix_world.translation[:] == pytest.approx((0, 0, top), abs=1)
        terrain.add_detail(factor=2, roughness=0)


def test_an_area_covers_its_polygon_without_its_hole():
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
    shape = {"type": "Polygon", "coordinates": [(MIDDLE + half * square).tolist() for half in (200, 50)]}
    Path("park.geojson").write_text(
        json.dumps({**shape, "crs": {"type": "name", "properties": {"name": "EPSG:32633"}}})
    )
    assert load().add_route("park.geojson").report.areas == 1
    inset = 2000 * 10 / 50  # its outline lies a fiftieth of a cell inside
    assert sum(face.area for face in one("area").data.polygons) == pytest.approx(400**2 - 100**2 - inset, rel=1e-3)


def test_an_area_keeps_its_place_while_the_ground_slides_under_it(scene):
    ring = (MIDDLE + 150 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])).tolist()
    shape = {"type": "Polygon", "coordinates": [ring], "crs": {"type": "name", "properties": {"name": "EPSG:32633"}}}
    Path("park.geojson").write_text(json.dumps(shape))
    terrain = tl.Terrain.morph(["1979.tif", "1980.tif"], shot=False).add_route("park.geojson")
    first, last = (scene.frame_set(frame) or read_route_points(one("area")) for frame in (1, 96))
    assert last[:2] == pytest.approx(first[:2], abs=1e-3)
    origin = [[scene["crs x"]], [scene["crs y"]]]
    assert np.abs(last[2] - tl.read("1980.tif")._survey.grid.sample(*(last[:2] + origin))).mean() < 0.5
    assert terrain.report.areas == 1


def test_a_route_bridges_a_hole_but_ends_at_the_edge():
    z = FLAT.copy()
    z[40:55, 40:55] = np.nan
    terrain = load(z).add_route(write_places(("", -300, 0), ("", 775, 0)))
    x, _, heights = read_route_points(one("route"))
    assert np.diff(x).max() < 10 and x[-1] == pytest.approx(475, abs=6) and heights == pytest.approx(1000)
    assert "28% of the route" in terrain.report.notes[0] and terrain.report.route_length == pytest.approx(1075)


@pytest.mark.parametrize("size", ["1280x720", "720x1280", "2100x700"])
def test_labels_keep_apart_and_inside_the_picture_whatever_its_shape(scene, size):
    look_at((0, -1500, 2000), (0, 0, 1000))
    load().add_labels(
        write_places(("Hütte", 0, 0), ("富士山", 8, 0), ("جبل", 0, 12), ("A long name at the side", 270, 0))
    )
    scene.render.resolution_x, scene.render.resolution_y = map(int, size.split("x"))
    boxes = [box_in_picture(each) for each in labels().values() if each.color[3]]
    assert len(boxes) == 4 and np.min(boxes) > 0 and np.max(boxes) < 1
    assert all((a[:, 1] < b[:, 0]).any() or (b[:, 1] < a[:, 0]).any() for a, b in combinations(boxes, 2))


def test_a_label_keeps_its_size_and_fades_behind_a_hill(scene):
    scene.frame_end = 96
    terrain = load(FLAT + 3 * hill(47.5, 47.5, FLAT.shape))
    for frame, height in ((24, 2600), (72, 1100)):
        look_at((0, -700, height), (0, 250, 1000), frame)
    label, sizes, opacity = terrain.add_label("Behind", (0, 250)) and one("label"), [], []
    for frame in range(1, 97):
        scene.frame_set(frame)
        sizes.append(np.ptp(box_in_picture(label)[1])), opacity.append(label.color[3])
    assert sizes == pytest.approx([sizes[0]] * 96, rel=0.01) and 0.02 < sizes[0] < 0.05
    assert (opacity[0], opacity[-1]) == (1, 0) and -0.3 < np.diff(opacity).min()


def test_the_scale_bar_is_true_and_the_arrow_points_north(scene):
    terrain = load()
    look_at((-1, 0, 4000), (0, 0, 1000))  # east is up
    terrain.apply_look(scale_bar="on", north_arrow="on")
    width = 3000 * 36 / scene.camera.data.lens
    metres = np.ptp(box_in_picture(one("scale bar"), "Lettering")[0]) * width
    assert metres == pytest.approx(200, rel=0.03)
    disc, marks = (box_in_picture(one("north arrow"), name) for name in ("Backing", "Lettering"))
    assert np.ptp(marks[0] * 16) > 1.5 * np.ptp(marks[1] * 9)
    assert marks[0, 0] - disc[0, 0] < disc[0, 1] - marks[0, 1]  # the N is nearer to the rim than the tail


def test_the_caption_counts_the_volumes_of_the_report(scene):
    terrain = tl.Terrain.morph(["1979.tif", "1980.tif"])
    gained = terrain.report.intervals[0].gained / 1e6
    terrain.apply_look(volumes="on")
    shown = [scene.frame_set(frame) or float(read_caption()[0].split()[1]) for frame in (1, 96)]
    assert shown == pytest.approx([0, gained], abs=0.01)
    terrain.crop(radius=200)
    assert read_caption()[0].startswith("Whole survey: gained")


def test_both_are_steps_that_a_job_repeats_and_redo_changes():
    flags = ["--route", "walk.csv", "--labels", "walk.csv", "--route-colour", "blue", "--frames", "12"]
    assert main(["import", "1980.tif", *flags, "-o", "job.toml"]) == main(["run", "job.toml"]) == 0
    terrain = tl.Terrain()
    assert sorted(labels()) == ["Hut", "Top"] and one("route").color[2] > 0.99
    terrain.add_label("Mine", (0, 0)).redo({"route.route_colour": "red", "labels.label_limit": 1})
    assert sorted(labels()) == ["Hut", "Mine"] and one("route").color[0] > 0.99
    terrain.remove_route().remove_labels()
    assert [step["name"] for step in terrain.steps] == ["import"] and not labels()


def test_the_operators_take_files_a_curve_and_a_spot(scene):
    load()
    bpy.ops.curve.primitive_bezier_circle_add(radius=200)
    assert bpy.ops.terralapse.add_route(curve=bpy.context.object.name) == {"FINISHED"}
    assert np.hypot(*read_route_points(one("route"))[:2]) == pytest.approx(200, abs=1)
    bpy.ops.terralapse.add_labels(filepath="walk.csv"), bpy.ops.terralapse.add_label(text="Mine", place=(30, 40))
    assert labels()["Mine"].matrix_world.translation[:] == pytest.approx((30, 40, 1000), abs=0.01)
    assert len(labels()) == 3


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda terrain: terrain.add_route(write_places(("", 5000, 0), ("", 6000, 0))), "lies beside"),
        (lambda terrain: terrain.add_route("walk.csv", route_pace="time"), "no time stamps"),
        (lambda terrain: terrain.add_route("walk.csv", route_colour="mauve"), "no colour"),
        (lambda terrain: terrain.add_route("peak.csv"), "no line and no area"),
        (lambda terrain: terrain.add_labels("peak.csv"), "no points with names"),
        (lambda terrain: terrain.add_label("Far", (5000, 0)), "lies beside"),
        (lambda terrain: terrain.add_label(" ", (0, 0)), "needs a name"),
    ],
)
def test_bad_input_is_refused_and_the_earlier_work_stays(use, cause):
    terrain = load().add_route("walk.csv").add_labels("walk.csv")
    before = snapshot()
    with pytest.raises(tl.InputError, match=cause):
        use(terrain)
    assert snapshot() == before


def test_strokes_that_overlap_are_inked_once_and_a_counter_stays_open():
    square = np.array([(0, 0), (2, 0), (2, 2), (0, 2)], float)
    points = np.vstack([square, square + 1, (square / 4 + 0.25)[::-1]]).T
    edges = np.array([(4 * ring + at, 4 * ring + (at + 1) % 4) for ring in range(3) for at in range(4)])
    (ax, bx, cx), (ay, by, cy) = fill_outlines(points, edges)
    assert np.sum((bx - ax) * (cy - ay) - (by - ay) * (cx - ax)) / 2 == pytest.approx(7 - 0.25)
