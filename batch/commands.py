"""What a command does: its flags become steps, and those are applied in one change."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import bpy

from ..api.arrays.dem import Dem
from ..api.common.file_reading import check_no_file_options
from ..api.common.quality_options import PictureOptions
from ..api.common.sources import list_sources, make_step
from ..api.common.terrain_objects import require_terrain
from ..api.common.tool import Stage, Tool
from ..api.scenes import open_scene, set_camera, set_quality, stretch_timeline
from ..api.steps.editing import redo, use_tools
from ..api.steps.redo_options import RedoOptions, parse_changes
from ..api.terrain import Terrain
from ..api.tools.catalogue import TOOLS
from ..core.base.errors import InputError
from ..core.base.options import list_changed, read_options
from ..core.base.progress import get_progress
from ..core.base.report import Report
from ..core.base.tasks import run_to_end
from ..scene.data.frame_sampling import go_to_frame
from ..scene.data.objects import TARGETS, find_by_role, is_own_ground
from ..scene.terrain.history import Step
from ..scene.terrain.morph_metadata import is_morph
from .demo import make_demo
from .outputs import list_paths
from .render_options import parse_frame_range

WriteGrid = Callable[[Path], Report]  # writes what a command's .tif holds


def make_scene(flags: Namespace, kinds: set[str], tell: Callable[[Report], None]) -> WriteGrid:
    """Carry out a command in the new and empty scene, for outputs of these `kinds`."""
    own = TOOLS.get(flags.command)
    is_source = flags.command == "demo" or (own is not None and own.stage == Stage.SOURCE)
    is_blend = not is_source and _open_blend(flags)
    if flags.command == "demo":
        tell(make_demo(flags))
    # Where only heights are written, nothing needs a look.
    needs_picture = flags.command != "export" and kinds - {".json"} != {".tif"}
    steps = _list_steps(flags, is_source or is_blend, needs_picture)
    if is_blend or flags.command == "demo":
        _change_scene(flags, steps, tell)
    elif not needs_picture and ".glb" not in kinds and (dem := _make_heights(steps, tell)):
        return dem.write
    else:
        _make_terrains(flags, steps, tell)

    def write(path: Path) -> Report:
        terrain = find_input_terrain(flags)
        if is_source and is_morph(terrain.object):
            return terrain.export_dtpm(path).report
        return terrain.to_dem(flags.frame if flags.command == "export" else bpy.context.scene.frame_end).write(path)

    return write


def find_input_terrain(flags: Namespace) -> Terrain:
    """Return the terrain that a command works on."""
    name = (list_paths(flags, "files") or [Path("The scene")])[0].name
    return Terrain(require_terrain(bpy.context, name, getattr(flags, "collection", TARGETS)))


def _open_blend(flags: Namespace) -> bool:
    """Open the input if it is a scene, with the picture and the length that the flags ask for. Return whether it is."""
    blends = [path for path in flags.files if path.suffix.lower() == ".blend"]
    if blends and len(flags.files) > 1:
        raise InputError(f"{blends[0].name} cannot be joined with other files. Give it alone.")
    if not blends and flags.command == "redo":
        raise InputError(f"{flags.files[0].name} is no .blend, so it has no steps. Give a scene that Terralapse made.")
    if not blends:
        return False
    shared = vars(TOOLS[flags.command].options()) if flags.command in TOOLS else {}
    check_no_file_options(blends[0].name, flags, "vertex_budget", *(["bbox"] if "bbox" in shared else []))
    open_scene(blends[0])
    if flags.command != "export":
        set_quality(**vars(read_options(PictureOptions, flags)))
        if flags.frames:
            stretch_timeline(flags.frames)
    return True


def _list_steps(flags: Namespace, has_source: bool, needs_picture: bool) -> list[Step]:
    """Return the steps that the flags ask for. Without a source of its own, a command imports its files."""
    steps = [] if has_source else [_read_step(flags, TOOLS["import"])]
    for step in steps:
        step.options |= {"tiles": "join", "shot": getattr(flags, "shot", False)}
    for tool in TOOLS.values():
        if tool.shapes_ground and tool.name == flags.command:
            steps.append(_read_step(flags, tool))
        elif needs_picture and not tool.shapes_ground:
            changed = list_changed(read_options(tool.flags or tool.options, flags))
            if changed and tool.files and not list_paths(flags, tool.file_flag):
                flag = next(iter(changed)).replace("_", "-")
                raise InputError(f"--{flag} needs --{tool.file_flag}. To change a scene's own, use redo --set.")
            if changed or list_paths(flags, tool.file_flag) or (tool.name == flags.command and not tool.is_live):
                steps.append(_read_step(flags, tool))
    for step in steps:
        TOOLS[step.tool].work.read_flags(flags, steps, step)
    return steps


def _read_step(flags: Namespace, tool: Tool) -> Step:
    step = make_step(
        tool.name, read_options(tool.options, flags), list_sources(tool, getattr(flags, tool.file_flag, None))
    )
    step.frame = step.frame if flags.frame is None else flags.frame
    return step


def _make_heights(steps: list[Step], tell: Callable[[Report], None]) -> Dem | None:
    """Return the steps' result as a DEM, or None if any of them needs a mesh."""
    tools = [TOOLS[each.tool].work.get_heights_tool(each.copy()) for each in steps[1:]]
    dem = TOOLS[steps[0].tool].work.read_heights(steps[0], get_progress()) if all(tools) else None
    for tool in [lambda dem: dem, *tools] if dem else []:
        tell((dem := tool(dem)).report)
    return dem


def _make_terrains(flags: Namespace, steps: list[Step], tell: Callable[[Report], None]) -> None:
    if "end_frame" not in steps[0].options:
        stretch_timeline(getattr(flags, "frames", None) or 1)
    _set_timeline(flags)
    tell(run_to_end(use_tools(bpy.context, None, steps, get_progress())))
    if _set_timeline(flags):
        tell(find_input_terrain(flags).update().report)
    if getattr(flags, "camera", None) and TOOLS[steps[-1].tool].stage < Stage.FLIGHT:
        set_camera(flags.camera)


def _change_scene(flags: Namespace, steps: list[Step], tell: Callable[[Report], None]) -> None:
    context, scene, progress = bpy.context, bpy.context.scene, get_progress()
    is_retimed = _set_timeline(flags)
    if getattr(flags, "camera", None):
        set_camera(flags.camera)
    # A look is for all of our terrains, unless the artist's own is active.
    shared = [each for each in steps if Stage.TOWN < TOOLS[each.tool].stage <= Stage.LOOK]
    shown = [each for each in find_by_role(scene, "terrain") if not each.hide_render]
    is_own = is_own_ground(active := context.view_layer.objects.active, getattr(flags, "collection", TARGETS))
    if shown and shared == steps and not is_own and active not in shown:
        context.view_layer.objects.active = shown[-1]
    if flags.command in ("render", "export") and not steps:
        return
    terrain = find_input_terrain(flags).object
    for other in [each for each in shown if shared and not is_own and each != terrain]:
        tell(run_to_end(use_tools(context, other, [each.copy() for each in shared], progress)))
    if flags.command == "redo":
        options = read_options(RedoOptions, flags)
        tell(run_to_end(redo(context, terrain, parse_changes(flags.set), options, progress, steps)))
    elif steps:
        tell(run_to_end(use_tools(context, terrain, steps, progress)))
    if _set_timeline(flags) or is_retimed:
        tell(find_input_terrain(flags).update().report)
    if flags.command in TOOLS and flags.shot and scene.camera is None:
        find_input_terrain(flags).set_up_shot()


def _set_timeline(flags: Namespace) -> bool:
    """Give the scene the frames of --timeline, and return whether it had others."""
    scene = bpy.context.scene
    had = scene.frame_start, scene.frame_end
    if getattr(flags, "timeline", None):
        scene.frame_start, scene.frame_end = parse_frame_range(flags.timeline)
        go_to_frame(scene, min(max(scene.frame_current, scene.frame_start), scene.frame_end))
    return had != (scene.frame_start, scene.frame_end)
