"""A change does all that it should, once, and keeps what the artist has done. test_any_change.py tries any order."""

import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from test_any_change import assert_job_makes_the_same

import terralapse as tl
from terralapse.api.tools.flyover import flight
from terralapse.batch.main import main
from terralapse.core.cover.landscape import Landscape
from terralapse.scene.data.fcurves import find_fcurve, list_fcurves
from terralapse.scene.data.objects import find_by_role
from terralapse.scene.looks import surroundings
from terralapse.scene.terrain.history import read_history

from support.blender import vertices
from support.ground import CORNER, hill, write_tif
from support.picture import look_at, read_caption
from support.scene_state import describe_scene, list_differences

pytestmark = pytest.mark.usefixtures("scene", "samples")


def load(**options):
    return tl.Terrain.load("1979.tif", **{"cell": 20} | options)


def morph(**options):
    return tl.Terrain.morph(["1979.tif", "1980.tif"], **{"cell": 20, "cross_fade": True, "end_frame": 12} | options)


def one(role):
    (obj,) = find_by_role(bpy.context.scene, role)
    return obj


def count_calls(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **named: (calls.append(name), real(*given, **named))[1])
    return calls


def test_one_command_works_out_the_cover_and_the_horizon_once(monkeypatch):
    covers = count_calls(monkeypatch, Landscape, "from_grids")
    horizons = count_calls(monkeypatch, surroundings, "make_surrounding_land")
    more = (
        "--title",
        "A",
        "--biome",
        "alpine",
        "--edge",
        "haze",
        "--style",
        "orbit",
        "--route",
        "walk.csv",
        "--labels",
        "walk.csv",
    )
    assert main(["morph", "1979.tif", "1980.tif", "--cell", "20", "--frames", "12", *more, "-o", "a.blend"]) == 0
    assert (len(covers), len(horizons)) == (1, 1)


def test_one_redo_solves_the_flight_once(monkeypatch):
    terrain = morph().add_detail(factor=2).add_route("walk.csv").flyover()
    flights = count_calls(monkeypatch, flight, "solve_flight")
    terrain.redo({"detail.seed": 2, "look.exaggeration": 2, "flyover.sweep": 40, "morph.end_frame": 20})
    assert len(flights) == 1


def test_filling_a_hole_keeps_the_horizon_and_takes_the_made_up_ground_out_of_the_hole(monkeypatch):
    def count_inside():
        return sum(max(map(abs, face.center.xy)) < 450 for face in one("surroundings").data.polygons)

    terrain, horizons = load(), count_calls(monkeypatch, surroundings, "make_surrounding_land")
    assert count_inside() > 0
    terrain.fill_holes()
    assert (count_inside(), horizons) == (0, [])
    terrain.add_detail(factor=2)  # which changes the edge
    assert len(horizons) == 1


def test_a_flyover_that_is_off_survives_saving_and_comes_back(scene):
    terrain = load().flyover()
    before = describe_scene()
    terrain.redo(disable="flyover")
    assert not any(list_fcurves(each) for each in find_by_role(scene, "camera"))
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("a.blend").absolute()))
    assert main(["redo", "a.blend", "--enable", "flyover", "-o", "b.blend"]) == 0
    assert list_differences(describe_scene(), before) == []


def test_a_refused_film_leaves_the_timing(scene):
    terrain = morph().add_route("walk.csv")
    before = describe_scene()
    with pytest.raises(tl.InputError):
        terrain.flyover(style="film", subject="nowhere")
    assert list_differences(describe_scene(), before, 0) == []


def test_a_routes_colour_changes_neither_the_films_length_nor_the_artists_keyframes(scene):
    terrain = load().add_route("walk.csv").flyover(style="film")
    frames, route = scene.frame_end, one("route")
    route["drawn"] = 0.9
    route.keyframe_insert('["drawn"]', frame=3)
    for colour in "blue", "yellow":
        terrain.redo({"route.route_colour": colour})
        assert scene.frame_end == frames and find_fcurve(one("route"), '["drawn"]').evaluate(3) == pytest.approx(0.9)
    assert one("route").color[2] < 0.2 < 0.6 < one("route").color[0]


def test_a_moved_and_scaled_terrain_is_redone_on_its_own_ground():
    terrain = load(shot=False).crop(radius=420).add_osm("town.osm").add_route("walk.csv").add_labels("walk.csv")

    def read_in_own_space():
        bpy.context.view_layer.update()
        parts = [each.data for each in (terrain.object, one("route"), one("building"))]
        own = terrain.object.matrix_world.inverted() @ bpy.data.objects["Top"].matrix_world.translation
        return [*(np.sort([vertex.co for vertex in mesh.vertices], axis=0) for mesh in parts), own[:2]]

    before = read_in_own_space()
    terrain.object.location, terrain.object.scale = (5000, -300, 0), (0.5, 0.5, 0.5)
    terrain.redo(start="import,route,labels")
    for found, expected in zip(read_in_own_space(), before, strict=True):
        assert found == pytest.approx(np.array(expected), abs=0.05)


def test_an_appended_terrain_keeps_its_place_on_earth():
    place = load(shot=False).fill_holes().add_route("walk.csv").redo(disable="route").to_dem()
    bpy.ops.wm.save_as_mainfile(filepath=(path := str(Path("a.blend").absolute())), copy=True)
    tl.new_scene()
    bpy.ops.wm.append(directory=f"{path}/Object/", filename="1979")
    assert [each.name for each in bpy.context.scene.objects if not each.hide_render] == ["1979"]
    terrain = tl.Terrain("1979").add_labels("walk.csv").redo(enable="route")
    assert one("route").parent == terrain.object and not one("route").hide_render
    assert (terrain.to_dem().transform, terrain.to_dem().crs) == (place.transform, place.crs)
    assert bpy.data.objects["Top"].matrix_world.translation[:2] == pytest.approx((105, 5), abs=11)


def test_the_route_and_the_trees_stand_on_the_new_ground():
    for name, level in ("low.tif", 1000), ("higher.tif", 1200):
        write_tif(name, level + hill(20, 80, (96, 96), 30) / 20)
    terrain = tl.Terrain.load("low.tif").apply_look(biome="forest", trees="on", edge="none").add_route("walk.csv")
    assert one("forest").data.vertices[0].co.z < 1060
    terrain.redo({"import.files": "higher.tif"})
    assert vertices(one("route"))[2].min() == pytest.approx(1200, abs=5)
    tops = np.array([each.co.z for each in one("forest").data.vertices])
    assert 1200 < tops.min() < tops.max() < 1260


def test_a_label_is_shown_only_while_a_new_hill_does_not_hide_it(scene):
    def is_shown(frame):
        return scene.frame_set(frame) or one("label").color[3] > 0.5

    scene.frame_end = 200
    write_tif("flat.tif", np.full((96, 96), 1000.0))
    write_tif("wall.tif", 1000 + 3 * hill(48, 28, (96, 96), 4))
    for frame, eye in (1, (0, -900, 1300)), (80, (0, -900, 1300)), (120, (900, 0, 1300)):
        look_at(eye, (0, 0, 1000), frame)
    terrain = tl.Terrain.load("flat.tif", shot=False).add_label("Here", (0, 0))
    assert is_shown(40) and is_shown(170)
    terrain.redo({"import.files": "wall.tif"})
    assert not is_shown(40) and is_shown(170)


def fit_at_a_frame():
    terrain = morph()
    bpy.context.scene.frame_set(9)
    return terrain.load_targets("peak.csv").fit()


def trim_frames():
    terrain = morph().flyover()
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 3, 30
    return terrain.update()


@pytest.mark.parametrize(
    "build",
    [
        fit_at_a_frame,
        trim_frames,
        lambda: load().apply_look(look="clay").add_cover("cover.tif"),
        lambda: load().add_cover("cover.tif").apply_look(look="clay"),
        lambda: load().apply_look(title='Two "lines"\nof a title'),
        lambda: load().drape_image("photo.tif"),
    ],
)
def test_an_exported_job_makes_the_same_scene(build):
    terrain = build()
    assert terrain.export_job("job.toml").report.notes == []
    assert_job_makes_the_same(terrain)


@pytest.mark.parametrize(
    "give",
    [
        lambda terrain: terrain.apply_look(water_level=0),
        lambda terrain: terrain.redo({"look.water_level": 0}),
        lambda terrain: bpy.ops.terralapse.apply_look(water_level=0),
        lambda terrain: main(["import", "coast.tif", "--water-level", "0", "-o", "a.blend"]),
        lambda terrain: assert_job_makes_the_same(terrain.apply_look(water_level=0)),
    ],
)
def test_a_water_level_of_0_is_the_sea(give):
    give(tl.Terrain.load(write_tif("coast.tif", hill(24, 24, (48, 48)) - 20)))
    assert one("water level").matrix_world.translation.z == pytest.approx(0, abs=0.01)


def test_steps_of_format_2_are_redone_in_their_place(scene):
    """The keys that format 2 had are written out here, so that a change of format cannot go unnoticed."""
    terrain = load(shot=False).crop(radius=300).flyover()
    obj, before, camera = terrain.object, vertices(terrain.object), scene.camera
    stored = json.loads(obj["terralapse_steps"])
    for step in stored["steps"]:
        state = step.pop("state")
        step |= {
            "part": "",
            "cut": state.get("cut", ""),
            "had_haze": step["tool"] == "crop",
            "scale": 1.0,
            "placed": "",
        }
    del stored["edge"], obj["terralapse_georeference"]
    obj["terralapse_steps"], scene["terralapse_format"] = json.dumps(stored | {"format": 2}), 2
    assert [read_history(obj).steps[1].state["is_round"], read_history(obj).steps[2].state["camera"]] == [True, camera]
    terrain.redo(start="import").add_label("Top", (0, 0))
    assert np.array_equal(vertices(obj), before) and scene["terralapse_format"] == 3
    assert obj["terralapse_georeference"]["x"] == pytest.approx(CORNER[0] + 475, abs=10)


def test_labels_keep_the_artists_work_through_a_new_size_and_through_off_and_on(scene):
    terrain = load().add_labels("walk.csv")
    top, own = bpy.data.objects["Top"], bpy.data.materials.new("Own")
    bpy.data.batch_remove([bpy.data.objects["Hut plate"], bpy.data.objects["Hut"]])
    for frame in 50, 1:
        top.hide_render = frame == 1
        top.keyframe_insert("hide_render", frame=frame)
    top.data.materials[0], width = own, np.ptp([each.co.x for each in top.data.vertices])
    top.hide_set(True)
    terrain.redo({"labels.label_size": 2}).redo(disable="labels").redo(enable="labels")
    scene.frame_set(60)
    assert one("label") == top and top.active_material == own and top.hide_get()
    assert not (top.hide_render or top.children[0].hide_render)
    assert np.ptp([each.co.x for each in top.data.vertices]) == pytest.approx(2 * width)
    assert "Hut" in " ".join(terrain.export_job("job.toml").report.notes)


def test_what_loses_its_ground_is_named():
    notes = load().add_route("walk.csv").add_labels("walk.csv").crop(radius=50).report.notes
    assert "route" in notes[0] and "Hut" in notes[1]


def test_after_a_move_the_flight_follows_and_the_altitude_stays_true(scene):
    terrain = load().add_route("walk.csv").flyover(style="orbit")
    caption, eye = read_caption(), scene.camera.matrix_world.translation.copy()
    terrain.object.location = 8000, 0, 500
    terrain.update().redo({"route.route_colour": "blue"})
    assert (scene.camera.matrix_world.translation - eye)[:] == pytest.approx((8000, 0, 500), abs=30)
    assert read_caption() == caption


def test_retiming_a_film_reports_the_frames_that_the_epochs_get(scene):
    report = morph().flyover(style="film").retime(start_frame=2, end_frame=60).report
    assert report.epoch_frames == [scene.timeline_markers[name].frame for name in ("1979", "1980")] != [2, 60]
