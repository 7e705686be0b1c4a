"""The API on the scene."""

import datetime
import inspect
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest
from rasterio import Affine

import terralapse as tl
from terralapse.batch import frame_sequence

from support.blender import add_mesh, attribute, select_faces, snapshot, vertices
from support.ground import CORNER, UTM
from support.samples import HILL_VOLUME, Z

EPOCHS = ["1979.tif", "1980.tif"]
METHODS = {"import_terrain": "load"}
SIDEBAR_ONLY = {
    "add_epoch_files",
    "add_epoch_objects",
    "edit_epochs",
    "click_pin",
    "click_label",
    "open_step",
    "show_light",
    "relink",
    "render_video",
    "stop_render",
}
NOT_OPTIONS = {
    "rna_type",
    "filepath",
    "directory",
    "files",
    "filter_glob",
    "check_existing",
    "browsing",
    "asking",
    "set",
    "location",
}
on_the_module = pytest.mark.skipif(bool(bpy.app.binary_path), reason="needs the bpy module, not the program")


@pytest.fixture(autouse=True)
def _empty_scene(samples):
    tl.new_scene()


def test_every_operator_is_in_the_api_with_the_same_options_and_defaults(addon):
    for name in set(dir(bpy.ops.terralapse)) - SIDEBAR_ONLY:
        method = getattr(tl.Terrain, METHODS.get(name, name), None) or getattr(tl, name)
        parameters = inspect.signature(method).parameters
        for each in getattr(bpy.ops.terralapse, name).get_rna_type().properties:
            if (name, each.identifier) not in (("add_label", "text"), ("add_route", "curve")) and (
                each.identifier not in NOT_OPTIONS and not each.is_hidden and not getattr(each, "is_array", False)
            ):  # points have no default
                assert parameters[each.identifier].default == pytest.approx(each.default), (name, each.identifier)


def test_the_api_and_the_operators_give_the_same_mesh(addon):
    terrain = tl.Terrain.morph(EPOCHS, end_frame=9).fill_holes(seed=2).add_detail(factor=2, grow=True, end_frame=9)
    by_api = vertices(terrain.object, 5)
    tl.new_scene()
    bpy.ops.terralapse.morph(directory=str(Path.cwd()), files=[{"name": name} for name in EPOCHS], end_frame=9)
    bpy.ops.terralapse.fill_holes(seed=2), bpy.ops.terralapse.add_detail(factor=2, grow=True, end_frame=9)
    assert np.array_equal(vertices(bpy.context.active_object, 5), by_api)


def test_files_dems_and_terrains_are_all_epochs():
    first, second = tl.Terrain.load("1979.tif"), tl.read("1980.tif")
    terrain = tl.Terrain.morph([second, first], dates=[datetime.date(1980, 9, 6), None])
    (interval,) = terrain.report.intervals
    assert (interval.source, interval.target) == ("1979", "1980-09-06")
    assert interval.offset == pytest.approx((20, -10, 5), abs=0.1)
    assert interval.gained == pytest.approx(HILL_VOLUME, rel=0.01)
    assert first.object.hide_render


def test_a_dem_keeps_what_was_invented_as_a_shape_key():
    dem = tl.fill_holes(tl.read("1979.tif"), grow=True, end_frame=9)
    terrain = tl.Terrain.load(dem)
    hole = np.isnan(tl.read("1979.tif").heights)
    assert np.array_equal(attribute(terrain.object, "patched").reshape(96, 96)[::-1], hole)
    assert terrain.to_dem(9).heights == pytest.approx(dem.heights, abs=1e-3)
    assert np.array_equal(np.abs(terrain.to_dem(1).heights - dem.heights) > 1e-3, hole)
    with pytest.raises(tl.InputError, match="taken as it is"):
        tl.Terrain.load(dem, despike=True)


def test_a_dem_in_another_coordinate_system_lands_on_the_scenes_ground():
    tl.Terrain.load("1980.tif")
    next_zone = tl.Dem(Z, Affine(10, 0, 956_556, 0, -10, 5_218_471), "EPSG:32632")
    assert bpy.context.scene["SRID"] == tl.Terrain.load(next_zone).to_dem().crs == UTM
    assert np.abs(vertices(bpy.context.active_object)[:2].mean(axis=1) - CORNER).max() < 2000


def test_a_tool_works_on_its_own_terrain_and_follows_it_to_a_copy():
    x, y = np.meshgrid(np.arange(6.0), np.arange(6.0))
    quads = [(n, n + 1, n + 7, n + 6) for n in range(29) if n % 6 < 5]
    theirs = add_mesh([x, y, np.sin(x + y)], quads)
    theirs.modifiers.new("finer", "SUBSURF")
    other = tl.Terrain.load("1980.tif")
    terrain = tl.Terrain("theirs").add_detail(factor=2)
    assert terrain.object != theirs and len(terrain.object.data.vertices) == 21**2
    assert len(other.object.data.vertices) == 96**2


def test_in_edit_mode_only_the_selection_gets_detail():
    terrain = tl.Terrain.load("1980.tif")
    select_faces(terrain.object, lambda x, y: abs(x) < 1 and abs(y) < 1)
    assert terrain.add_detail(factor=2).report.vertices_added == 4 + 1 + 4


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda terrain: terrain.retime(), "is not a morph"),
        (lambda terrain: terrain.remove_fit(), "has no fit"),
        (lambda terrain: terrain.remove_osm(), "has no town"),
        (lambda terrain: terrain.fit(), "no targets"),
        (lambda terrain: terrain.apply_look(look="glay"), 'Did you mean "clay"'),
        (lambda terrain: terrain.export_terrain("a.obj"), "cannot hold heights"),
        (lambda terrain: terrain.make_targets("nothing"), 'no object "nothing"'),
        (lambda terrain: tl.Terrain("1980.tif"), "use Terrain.load"),
        (lambda terrain: tl.Terrain("Terralapse Sun"), "not a mesh"),
        (lambda terrain: tl.Terrain.morph("1979.tif"), "two epochs"),
        (lambda terrain: tl.save("a.mp4"), "End it in .blend"),
        (lambda terrain: tl.render("a.blend"), "cannot be rendered"),
        (lambda terrain: tl.render("a.png", frame_range=(5, 2)), "not a frame"),
        (lambda terrain: tl.set_quality(size=(1, 1)), "not a size"),
        (lambda terrain: tl.stretch_timeline(0), "no number of frames"),
        (lambda terrain: tl.open_scene("absent.blend"), "does not exist"),
    ],
)
def test_bad_input_raises_and_leaves_the_scene_as_it_was(call, cause):
    terrain = tl.Terrain.load("1980.tif")
    before = snapshot()
    with pytest.raises(tl.InputError, match=cause):
        call(terrain)
    assert snapshot() == before


def test_a_terrain_whose_object_is_gone_says_so():
    terrain = tl.Terrain.load("1980.tif")
    bpy.data.objects.remove(terrain.object)
    with pytest.raises(tl.InputError, match="deleted"):
        terrain.flyover()


def test_a_report_names_its_figures_when_asked_for_another():
    with pytest.raises(AttributeError, match="It has holes, area, vertices_added"):
        _ = tl.Terrain.load("1979.tif").fill_holes().report.intervals


def test_a_script_in_the_factory_scene_starts_as_the_command_does_but_keeps_its_own_settings():
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    render = bpy.context.scene.render
    render.resolution_x = 500
    tl.Terrain.load("1980.tif")
    assert all("terralapse_role" in obj for obj in bpy.data.objects)
    assert (render.engine, render.resolution_x, render.resolution_y) == ("CYCLES", 500, 1080)

    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.data.objects["Cube"].location.x = 5
    tl.Terrain.load("1980.tif")
    assert {"Cube", "Light", "Camera"} <= set(bpy.data.objects.keys())


def build_short_film():
    tl.new_scene()
    tl.set_quality(size=(32, 18), samples=1)
    return tl.Terrain.morph(EPOCHS, end_frame=2, cross_fade=True).apply_look(title="A").drape_image("photo.tif")


CHANGES = {
    "nothing": lambda obj: None,
    "light": lambda obj: setattr(bpy.data.lights[0], "energy", 1),
    "samples": lambda obj: tl.set_quality(samples=2),
    "node": lambda obj: setattr(obj.active_material.node_tree.nodes["Terralapse Drape"], "interpolation", "Closest"),
    "link": lambda obj: (links := obj.active_material.node_tree.links).remove(links[0]),
    "keyframe": lambda obj: tl.Terrain(obj).retime(end_frame=2, easing="smooth"),
    "vertex": lambda obj: setattr(obj.data.shape_keys.key_blocks[1].points[5].co, "z", 0),
    "pixel": lambda obj: bpy.data.images["photo"].pixels.__setitem__(0, 1),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_scripts_render_goes_on_only_while_the_scene_is_the_same(monkeypatch, change):
    rendered, real = [], frame_sequence.render_frame
    monkeypatch.setattr(frame_sequence, "render_frame", lambda *given: (rendered.append(given[1]), real(*given)))
    build_short_film()
    tl.render("frames/", frame_range=1)
    CHANGES[change](build_short_film().object)
    tl.render("frames/"), tl.render("frames/")
    assert rendered == ([1, 2] if change == "nothing" else [1, 1, 2])


@on_the_module
def test_a_script_that_registers_and_renders_ends_by_itself_and_resumes_in_another_process():
    code = "import terralapse as tl; tl.register(); tl.set_quality(size=(32, 18))"
    code += f"; tl.Terrain.morph({EPOCHS}, end_frame=2); print(tl.render('a.mp4'))"
    runs = [subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=90) for _ in range(2)]
    assert [done.returncode for done in runs] == [0, 0]
    assert ["Wrote a.mp4" in runs[0].stdout, "a.mp4 is up to date" in runs[1].stdout] == [True, True]


def test_a_scripts_own_mesh_loses_the_factory_scene_and_saves_without_a_warning():
    bpy.ops.wm.read_factory_settings()
    bpy.ops.mesh.primitive_grid_add(size=100)
    terrain = tl.Terrain(bpy.context.object)
    assert [obj.name for obj in bpy.context.scene.objects] == ["Grid"]
    assert tl.save("own.blend").notes == []
    tl.new_scene()
    assert repr(terrain) == "<Terrain, deleted>"
