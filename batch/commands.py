"""What each command does, in a new and empty scene."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import bpy

from ..api.apply_look import apply_look
from ..api.apply_look_options import LookOptions
from ..api.common.terrain_objects import find_terrain
from ..api.drape_image import drape_image
from ..api.drape_image_options import DrapeOptions
from ..api.export_dtpm import export_dtpm
from ..api.export_terrain import export_survey
from ..api.flyover import add_flyover
from ..api.flyover_options import FlyoverOptions
from ..api.import_terrain import add_terrains, read_terrains
from ..api.import_terrain_options import ImportOptions
from ..api.morph import morph, morph_example, split_dates
from ..api.morph_options import MorphOptions
from ..core.base.errors import InputError
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import run_to_end
from ..core.raster.example_volcano import YEARS, add_voids, make_example_epochs
from ..core.raster.survey import Survey
from ..scene.data.objects import find_by_role
from ..scene.shot.camera import use_camera
from ..scene.shot.quality import adjust_render, apply_preset
from ..scene.shot.rendering import save_blend
from .outputs import Made, Output, check_writable, list_inputs, parse_outputs, wants_a_scene
from .render import write_pictures
from .slurm import parse_sbatch_options, run_slurm_task
from .sources import adjust
from .tools import as_it_is, detail, export, fill, osm, run_fit

DEMO_VIDEO = "terralapse-demo.mp4"
DEMO_FRAMES, DEMO_SIZE, DEMO_SAMPLES = 60, (640, 360), 6


def run(flags: Namespace, progress: Progress, say: Callable[[str], None]) -> None:
    def tell(report: Report) -> None:
        for line in report.summary + [f"Note: {note}" for note in report.notes]:
            say(line)

    if flags.command == "task":
        return tell(run_slurm_task(flags.ticket, flags.part, progress))
    if flags.command == "example":
        return tell(_write_examples(flags.output))
    outputs = _outputs(flags)
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    if flags.command != "export":
        _set_up(bpy.context.scene, flags)
    made = COMMANDS[flags.command](flags, progress)
    tell(made.report)
    if flags.command != "export" and wants_a_scene(flags):
        tell(_finish_scene(flags, progress))
    check_writable(outputs)
    for output in outputs:
        if output.kind == ".tif" or flags.command == "export":
            tell(made.write_grid(output.path))
        elif output.kind == ".blend":
            tell(Report([f"Wrote {output.path}"], save_blend(output.path)))
    pictures = [output for output in outputs if output.kind not in (".tif", ".blend") and flags.command != "export"]
    for report in write_pictures(pictures, flags, progress) if pictures else []:
        tell(report)


def _set_up(scene: bpy.types.Scene, flags: Namespace) -> None:
    apply_preset(scene, "good", "keep")
    adjust(scene, flags)
    scene.render.filepath = "//frames/"  # for render farms that take the .blend as it is


def _finish_scene(flags: Namespace, progress: Progress) -> Report:
    report, context = Report([]), bpy.context
    look, shown = (
        read_options(LookOptions, flags),
        [each for each in find_by_role(context.scene, "terrain") if not each.hide_render],
    )
    picture = getattr(flags, "drape", None)
    for terrain in (shown or [find_terrain(context, flags.files[0].name)]) if picture or look != LookOptions() else []:
        report += apply_look(context, terrain, look) if look != LookOptions() else Report([])
        report += (
            drape_image(context, terrain, picture, read_options(DrapeOptions, flags), progress)
            if picture
            else Report([])
        )
    if flags.camera:
        use_camera(context.scene, flags.camera)
    # Last, so that it clears the ground as it is exaggerated and flooded.
    if flags.command == "flyover" or read_options(FlyoverOptions, flags) != FlyoverOptions():
        terrain = find_terrain(context, "The scene")
        report += add_flyover(
            context, terrain, read_options(FlyoverOptions, flags), getattr(flags, "shot", True), progress
        )
    return report


def _outputs(flags: Namespace) -> list[Output]:
    names = flags.output = flags.output or [DEMO_VIDEO]
    if flags.command == "demo" and not any(name.lower().endswith(".blend") for name in names):
        names += [str(Path(name).with_suffix(".blend")) for name in names if name.lower().endswith(".mp4")][:1]
    outputs = parse_outputs(
        names, list_inputs(flags) + [Path(name) for name in [getattr(flags, "comparison", "")] if name]
    )
    for output in outputs:
        if output.kind == ".tif" and getattr(flags, "cross_fade", False):
            raise InputError(f"{output.path} would hold the DTPM, and a cross-fade has none. Leave out --cross-fade.")
        if flags.command == "export" and output.kind not in (".tif", ".png"):
            raise InputError(f"{output.path} cannot hold heights. End it in .tif or .png.")
    if getattr(flags, "farm", "") == "slurm":
        parse_sbatch_options(flags.farm_options)
    return outputs


def _write_examples(folders: list[str]) -> Report:
    report, (first, *others) = Report([]), make_example_epochs()
    for year, grid in zip(YEARS, [add_voids(first), *others], strict=True):
        for folder in folders:
            report += export_survey(Survey(f"{year}", grid, None), Path(folder, f"volcano_{year}.tif"))
    return report


def _demo(flags: Namespace, progress: Progress) -> Made:
    if flags.quality == "keep":
        adjust_render(bpy.context.scene, flags.size or DEMO_SIZE, flags.samples or DEMO_SAMPLES)
    options = MorphOptions(end_frame=flags.frames or DEMO_FRAMES, easing="smooth")
    return Made(run_to_end(morph_example(bpy.context, options, progress)), _write_dtpm)


def _import(flags: Namespace, progress: Progress) -> Made:
    bpy.context.scene.frame_end = flags.frames or 1
    options, kinds = read_options(ImportOptions, flags), [output.kind for output in _outputs(flags)]
    ready, report = run_to_end(read_terrains(bpy.context.scene, flags.files, options, progress))
    if ".tif" in kinds and len(ready) > 1:
        raise InputError(
            f"{ready[1][0].name} is a second terrain, and a .tif holds one. If they are tiles, add --tiles join."
        )
    if wants_a_scene(flags):
        add_terrains(bpy.context, ready, options.shot)
    return Made(report, partial(export_survey, ready[0][0]))


def _morph(flags: Namespace, progress: Progress) -> Made:
    options = read_options(MorphOptions, flags)
    if flags.frames:
        if options.end_frame != MorphOptions.end_frame:
            raise InputError("--frames and --end-frame both set the end. Give one of them.")
        options = replace(options, end_frame=options.start_frame + flags.frames - 1)
    if len(flags.epochs) < 2:
        raise InputError(f"{flags.epochs[0].name} is the only epoch. A morph needs two files or more.")
    dates = split_dates(flags.dates, len(flags.epochs))
    return Made(run_to_end(morph(bpy.context, flags.epochs, dates, options, progress)), _write_dtpm)


def _write_dtpm(path: Path) -> Report:
    return export_dtpm(bpy.context.view_layer.objects.active, path)


COMMANDS = {
    "demo": _demo,
    "import": _import,
    "morph": _morph,
    "fill": fill,
    "detail": detail,
    "fit": run_fit,
    "osm": osm,
    "look": as_it_is,
    "flyover": as_it_is,
    "render": as_it_is,
    "export": export,
}
