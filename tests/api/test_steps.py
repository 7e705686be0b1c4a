"""A terrain remembers its steps, and any of them can be changed."""

import json
import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest

import terralapse as tl
from terralapse.api.steps import ground
from terralapse.api.tools.morph import solving as morph_module
from terralapse.batch.main import main
from terralapse.scene.data.fcurves import find_fcurve

from support.blender import select_faces, snapshot, uvs, vertices
from support.ground import CORNER, distance_from, hill, rough, shifted, write_tif
from support.osm_map import Map

Z = rough(40)
EPOCHS = ["2001.tif", "2002.tif"]


@pytest.fixture(autouse=True)
def files(scene, tmp_path, monkeypatch):
    """Small ground with a hole. It moves a cell east each year, and a hill grows."""
    monkeypatch.chdir(tmp_path)
    for year in range(3):
        z = shifted(Z, year, 0)
        z = np.where(distance_from(10 + year, 30, Z.shape) < 3, np.nan, z + year / 4 * hill(20, 20, Z.shape, 4))
        write_tif(tmp_path / f"{2001 + year}.tif", z)
    Path("peak.csv").write_text(f"x,y,z\n{CORNER[0] + 203},{CORNER[1] + 184},{Z[18, 20] + 25}\n")


def morphed(**options):
    return tl.Terrain.morph(EPOCHS, **{"shot": False, "end_frame": 11} | options)


def loaded():
    return tl.Terrain.load("2001.tif", shot=False)


def shapes(terrain, frames=(1, 4, 11)):
    return np.array([vertices(terrain.object, frame) for frame in frames])


def names(terrain):
    return [step["name"] for step in terrain.steps]


def sculpt(terrain):
    mesh = terrain.object.data
    (mesh.shape_keys.key_blocks[0].data if mesh.shape_keys else mesh.vertices)[5].co.z += 7


@pytest.fixture
def ran(monkeypatch):
    """The tools that run from now on."""
    tools, run, series = [], ground.run_step, morph_module.morph_series
    monkeypatch.setattr(ground, "run_step", lambda change, step: (tools.append(step.tool), run(change, step))[1])
    monkeypatch.setattr(morph_module, "morph_series", lambda *a, **k: (tools.append("match"), series(*a, **k))[1])
    return tools


def test_a_new_seed_gives_what_it_would_have_at_first_and_redoes_nothing_before_it(ran):
    wanted = shapes(morphed().fill_holes(seed=2).add_detail(factor=2))
    tl.new_scene()
    terrain = morphed().fill_holes(seed=1).add_detail(factor=2)
    assert np.abs(shapes(terrain) - wanted).max() > 0.1
    ran.clear()
    counts = [len(each) for each in (bpy.data.meshes, bpy.data.actions, bpy.data.shape_keys, bpy.data.objects)]
    assert shapes(terrain.redo({"fill.seed": 2})) == pytest.approx(wanted, abs=1e-3)
    assert ran == ["fill", "detail"]
    terrain.redo({"detail.roughness": "0.5"})
    assert ran[2:] == ["detail"]
    assert [len(each) for each in (bpy.data.meshes, bpy.data.actions, bpy.data.shape_keys, bpy.data.objects)] == counts


def test_the_object_keeps_the_artists_work_through_a_new_morph(scene):
    def list_roles():
        return sorted(role for each in scene.objects if (role := each.get("terralapse_role", "")) != "surroundings")

    terrain = morphed().fill_holes().apply_look(look="change", water_level=1000, exaggeration=2, edge="plinth")
    obj, flag, own = terrain.object, bpy.data.objects.new("Flag", None), bpy.data.materials.new("Own")
    scene.collection.objects.link(flag)
    obj.name, flag.parent = "Mine", obj
    obj.data.materials.append(own)
    obj.data.polygons.foreach_set("material_index", [face.center.x > 0 for face in obj.data.polygons])
    obj.vertex_groups.new(name="East").add([v.index for v in obj.data.vertices if v.co.x > 0], 0.5, "REPLACE")
    obj.keyframe_insert("rotation_euler", frame=3)
    patch = obj.data.shape_keys.key_blocks["Patch Roughness"]
    for frame, patch.value in ((2, 0.25), (9, 0.75)):
        patch.keyframe_insert("value", frame=frame)
    target = flag.driver_add("location", 2).driver.variables.new().targets[0]
    target.id_type, target.id, target.data_path = "KEY", obj.data.shape_keys, patch.path_from_id("value")
    legend = terrain.object.active_material.node_tree.nodes["Group"].inputs["Range"]
    before, roles = legend.default_value, list_roles()

    again = tl.Terrain.morph([*EPOCHS, "2003.tif"], shot=False, end_frame=11, align=True, vertex_budget=1200)
    assert again.object == obj and (obj.name, flag.parent, obj.scale.z) == ("Mine", obj, 2)
    assert list_roles() == roles
    assert names(again) == ["morph", "fill", "look"] and len(again.report.intervals) == 2
    assert [marker.name for marker in scene.timeline_markers] == ["2001", "2002", "2003"]
    assert legend.default_value > before, "the hill is twice as high now"
    assert obj.data.materials[1] == own and obj.animation_data.action and target.id == obj.data.shape_keys
    assert all(face.material_index == (face.center.x > 0) for face in obj.data.polygons if abs(face.center.x) > 12)
    assert all(bool(v.groups) == (v.co.x > 0) for v in obj.data.vertices if abs(v.co.x) > 12)
    curve = find_fcurve(obj.data.shape_keys.key_blocks["Patch Roughness"], "value")
    assert [point.co[:] for point in curve.keyframe_points] == [(2, 0.25), (9, 0.75)]


def test_a_step_can_be_turned_off_and_on_and_removed():
    terrain = loaded()
    plain = shapes(terrain, [1])
    filled = shapes(terrain.fill_holes(), [1])
    fine = shapes(terrain.add_detail(factor=2), [1])
    assert np.array_equal(shapes(terrain.redo(disable="detail"), [1]), filled)
    assert [step["enabled"] for step in terrain.steps] == [True, True, False]
    assert np.array_equal(shapes(terrain.redo(enable="detail"), [1]), fine)
    assert np.array_equal(shapes(terrain.redo(remove="fill,detail"), [1]), plain)
    assert names(terrain) == ["import"] and len(bpy.data.meshes) == 1


def test_a_second_use_changes_the_first_unless_it_is_to_go_on_top():
    terrain = loaded().fill_holes(seed=1).add_detail(factor=3).add_detail(factor=2).fill_holes(seed=5)
    assert [(step["name"], step["options"].get("seed")) for step in terrain.steps[1:]] == [("fill", 5), ("detail", 0)]
    assert len(terrain.object.data.vertices) == 79**2
    assert len(terrain.add_detail(factor=2, on_top=True).object.data.vertices) == 157**2
    assert names(terrain)[-2:] == ["detail", "detail2"]


def test_a_step_on_selected_faces_is_redone_on_the_same_ground():
    terrain = loaded().fill_holes()
    select_faces(terrain.object, lambda x, y: x > 100)
    count = len(terrain.add_detail(factor=2).object.data.vertices)
    points = vertices(terrain.redo({"fill.seed": 4}).object)
    assert points.shape[1] == count and points[0, 1600:].min() > CORNER[0] + 280


def test_hand_edits_are_never_lost_without_asking():
    terrain = loaded()
    sculpt(terrain)
    terrain.fill_holes().add_detail(factor=2).redo({"fill.seed": 3})  # which comes after the edit
    assert vertices(terrain.object)[2, 5] == pytest.approx(Z[0, 5] + 7, abs=1e-3)
    with pytest.raises(tl.InputError, match="edited by hand, and going back to Import would lose"):
        terrain.redo({"import.despike": True})
    sculpt(terrain)
    with pytest.raises(tl.InputError, match="going back to Add Detail"):
        terrain.redo({"detail.seed": 1})
    assert "comes on top of the earlier Add Detail" in terrain.add_detail(factor=2).report.notes[0]
    terrain.redo(remove="detail,detail2,fill", discard_edits=True)
    assert vertices(terrain.object)[2, 5] == pytest.approx(Z[0, 5] + 7, abs=1e-3)
    with pytest.raises(tl.InputError, match="edited by hand"):
        terrain.redo(start="import")
    assert vertices(terrain.redo(start="import", discard_edits=True).object)[2, 5] == pytest.approx(Z[0, 5], abs=1e-3)


def test_edit_mode_alone_is_no_edit_and_an_edited_morph_is_kept_beside_the_next():
    terrain = morphed().fill_holes()
    for mode in ("EDIT", "OBJECT"):
        bpy.ops.object.mode_set(mode=mode)
    first = terrain.redo({"fill.seed": 1}).object
    sculpt(terrain)
    second = morphed()
    kept = bpy.data.objects[f"{first.name} as edited"]
    assert second.object == first and names(second) == ["morph", "fill"] and kept.name in second.report.notes[0]
    edited, made = (each.data.shape_keys.key_blocks[0].data[5].co.z for each in (kept, first))
    assert kept.hide_render and edited - made == pytest.approx(7, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"detail.factor": 16, "detail.vertex_budget": 2000}, {}, "[Bb]udget"),
        ({"morph.end_frame": 30, "morph.align": True, "detail.vertex_budget": 2000}, {}, "[Bb]udget"),
        ({"fil.seed": 1}, {}, 'has no step "fil". Did you mean "fill"'),
        ({"fill.sead": 1}, {}, 'Fill Holes: There is no option "sead". Did you mean "seed"'),
        ({"fill.seed": "many"}, {}, "seed: 'many' is not a number"),
        ({"seed": 1}, {}, "Write it as in fill.seed"),
        ({"morph.epochs": "2001.tif,gone.tif"}, {}, "needs .*gone.tif, which is missing"),
        ({}, {"remove": "morph"}, "cannot be turned off or removed"),
    ],
)
def test_a_redo_that_fails_leaves_all_as_it_was(changes, options, message):
    terrain = morphed(cross_fade=True).fill_holes().add_detail(factor=2)
    before = shapes(terrain), snapshot(), terrain.steps
    with pytest.raises(tl.InputError, match=message):
        terrain.redo(changes, **options)
    assert (snapshot(), terrain.steps) == before[1:] and np.array_equal(shapes(terrain), before[0])


def test_a_missing_source_is_named_and_relinked_and_a_changed_one_is_read_again(ran):
    terrain = loaded().fill_holes()
    Path("far/away").mkdir(parents=True)
    shutil.move("2001.tif", "far/away")
    terrain.redo({"fill.seed": 1})  # needs no file
    with pytest.raises(tl.InputError, match=r"The step Import of 2001 needs .*2001.tif, which is missing. Relink"):
        terrain.redo({"import.cell": 20})
    ran.clear()
    assert Path(terrain.redo(relink="far").steps[0]["sources"][0]) == Path("far/away/2001.tif").absolute()
    assert not ran
    write_tif(Path("far/away/2001.tif"), Z[:, :30] + 50)
    x, _, z = vertices(terrain.redo().object)
    assert (x.min(), x.max(), z[0]) == pytest.approx((CORNER[0], CORNER[0] + 290, Z[0, 0] + 50))
    assert terrain.object.location[:] == (0, 0, 0), "its children would move"


def test_the_command_redoes_a_moved_project_and_its_job_makes_the_same_terrain(tmp_path):
    Path("project").mkdir()
    for name in ("2001.tif", "peak.csv"):
        shutil.move(name, "project")
    assert not main(["fill", "project/2001.tif", "--no-shot", "--look", "clay", "-o", "project/a.blend"])
    assert not main(["fit", "project/a.blend", "--no-shot", "--targets", "project/peak.csv", "-o", "project/b.blend"])
    shutil.move("project", 'the "moved" one')
    changes = ["--set", "fill.seed=2", "--set=fit.slope=2", "--set", "look.exaggeration=3"]
    assert not main(["redo", 'the "moved" one/b.blend', *changes, "-o", "job.toml", "-o", "report.json"])
    assert json.loads(Path("report.json").read_text())["steps"] == ["import", "fill", "fit", "look"]
    wanted = vertices(tl.Terrain().object)
    assert not main(["run", "job.toml"])
    tl.open_scene("job-result.blend")
    made = vertices(tl.Terrain().object)
    assert np.sort(made[2]) == pytest.approx(np.sort(wanted[2]), abs=0.02)


def test_a_job_names_what_it_cannot_hold():
    terrain = loaded().add_outline()
    terrain.crop(boundary=terrain.report.outline)
    sculpt(terrain)
    assert terrain.export_job("job.toml").report.notes == [
        "Crop is left out of job.toml: it needs Crop Outline, which is in the scene.",
        "The hand edits of 2001 are not in job.toml.",
    ]
    with pytest.raises(tl.InputError, match="was not made from files"):
        tl.Terrain.load(tl.read("2001.tif"), shot=False).export_job("job.toml")


def test_a_drape_stays_in_its_place_when_the_mesh_is_made_anew(samples):
    terrain = tl.Terrain.load("1979.tif", shot=False, cell=30).drape_image("photo.tif")
    uv, owners = uvs(terrain.redo({"import.cell": 40}).object, "Terralapse Drape")
    assert np.corrcoef(uv[:, 0], vertices(terrain.object)[0, owners])[0, 1] > 0.9999
    assert [image.name[:5] for image in bpy.data.images if "Grain" not in image.name] == ["photo"]
    assert "Terralapse Drape" not in terrain.redo(disable="drape").object.data.uv_layers


def test_retime_moves_all_that_we_keyed_and_keeps_what_is_not_named(scene):
    terrain = morphed(easing="smooth").fill_holes(grow=True, start_frame=3, end_frame=11)
    terrain.load_targets("peak.csv").fit(grow=True, end_frame=6).flyover(shot=False)
    camera = scene.camera
    terrain.redo({"morph.end_frame": 41, "morph.hold": 4})
    assert terrain.steps[0]["options"]["easing"] == "smooth" and scene.camera == camera
    assert find_fcurve(terrain.object.data.shape_keys.key_blocks["Patch Roughness"], "value").range()[:] == (9, 41)
    assert find_fcurve(camera, "location").range()[:] == (1, 41)
    terrain.retime(end_frame=41, easing="in")
    x, y, z = vertices(terrain.object, 21)
    at = np.hypot(x - CORNER[0] - 203, y - CORNER[1] - 184).argmin()
    assert (x[at], y[at], z[at]) == pytest.approx((CORNER[0] + 203, CORNER[1] + 184, Z[18, 20] + 25), abs=0.01)
    tl.stretch_timeline(21)
    wanted = shapes(terrain)
    assert shapes(terrain.redo(start="fill")) == pytest.approx(wanted, abs=0.01)


def test_a_fit_that_is_redone_under_a_later_exaggeration_keeps_its_true_heights():
    terrain = loaded().fill_holes().load_targets("peak.csv").fit()
    wanted = terrain.to_dem().heights
    assert terrain.apply_look(exaggeration=3).redo(start="fill").to_dem().heights == pytest.approx(wanted, abs=1e-3)


def test_the_flyover_follows_exaggeration_unless_the_artist_has_changed_it(scene):
    def aim():
        return scene.camera.constraints[0].target.matrix_world.translation.z

    terrain = loaded().flyover(shot=False)
    assert aim() == pytest.approx(1000, abs=60)
    terrain.apply_look(exaggeration=3)
    assert aim() == pytest.approx(3000, abs=180)
    edited = scene.camera
    edited.data.lens = 33
    assert "has your own changes" in terrain.apply_look(exaggeration=1).report.notes[0]
    assert scene.camera == edited and aim() > 2000
    terrain.update()
    assert scene.camera != edited and edited.data.lens == 33 and aim() == pytest.approx(1000, abs=60)
    terrain.redo(remove="flyover,look")
    assert [each.name for each in bpy.data.cameras] == [edited.data.name, "Terralapse Camera"][::-1]


def test_turning_the_look_off_gives_that_of_a_new_terrain(scene):
    terrain = loaded().apply_look(look="clay", water_level=1000, title="A").apply_look(exaggeration=2)
    obj, roles = terrain.object, len(scene.objects)
    terrain.redo(disable="look")
    assert (obj.active_material.name, obj.scale.z, len(scene.objects)) == ("Terralapse Natural", 1, 1)
    terrain.redo(enable="look")
    assert (obj.active_material.name, obj.scale.z, len(scene.objects)) == ("Terralapse Clay", 2, roles)


def test_a_crop_is_redone_as_it_was_on_a_terrain_that_has_moved_and_lost_its_outline(scene):
    terrain = morphed(cross_fade=True).apply_look(look="clay").add_outline(shape="circle")
    terrain.object["terralapse_edge"] = "haze"
    area = terrain.crop(boundary="Crop Outline").report.area
    terrain.object.location.x += 90
    bpy.data.objects.remove(scene.objects["Crop Outline"])
    assert terrain.redo(start="morph,crop").report.area == pytest.approx(area, rel=1e-4)
    assert (
        terrain.object["terralapse_edge"] == "plinth"
        and terrain.redo(disable="crop").object["terralapse_edge"] == "haze"
    )


def test_a_tool_keeps_the_biome_and_a_copy_leaves_the_flyover_alone(scene):
    terrain = loaded().flyover(shot=False)
    terrain.object["terralapse_site"]["biome"], camera = "volcanic", scene.camera
    assert terrain.fill_holes().object["terralapse_site"]["biome"] == "volcanic"
    assert terrain.apply_look(biome="auto").report.biome == "forest"
    copy, flown = terrain.object.copy(), camera["terralapse_flown"]
    scene.collection.objects.link(copy)
    copy.location.x = 900
    tl.Terrain(copy).redo({"fill.seed": 1})
    assert camera["terralapse_flown"] == flown and copy.data != terrain.object.data


def test_a_deleted_morph_leaves_neither_scenery_nor_markers_to_the_next(scene):
    scene.collection.objects.unlink(morphed(cross_fade=True).apply_look(edge="plinth", water_level=1000).object)
    assert [morphed(cross_fade=True, end_frame=5).object] == list(scene.objects)
    assert [marker.frame for marker in scene.timeline_markers] == [1, 5]


def test_the_example_makes_way_for_real_ground(scene, monkeypatch):
    from terralapse.core.raster.example_volcano import make_example_epochs

    monkeypatch.setattr("terralapse.api.tools.example.work.make_example_epochs", lambda: make_example_epochs(40))
    tl.Terrain.example(cross_fade=True, shot=False).apply_look(caption="on", edge="plinth")
    terrain = morphed()
    assert list(scene.objects) == [terrain.object] and scene["SRID"] == "EPSG:32633"
    assert [marker.name for marker in scene.timeline_markers] == ["2001", "2002"]


def test_the_example_makes_way_for_its_own_files(scene):
    assert main(["example", "-o", "volcano/"]) == 0
    tl.Terrain.example(cross_fade=True, shot=False, cell=200)
    terrain = tl.Terrain.morph(sorted(Path("volcano").glob("*.tif"))[:2], cross_fade=True, shot=False, cell=200)
    assert list(bpy.context.scene.objects) == [terrain.object]


def test_a_terrain_of_format_1_gathers_steps_from_then_on_and_a_newer_one_is_refused(scene):
    terrain = morphed()
    for key in ("terralapse_steps", "terralapse_step_data", "terralapse_coordinates"):
        del terrain.object[key]
    scene["terralapse_format"] = terrain.object.data["terralapse_morph"]["format"] = 1
    assert names(terrain) == ["mesh"]
    terrain.fill_holes(grow=True, end_frame=11).retime(end_frame=21)
    wanted = shapes(terrain)
    terrain.redo({"fill.seed": 1}).redo({"fill.seed": 0})
    assert shapes(terrain) == pytest.approx(wanted, abs=1e-3) and scene["terralapse_format"] == 3
    with pytest.raises(tl.InputError, match="first made is not known"):
        terrain.redo(start="mesh")
    terrain.object["terralapse_steps"] = json.dumps(json.loads(terrain.object["terralapse_steps"]) | {"format": 4})
    with pytest.raises(tl.InputError, match="newer Terralapse"):
        terrain.fill_holes()


def test_a_step_goes_under_the_town_which_keeps_its_materials(samples):
    drawn = Map()
    drawn.way((-200, 3), (200, 3), highway="primary")
    terrain = tl.Terrain.load("1980.tif", shot=False, cell=30).add_osm(drawn.write(Path("road.osm")))
    material = bpy.data.objects["Roads"].active_material
    assert names(terrain.add_detail(factor=2)) == ["import", "detail", "osm"]
    assert bpy.data.objects["Roads"].active_material == material
    bpy.data.objects["Roads"].data.shape_keys.key_blocks[1].data[0].co.z += 1
    with pytest.raises(tl.InputError, match=r"goes under the town.*edited by hand"):
        terrain.add_detail(factor=3)
    terrain.redo(disable="osm", discard_edits=True)
    assert "Roads" not in bpy.data.objects and len(terrain.object.data.polygons) == 62**2
