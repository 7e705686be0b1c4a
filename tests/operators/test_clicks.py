"""Operators as a click starts them: through `invoke`, and with their computations on a thread."""

import threading
from pathlib import Path
from types import SimpleNamespace

import bpy
import numpy as np
import pytest
from PIL import Image

import terralapse as tl
from terralapse.api import add_detail
from terralapse.operators import import_terrain, task_operator

from support.blender import snapshot, vertices
from support.window import Context, Operator, send, wait_for


@pytest.fixture
def context(scene, samples, monkeypatch):
    windowed = SimpleNamespace(app=SimpleNamespace(background=False), context=bpy.context)
    for module in (task_operator, import_terrain):
        monkeypatch.setattr(module, "bpy", windowed)
    return Context()


def click(context, name, **given):
    operator = Operator(name, **given)
    return operator, operator.invoke(context, None)


def test_a_click_takes_the_sidebars_options_and_works_on_a_thread(context, monkeypatch):
    threads, real = [], add_detail.refine_mesh
    monkeypatch.setattr(
        add_detail, "refine_mesh", lambda *given: (threads.append(threading.current_thread()), real(*given))[1]
    )
    terrain = tl.Terrain.load("1980.tif").object
    context.scene.terralapse.add_detail.factor = 2
    operator, status = click(context, "add_detail")
    assert status == {"RUNNING_MODAL"} and len(terrain.data.vertices) == 96**2
    assert [send(operator, context, kind) for kind in ("WHEELUPMOUSE", "X")] == [{"PASS_THROUGH"}, {"RUNNING_MODAL"}]
    assert wait_for(operator, context) == {"FINISHED"}
    assert len(terrain.data.vertices) == 191**2 and len(threads) == 1 and threads != [threading.main_thread()]
    assert operator.reports[0][1].startswith("Added 27,265 vertices")
    context.window_manager.event_timer_remove.assert_called_once()
    context.window.cursor_modal_restore.assert_called_once()


def test_an_option_that_the_button_sets_wins_over_the_sidebar(context):
    tl.Terrain.morph(["1979.tif", "1980.tif"])
    context.scene.terralapse.start_frame, context.scene.terralapse.end_frame = 5, 50
    assert click(context, "retime", end_frame=30)[1] == {"FINISHED"}
    assert (context.scene.frame_start, context.scene.frame_end) == (5, 30)


def test_a_morph_from_the_list_is_the_one_that_a_script_makes(context):
    expected = vertices(tl.Terrain.morph(["1979.tif", "1980.tif"]).object, 50)
    tl.new_scene()
    bpy.ops.terralapse.add_epoch_files(directory=str(Path.cwd()), files=[{"name": "1980.tif"}, {"name": "1979.tif"}])
    operator, _ = click(context, "morph")
    assert wait_for(operator, context) == {"FINISHED"}
    assert np.array_equal(vertices(context.active_object, 50), expected)


def test_esc_stops_the_work_and_changes_nothing(context):
    terrain = tl.Terrain.load("1979.tif").object
    before = snapshot(), len(terrain.data.vertices)
    operator, _ = click(context, "add_osm", filepath="town.osm")
    assert send(operator, context, "ESC") == {"CANCELLED"}
    assert (snapshot(), len(terrain.data.vertices)) == before
    assert operator.reports == [("INFO", "Stopped. Nothing was changed.")]


def test_bad_input_on_the_thread_is_reported_and_changes_nothing(context):
    Path("empty.tif").touch()
    before = snapshot()
    operator, _ = click(context, "import_terrain", filepath="empty.tif")
    assert wait_for(operator, context) == {"CANCELLED"}
    assert operator.reports == [("ERROR", "empty.tif is empty. Download or export it again.")]
    assert snapshot() == before
    context.window.cursor_modal_restore.assert_called_once()


def test_an_exr_is_read_by_the_main_thread_for_the_worker(context):
    image = bpy.data.images.new("heights", 8, 8, float_buffer=True, is_data=True)
    image.pixels.foreach_set(np.repeat(np.arange(64, dtype=np.float32) + 100, 4))
    image.filepath_raw, image.file_format = str(Path("a.exr").absolute()), "OPEN_EXR"
    image.save()
    operator, _ = click(context, "import_terrain", filepath="a.exr", width=70.0)
    assert wait_for(operator, context) == {"FINISHED"}
    assert vertices(context.active_object)[2] == pytest.approx(np.arange(64) + 100)


@pytest.mark.parametrize(
    "name",
    ["import_terrain", "add_epoch_files", "load_targets", "add_osm", "drape_image", "export_terrain", "export_dtpm"],
)
def test_a_button_that_needs_a_file_opens_the_browser(context, name):
    operator, status = click(context, name)
    assert status == {"RUNNING_MODAL"}
    context.window_manager.fileselect_add.assert_called_once_with(operator)


def test_a_dropped_heightmap_asks_for_its_size(context):
    Image.fromarray(np.arange(64, dtype=np.uint8).reshape(8, 8)).save("a.png")
    operator, _ = click(context, "import_terrain", filepath="a.png")
    assert operator.asking and not context.scene.objects
    context.window_manager.invoke_props_dialog.assert_called_once()


def test_the_browser_shows_the_extension_that_a_name_will_get(context):
    operator = Operator("export_terrain", filepath="hill")
    assert operator.check(context) and not operator.check(context)
    assert operator.filepath == "hill.tif"
