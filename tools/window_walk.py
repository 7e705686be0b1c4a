"""The walk through the window, run inside Blender by try_window.py. It yields the seconds to wait."""

import shutil
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import addon_utils
import bpy

ADDON = "bl_ext.user_default.terralapse"
DATA, PICTURES = map(Path, sys.argv[-2:])
TOOLS = bpy.ops.terralapse
Walk = Iterator[float]


def window() -> bpy.types.Window:
    return bpy.context.window_manager.windows[0]


def view() -> bpy.types.Area:
    return next(area for area in window().screen.areas if area.type == "VIEW_3D")


def in_view() -> AbstractContextManager[Any]:
    return bpy.context.temp_override(window=window(), area=view(), region=view().regions[-1])


def press(key: str, place: tuple[int, int] = (500, 400)) -> Walk:
    for kind, value in (("MOUSEMOVE", "NOTHING"), (key, "PRESS"), (key, "RELEASE")):
        window().event_simulate(kind, value, x=place[0], y=place[1])
        yield 0.2


def start(operator: Any, **options: Any) -> None:
    with in_view():
        operator("INVOKE_DEFAULT", True, **options)


def wait() -> Walk:
    while any(each.bl_idname.startswith("TERRALAPSE") for each in window().modal_operators):
        yield 0.1
    yield 0.5


def click(operator: Any, **options: Any) -> Walk:
    start(operator, **options)
    yield from wait()


def picture(name: str) -> Walk:
    yield 2
    if shutil.which("import"):
        PICTURES.mkdir(parents=True, exist_ok=True)
        subprocess.run(["import", "-window", "root", PICTURES / f"{name}.png"], check=True)


def state() -> list[tuple[str, int, int]]:
    meshes = [each for each in bpy.context.scene.objects if each.type == "MESH"]
    return sorted(
        (e.name, len(e.data.vertices), len(e.data.shape_keys.key_blocks) if e.data.shape_keys else 0) for e in meshes
    )


def step(name: str, doing: Walk) -> Walk:
    """It has to change the scene, in one undo step."""
    before = state()
    yield from doing
    after = state()
    for operator, expected in ((bpy.ops.ed.undo, before), (bpy.ops.ed.redo, after)):
        with in_view():
            operator()
        yield 0.3
        assert before != after and state() == expected, f"{name}: {before}, {after}, {state()}"
    print(f"ok: {name}, undone and redone")
    yield from picture(name)


def stopped(operator: Any, **options: Any) -> Walk:
    before, longest = state(), 0.0
    start(operator, **options)
    for _ in range(6):
        began = time.monotonic()
        yield 0.05
        longest = max(longest, time.monotonic() - began)
    assert window().modal_operators, "it was over before Esc"
    yield from press("ESC")
    yield from wait()
    assert not window().modal_operators and state() == before
    print(f"ok: Esc stopped the work; the window had answered within {longest:.2f} s")


def browse(operator: Any, path: Path) -> Walk:
    start(operator)
    yield 3
    browser = bpy.context.window_manager.windows[-1]
    choice = browser.screen.areas[0].spaces[0].params
    choice.directory, choice.filename = bytes(path.parent), path.name
    yield 1
    with bpy.context.temp_override(window=browser, area=browser.screen.areas[0]):
        bpy.ops.file.execute()
    yield 1
    yield from wait()


def enabling() -> None:
    addon_utils.disable(ADDON)
    assert not [name for name in dir(bpy.types) if name.startswith("TERRALAPSE")]
    for name in [name for name in sys.modules if name.startswith(ADDON)]:
        del sys.modules[name]
    began = time.perf_counter()
    addon_utils.enable(ADDON)
    assert "scipy" not in sys.modules
    print(f"ok: enabled in {time.perf_counter() - began:.3f} s")


def show_panels(*names: str) -> Walk:
    """Open each panel as a pop-up, which fails loudly if it cannot be drawn."""
    for name in names:
        start(bpy.ops.wm.call_panel, name=f"TERRALAPSE_PT_{name}")
        yield from picture(f"panel {name}")
        yield from press("ESC")


def get_terrain() -> bpy.types.Object:
    (terrain,) = (each for each in bpy.context.scene.objects if each.get("terralapse_role") == "terrain")
    return terrain


def list_steps() -> list[dict[str, Any]]:
    return sys.modules[ADDON].Terrain(get_terrain()).steps


def settle() -> Walk:
    """Wait for what was typed into a field to be applied."""
    yield 1
    yield from wait()


def begin() -> Walk:
    enabling()
    yield from press("ESC")  # the splash screen
    view().spaces[0].show_region_ui = True
    yield 1
    next(region for region in view().regions if region.type == "UI").active_panel_category = "Terralapse"
    view().tag_redraw()
    yield from picture("start")
    yield from click(TOOLS.example)
    assert window().screen.is_animation_playing and state()
    start(bpy.ops.screen.animation_cancel)
    yield from step("drop", click(TOOLS.import_terrain, filepath=str(DATA / "volcano_2000.tif")))
    assert get_terrain().name == "volcano_2000"
    print("ok: the example played, and made way")
    start(bpy.ops.ed.undo)
    yield 1


def make() -> Walk:
    with in_view():
        TOOLS.add_epoch_files(directory=str(DATA), files=[{"name": f"volcano_{year}.tif"} for year in (2000, 2004)])
    yield from stopped(TOOLS.morph, cell=15)
    bpy.context.scene.terralapse.cell_text = "60"
    yield from step("morph", click(TOOLS.morph))
    yield from step("crop", crop())
    with in_view():
        bpy.ops.mesh.primitive_cube_add("EXEC_DEFAULT", True, size=200, location=(2500, -2500, 1400))
    start(TOOLS.make_targets)
    yield from step("osm", browse(TOOLS.add_osm, DATA / "village.osm"))
    yield from step("fit", click(TOOLS.fit, throughout=True, tolerance=5))
    bpy.context.view_layer.objects.active = get_terrain()
    yield from step("detail", click(TOOLS.add_detail, factor=2))
    assert [each["name"] for each in list_steps()] == ["morph", "crop", "fit", "detail", "osm"]
    print("ok: the fit and the detail went under the town")
    yield from click(TOOLS.flyover)
    with in_view():
        bpy.context.active_operator.lens_text = "70"
        bpy.ops.ed.undo_redo()
    yield 1
    assert bpy.context.scene.camera.data.lens == 70 and len(bpy.data.cameras) == 3
    print("ok: Adjust Last Operation")


def crop() -> Walk:
    yield from click(TOOLS.add_outline, shape="circle")
    bpy.context.active_object.scale = 1.3, 1.3, 1.3
    yield from picture("outline")
    start(bpy.ops.object.delete, confirm=False)
    bpy.context.scene.terralapse.crop.boundary = ""
    start(bpy.ops.ed.undo_push, message="Before the crop")
    yield from click(TOOLS.crop)


def revise() -> Walk:
    live = bpy.context.window_manager.terralapse
    yield from click(TOOLS.apply_look, look="change", water_level=700, caption="on")
    eye = bpy.context.scene.camera.matrix_world.translation.z
    live.water_level, live.exaggeration = 900, 1.5
    yield from settle()
    assert get_terrain().scale.z == 1.5 and bpy.context.scene.camera.matrix_world.translation.z > eye
    assert [each.location.z for each in get_terrain().children if each["terralapse_role"] == "water level"] == [900]
    print("ok: typed a water level and an exaggeration, and the flyover followed")
    get_terrain().name, meshes = "Mine", len(bpy.data.meshes)
    with in_view():
        TOOLS.add_epoch_files(directory=str(DATA), files=[{"name": "volcano_2010.tif"}])
    start(bpy.ops.ed.undo_push, message="Renamed")
    yield from step("third epoch", click(TOOLS.morph, align=True))
    terrain = get_terrain()
    assert (terrain.name, terrain.scale.z, len(bpy.data.meshes)) == ("Mine", 1.5, meshes) and len(list_steps()) == 7
    start(TOOLS.open_step, index=3)
    bpy.context.scene.terralapse_step.detail.seed = 7
    yield from picture("steps")
    yield from click(TOOLS.redo)
    assert list_steps()[3]["options"]["seed"] == 7
    start(TOOLS.open_step, index=3)
    yield from step("detail off", click(TOOLS.redo, disable="detail"))
    yield from click(TOOLS.retime, end_frame=12)
    assert bpy.context.scene.frame_end == 12 and list_steps()[0]["options"]["end_frame"] == 12
    get_terrain().data.shape_keys.key_blocks[0].data[0].co.z += 9
    start(TOOLS.redo, enable="detail")
    yield from picture("hand edits")
    yield from press("ESC")
    assert not list_steps()[3]["enabled"]
    yield from click(TOOLS.update)
    print("ok: changed a seed, retimed, and was asked about hand edits")


def annotate() -> Walk:
    yield from step("route", browse(TOOLS.add_route, DATA / "walk.csv"))
    yield from step("labels", browse(TOOLS.add_labels, DATA / "walk.csv"))
    yield from step("typed label", type_label())
    assert "a" in bpy.context.scene.objects
    yield from click(TOOLS.apply_look, look="natural", water="off", scale_bar="on", north_arrow="on")
    yield from click(TOOLS.flyover, style="film")
    assert sum(bool(each.camera) for each in bpy.context.scene.timeline_markers) == 3
    bpy.context.scene.frame_set(bpy.context.scene.frame_end)
    yield from picture("film")
    yield from browse(TOOLS.export_gltf, DATA / "a.glb")
    assert (DATA / "a.glb").stat().st_size > 100_000
    print("ok: cut a film, and wrote a .glb")
    yield from click(TOOLS.flyover)


def type_label() -> Walk:
    start(TOOLS.click_label)
    yield from press("LEFTMOUSE", place=(640, 480))
    yield 1
    window().event_simulate("A", "PRESS", unicode="a", x=640, y=480)
    for _ in range(2):  # ends the typing, and then the dialog
        yield from press("RET", place=(640, 480))
    yield from wait()


def finish() -> Walk:
    yield from show_panels(*(name.removeprefix("TERRALAPSE_PT_") for name in dir(bpy.types) if "TERRALAPSE_PT" in name))
    yield from click(TOOLS.set_quality, quality="draft")
    start(TOOLS.show_light)
    shading = view().spaces[0].shading
    assert shading.type == "MATERIAL" and shading.use_scene_world and shading.use_scene_lights
    shading.type = "SOLID"
    yield from click(TOOLS.set_quality, quality="draft")
    saved = state(), list_steps()
    bpy.ops.wm.save_as_mainfile(filepath=str(DATA / "a.blend"))
    start(TOOLS.redo, start="morph", discard_edits=True)
    yield 0.3
    bpy.ops.wm.open_mainfile(filepath=str(DATA / "a.blend"))
    assert threading.active_count() == 1
    yield 1
    assert (state(), list_steps()) == saved
    print("ok: saved, and reopened in the middle of a redo")
    bpy.context.scene.terralapse.video, longest = "//film.mp4", 0.0
    start(TOOLS.render_video)
    while not TOOLS.render_video.poll():
        began = time.monotonic()
        yield 0.1
        longest = max(longest, time.monotonic() - began)
        if (DATA / "film.mp4.frames/0004.png").exists() and not (PICTURES / "rendering.png").exists():
            yield from show_panels("render")
            yield from picture("rendering")
    PICTURES.mkdir(parents=True, exist_ok=True)
    shutil.copy(DATA / "film.mp4", PICTURES)
    yield from picture("end")
    print(f"ok: the end, with film.mp4; the window had answered within {longest:.2f} s")


def walk() -> Walk:
    for part in (begin, make, revise, annotate, finish):
        yield from part()


def tick(steps: Walk = walk()) -> float | None:  # noqa: B008
    try:
        return next(steps)
    except Exception as error:
        if not isinstance(error, StopIteration):
            traceback.print_exc()
    sys.stdout.flush()
    bpy.ops.wm.quit_blender()
    return None


bpy.app.timers.register(tick, first_interval=2, persistent=True)
