"""Operators as a click starts them: through `invoke`, and with their computations in the worker process."""

import ctypes
import threading
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import bpy
import numpy as np
import pytest
from PIL import Image

import terralapse as tl
from terralapse.batch.background_render import BackgroundRender
from terralapse.core.base.drafts import check_draft
from terralapse.operators import import_terrain, task_operator

from support.blender import snapshot, vertices
from support.window import Context, Operator, send, wait_for


@pytest.fixture
def context(scene, samples, monkeypatch):
    windowed = SimpleNamespace(app=SimpleNamespace(background=False, timers=bpy.app.timers), context=bpy.context)
    for module in (task_operator, import_terrain):
        monkeypatch.setattr(module, "bpy", windowed)
    return Context()


def click(context, name, **given):
    operator = Operator(name, **given)
    return operator, operator.invoke(context, None)


def test_a_click_takes_the_sidebars_options_and_works_in_another_process(context, monkeypatch):
    monkeypatch.delattr("terralapse.core.fractal.mesh_detail.RefinedMesh.__init__")  # so that it fails in this one
    terrain = tl.Terrain.load("1980.tif").object
    context.scene.terralapse.add_detail.factor = 2
    operator, status = click(context, "add_detail")
    assert status == {"RUNNING_MODAL"} and len(terrain.data.vertices) == 96**2
    assert [send(operator, context, kind) for kind in ("WHEELUPMOUSE", "X")] == [{"PASS_THROUGH"}, {"RUNNING_MODAL"}]
    assert wait_for(operator, context) == {"FINISHED"}
    assert len(terrain.data.vertices) == 191**2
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


def test_esc_stops_the_work_at_once_and_changes_nothing(context):
    terrain = tl.Terrain.load("1979.tif").object
    before = snapshot(), len(terrain.data.vertices)
    operator, _ = click(context, "add_osm", filepath="town.osm")
    process = task_operator._workers[0]._process
    assert send(operator, context, "ESC") == {"CANCELLED"} and process.poll() is not None
    assert (snapshot(), len(terrain.data.vertices)) == before
    assert operator.reports == [("INFO", "Stopped. Nothing was changed.")]


def test_each_tool_gives_by_a_click_what_it_gives_in_a_script(context, archive):
    clicks = [
        (
            "morph",
            {
                "directory": str(Path.cwd()),
                "files": [SimpleNamespace(name=f"{y}.tif") for y in (1979, 1980)],
                "cell": 20.0,
            },
        ),
        ("fill_holes", {"survey": "region.tif"}),
        ("crop", {"radius": 450.0}),
        ("add_detail", {"along_camera": True, "vertex_budget": 9000}),
        ("fit", {"throughout": True}),
        ("add_osm", {"filepath": "town.osm"}),
        ("drape_image", {"filepath": "photo.tif"}),
        ("add_cover", {"filepath": "cover.tif"}),
        ("add_surroundings", {"filepath": "region.tif"}),
        ("redo", {"set": "morph.align=on"}),
    ]
    threads, made = threading.active_count(), []
    for is_click in (False, True):
        tl.new_scene()
        for name, given in clicks:
            if name == "fit":
                tl.Terrain().load_targets("peak.csv")
            operator = Operator(name, **given)
            operator.options.is_invoke = is_click
            status = operator.execute(context)
            assert (wait_for(operator, context) if is_click else status) == {"FINISHED"}, operator.reports
        made.append({each.name: vertices(each, 50) for each in context.scene.objects if each.type == "MESH"})
    assert made[0].keys() == made[1].keys() and all(np.array_equal(made[0][name], made[1][name]) for name in made[0])
    assert threading.active_count() == threads


def test_no_work_outlives_the_opening_of_a_file(context):
    tl.Terrain.load("1979.tif", shot=False)
    before = snapshot()
    operator, _ = click(context, "redo", set="import.cell=5")
    operator.cancel(context)  # as Blender does before it opens a file or quits
    assert not task_operator._workers and snapshot() == before


@pytest.mark.parametrize(
    ("fault", "message"),
    [(partial(ctypes.string_at, 1), "crashed with status"), (partial(np.empty, 2**58, np.uint8), "not enough memory")],
    ids=["crash", "memory"],
)
def test_a_crash_or_a_lack_of_memory_is_a_message_and_the_next_click_works(context, monkeypatch, fault, message):
    terrain = tl.Terrain.load("1979.tif", cell=30).fill_holes()
    before = snapshot(), terrain.steps
    with monkeypatch.context() as patch:
        patch.setattr("terralapse.api.tools.fill.work.fill_mesh", lambda *_, fault=fault: fault())
        operator, _ = click(context, "redo", set="fill.seed=1")
        assert wait_for(operator, context) == {"CANCELLED"}
    assert message in operator.reports[0][1] and (snapshot(), terrain.steps) == before
    assert wait_for(click(context, "redo", set="fill.seed=1")[0], context) == {"FINISHED"}


def test_a_redo_that_would_lose_hand_edits_asks_first(context):
    terrain = tl.Terrain.load("1979.tif", shot=False, cell=30).fill_holes()
    terrain.object.data.shape_keys.key_blocks[0].data[0].co.z += 1
    context.window_manager.invoke_confirm.return_value = {"RUNNING_MODAL"}
    operator, _ = click(context, "redo", remove="fill")
    context.window_manager.invoke_confirm.assert_called_once()
    context.window_manager.modal_handler_add.assert_not_called()
    assert operator.discard_edits and len(terrain.steps) == 2


def test_the_window_names_controls_and_no_flags(context):
    tl.Terrain.load("1979.tif", shot=False)
    operator, _ = click(context, "fill_holes", largest=10.0)
    wait_for(operator, context)
    assert operator.reports[-1][1].endswith("To fill them, raise Largest Hole.")


def test_render_video_makes_the_film_in_another_process_and_goes_on_after_a_stop(context):
    tl.set_quality(quality="draft", size="64x36")
    # Without a graphics card, Workbench spends seconds on a frame's trees and horizon, however small the picture.
    tl.Terrain.load("1979.tif", cell=40).apply_look(trees="off", edge="none").flyover()
    context.scene.frame_end, frames = 60, Path("a.mp4.frames")
    render = BackgroundRender(context.scene, Path("a.mp4").absolute())
    while render.count_frames() < 2:
        assert render.is_running
        time.sleep(0.01)
    assert "of 60 frames" in str(render.stop())
    kept = (frames / "0001.png").stat().st_mtime_ns
    context.scene.frame_set(7)
    render = BackgroundRender(context.scene, Path("a.mp4").absolute())
    done = render.count_frames()
    while render.is_running and render.count_frames() <= done:
        time.sleep(0.01)
    assert (frames / "0001.png").stat().st_mtime_ns == kept
    assert render.finish().written[0].endswith("a.mp4") and not frames.exists()
    check_draft(Path("a.mp4"))


def test_bad_input_in_the_worker_is_reported_and_changes_nothing(context):
    Path("empty.tif").touch()
    before = snapshot()
    operator, _ = click(context, "import_terrain", filepath="empty.tif")
    assert wait_for(operator, context) == {"CANCELLED"}
    assert operator.reports == [("ERROR", "empty.tif is empty. Download or export it again.")]
    assert snapshot() == before
    context.window.cursor_modal_restore.assert_called_once()


def test_an_exr_is_read_in_the_worker(context):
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
