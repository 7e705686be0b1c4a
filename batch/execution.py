"""What all commands go through: checking the outputs, the flags that every scene takes, and writing."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bpy

from ..api.apply_look_options import LookOptions
from ..api.arrays.dem import Dem
from ..api.drape_image_options import DrapeOptions
from ..api.export_gltf_options import GltfOptions
from ..api.film import make_time_for_film
from ..api.fit_options import FitOptions
from ..api.flyover_options import FlyoverOptions
from ..api.labels_options import LabelOptions
from ..api.route_options import RouteOptions
from ..api.scenes import new_scene, save, set_camera, stretch_timeline
from ..api.set_quality import set_quality
from ..api.set_quality_options import PictureOptions
from ..api.terrain import Terrain
from ..core.base.errors import InputError
from ..core.base.options import list_changed, read_options
from ..core.base.progress import get_progress
from ..core.base.report import Report
from ..scene.data.objects import find_by_role, is_own_ground
from .command_run import CommandRun
from .commands import COMMANDS
from .fingerprint import fingerprint_command
from .flags import REAL_DATA
from .outputs import RENDERED_KINDS, Output, check_writable, list_inputs, parse_outputs, write_report
from .render import render_outputs
from .render_options import RenderOptions
from .slurm import parse_sbatch_options, run_slurm_task
from .wildcards import expand_wildcards

DEMO_VIDEO = "terralapse-demo.mp4"


def run_command(flags: Namespace, say: Callable[[str], None]) -> Report:
    """Carry out any command but `run`, print its report with `say`, and return that report."""
    expand_wildcards(flags)
    run = CommandRun(flags, _list_outputs(flags), say)
    if flags.command == "task":
        run.tell(run_slurm_task(flags.ticket, flags.part, get_progress()))
    elif flags.command == "example":
        _write_examples(run)
    else:
        _make_and_write(run)
    for output in run.outputs:
        if output.kind == ".json":
            say(str(write_report(output.path, flags.command, run.report)))
    if getattr(flags, "shot_report", None):
        write_report(flags.shot_report, flags.command, run.report)
    return run.report


def _list_outputs(flags: Namespace) -> list[Output]:
    """Return the outputs, having refused those that the command cannot make."""
    if flags.command in ("task", "example"):
        return parse_outputs([name for name in getattr(flags, "output", []) if name.lower().endswith(".json")], [])
    names = flags.output = flags.output or [DEMO_VIDEO]
    if flags.command == "demo" and not any(name.lower().endswith(".blend") for name in names):
        names += [str(Path(name).with_suffix(".blend")) for name in names if name.lower().endswith(".mp4")][:1]
    chart = getattr(flags, "comparison", "")
    outputs = parse_outputs(names, list_inputs(flags) + ([Path(chart)] if chart else []))
    for output in outputs:
        if output.kind == ".tif" and getattr(flags, "cross_fade", False):
            raise InputError(f"{output.path} would hold the DTPM, and a cross-fade has none. Leave out --cross-fade.")
        if flags.command == "export" and output.kind not in (".tif", ".png", ".glb", ".json"):
            raise InputError(f"{output.path} cannot hold heights. End it in .tif, .png or .glb.")
    if getattr(flags, "farm", "") == "slurm":
        parse_sbatch_options(flags.farm_options)
    return outputs


def _make_and_write(run: CommandRun) -> None:
    flags, exporting = run.flags, run.flags.command == "export"
    new_scene()
    if not exporting:
        set_quality(**run.get_options(PictureOptions))
    write_grid = COMMANDS[flags.command](run)
    if run.needs_scene:
        _finish_scene(run)
    check_writable(run.outputs)
    for output in run.outputs:
        if output.kind == ".tif" or (exporting and output.kind == ".png"):
            run.tell(write_grid(output.path))
        elif output.kind == ".blend":
            run.tell(save(output.path))
        elif output.kind == ".glb":
            run.tell(run.find_terrain().export_gltf(output.path, **run.get_options(GltfOptions)))
        elif output.kind == ".toml":
            run.tell(run.find_terrain().export_job(output.path))
    if rendered := [output for output in run.outputs if output.kind in RENDERED_KINDS and not exporting]:
        options = read_options(RenderOptions, flags)
        for report in render_outputs(rendered, options, partial(fingerprint_command, flags), get_progress()):
            run.tell(report)


def _finish_scene(run: CommandRun) -> None:
    """Apply the real data, the look, the camera and the flyover that any command may ask for."""
    flags = run.flags
    restyled = read_options(LookOptions, flags) != LookOptions()
    if restyled or any(getattr(flags, key, None) for key in REAL_DATA):
        shown = [Terrain(obj) for obj in find_by_role(bpy.context.scene, "terrain") if not obj.hide_render]
        active = bpy.context.view_layer.objects.active
        shown = (
            [Terrain(active)] if is_own_ground(active, getattr(flags, "collection", FitOptions.collection)) else shown
        )
        # The active one comes last, and so stays active.
        for terrain in sorted(shown, key=lambda each: each.object == active) or [run.find_terrain()]:
            if getattr(flags, "surroundings", None):
                run.tell(terrain.add_surroundings(flags.surroundings))
            if getattr(flags, "cover", None):
                run.tell(terrain.add_cover(flags.cover))
            if restyled:
                run.tell(terrain.apply_look(**run.get_options(LookOptions)))
            if getattr(flags, "drape", None):
                run.tell(terrain.drape_image(flags.drape, **run.get_options(DrapeOptions)))
    for flag, add, declared in (
        ("route", Terrain.add_route, RouteOptions),
        ("labels", Terrain.add_labels, LabelOptions),
    ):
        if given := getattr(flags, flag, None):
            run.tell(add(run.find_terrain(), list(map(str, given)), **run.get_options(declared)))
        elif changed := list_changed(read_options(declared, flags)):
            raise InputError(
                f"--{next(iter(changed)).replace('_', '-')} needs --{flag}. To change a scene's own, use redo --set."
            )
    if flags.camera:
        set_camera(flags.camera)
    # Last, so that it clears the ground as it is exaggerated and flooded.
    if flags.command == "flyover" or read_options(FlyoverOptions, flags) != FlyoverOptions():
        if flags.style == "film" and flags.frames:  # the lead-in and the hold count too
            make_time_for_film(bpy.context.scene, Terrain().object)
            stretch_timeline(flags.frames)
        run.tell(Terrain().flyover(**run.get_options(FlyoverOptions, shot=getattr(flags, "shot", True))))
    for work in run.after_camera:
        work()


def _write_examples(run: CommandRun) -> None:
    from ..core.raster.example_volcano import YEARS, add_voids, make_example_epochs
    from ..core.raster.reprojection import make_north_up_transform

    first, *others = make_example_epochs()
    for year, grid in zip(YEARS, [add_voids(first), *others], strict=True):
        dem = Dem(grid.z[::-1], make_north_up_transform(grid.lattice))
        for folder in [name for name in run.flags.output if not name.lower().endswith(".json")]:
            run.tell(dem.write(Path(folder, f"volcano_{year}.tif")))
