"""The walk through the window, run inside Blender by try_window.py. It yields the seconds to wait."""

import shutil
import subprocess
import sys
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
Walk = Iterator[float]


def window() -> bpy.types.Window:
    return bpy.context.window_manager.windows[0]


def view() -> bpy.types.Area:
    return next(area for area in window().screen.areas if area.type == "VIEW_3D")


def in_view() -> AbstractContextManager[Any]:
    return bpy.context.temp_override(window=window(), area=view(), region=view().regions[-1])


def press(key: str, where: bpy.types.Window | None = None) -> Walk:
    for kind, value in (("MOUSEMOVE", "NOTHING"), (key, "PRESS"), (key, "RELEASE")):
        (where or window()).event_simulate(kind, value, x=500, y=400)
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


def walk() -> Walk:
    enabling()
    tools = bpy.ops.terralapse
    yield from press("ESC")  # the splash screen
    view().spaces[0].show_region_ui = True
    yield 1
    next(region for region in view().regions if region.type == "UI").active_panel_category = "Terralapse"
    view().tag_redraw()
    yield from picture("start")
    yield from step("drop", click(tools.import_terrain, filepath=str(DATA / "volcano_2000.tif")))
    yield from step("fill", click(tools.fill_holes))
    start(tools.add_epoch_objects)
    with in_view():
        tools.add_epoch_files(directory=str(DATA), files=[{"name": f"volcano_{year}.tif"} for year in (2004, 2010)])
    yield from stopped(tools.morph)
    yield from step("morph", click(tools.morph))
    bpy.context.scene.frame_set(96)
    with in_view():
        bpy.ops.mesh.primitive_cube_add("EXEC_DEFAULT", True, size=200, location=(2500, -2500, 1400))
    start(tools.make_targets)
    yield from step("fit", click(tools.fit))
    yield from step("osm", browse(tools.add_osm, DATA / "village.osm"))
    yield from click(tools.flyover)
    with in_view():
        bpy.context.active_operator.lens = 70
        bpy.ops.ed.undo_redo()
    yield 1
    assert bpy.context.scene.camera.data.lens == 70 and len(bpy.data.cameras) == 3
    print("ok: Adjust Last Operation")
    for name in [name for name in dir(bpy.types) if name.startswith("TERRALAPSE_PT")]:
        start(bpy.ops.wm.call_panel, name=name)
        yield from picture(name) if name.endswith(("look", "flyover", "osm", "fit")) else [0.5]
        yield from press("ESC")
    yield from click(tools.set_quality, quality="draft")
    bpy.context.scene.render.filepath = str(DATA / "frame.png")
    bpy.ops.render.render(write_still=True)
    saved = state()
    bpy.ops.wm.save_as_mainfile(filepath=str(DATA / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(DATA / "a.blend"))
    yield 1
    assert state() == saved and (DATA / "frame.png").exists()
    print("ok: rendered, saved and reopened")
    bpy.ops.wm.read_homefile(use_empty=True)
    yield 1
    yield from click(tools.example)
    assert window().screen.is_animation_playing and state()
    print("ok: the end, with the example playing")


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
