"""What each command does, in a new and empty scene."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import bpy

from ..core.errors import InputError
from ..core.example import YEARS, example_epochs, with_voids
from ..core.georef import Survey
from ..core.options import read_options
from ..core.progress import Progress
from ..core.report import Report
from ..core.steps import finished
from ..operators.jobs.draping import drape
from ..operators.jobs.dressing import dress
from ..operators.jobs.dtpm import export_dtpm
from ..operators.jobs.exporting import export_survey
from ..operators.jobs.flying import fly_over
from ..operators.jobs.importing import add_terrains, read_terrains
from ..operators.jobs.morphing import example, morph, split_dates
from ..operators.jobs.terrains import terrain_in
from ..operators.options import DrapeOptions, FlyoverOptions, ImportOptions, LookOptions, MorphOptions
from ..scene import render
from ..scene.objects import with_role
from ..scene.quality import adjust_render, set_quality
from ..scene.shot import use_camera
from . import slurm, tools
from .outputs import Made, Output, check_writable, inputs_of, parse_outputs, wants_a_scene
from .pictures import write_pictures
from .sources import adjust

DEMO_VIDEO = "terralapse-demo.mp4"
DEMO_FRAMES, DEMO_SIZE, DEMO_SAMPLES = 60, (640, 360), 6


def run(flags: Namespace, progress: Progress, say: Callable[[str], None]) -> None:
    def tell(report: Report) -> None:
        for line in report.summary + [f"Note: {note}" for note in report.notes]:
            say(line)

    if flags.command == "task":
        return tell(slurm.work(flags.ticket, flags.part, progress))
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
            tell(Report([f"Wrote {output.path}"], render.save_blend(output.path)))
    pictures = [output for output in outputs if output.kind not in (".tif", ".blend") and flags.command != "export"]
    for report in write_pictures(pictures, flags, progress) if pictures else []:
        tell(report)


def _set_up(scene: bpy.types.Scene, flags: Namespace) -> None:
    set_quality(scene, "good", "keep")
    adjust(scene, flags)
    scene.render.filepath = "//frames/"  # for render farms that take the .blend as it is


def _finish_scene(flags: Namespace, progress: Progress) -> Report:
    report, context = Report([]), bpy.context
    look, shown = (
        read_options(LookOptions, flags),
        [each for each in with_role(context.scene, "terrain") if not each.hide_render],
    )
    picture = getattr(flags, "drape", None)
    for terrain in (shown or [terrain_in(context, flags.files[0].name)]) if picture or look != LookOptions() else []:
        report += dress(context, terrain, look) if look != LookOptions() else Report([])
        report += (
            drape(context, terrain, picture, read_options(DrapeOptions, flags), progress) if picture else Report([])
        )
    if flags.camera:
        use_camera(context.scene, flags.camera)
    # Last, so that it clears the ground as it is exaggerated and flooded.
    if flags.command == "flyover" or read_options(FlyoverOptions, flags) != FlyoverOptions():
        terrain = terrain_in(context, "The scene")
        report += fly_over(
            context, terrain, read_options(FlyoverOptions, flags), getattr(flags, "shot", True), progress
        )
    return report


def _outputs(flags: Namespace) -> list[Output]:
    names = flags.output = flags.output or [DEMO_VIDEO]
    if flags.command == "demo" and not any(name.lower().endswith(".blend") for name in names):
        names += [str(Path(name).with_suffix(".blend")) for name in names if name.lower().endswith(".mp4")][:1]
    outputs = parse_outputs(
        names, inputs_of(flags) + [Path(name) for name in [getattr(flags, "comparison", "")] if name]
    )
    for output in outputs:
        if output.kind == ".tif" and getattr(flags, "cross_fade", False):
            raise InputError(f"{output.path} would hold the DTPM, and a cross-fade has none. Leave out --cross-fade.")
        if flags.command == "export" and output.kind not in (".tif", ".png"):
            raise InputError(f"{output.path} cannot hold heights. End it in .tif or .png.")
    if getattr(flags, "farm", "") == "slurm":
        slurm.check(flags.farm_options)
    return outputs


def _write_examples(folders: list[str]) -> Report:
    report, (first, *others) = Report([]), example_epochs()
    for year, grid in zip(YEARS, [with_voids(first), *others], strict=True):
        for folder in folders:
            report += export_survey(Survey(f"{year}", grid, None), Path(folder, f"volcano_{year}.tif"))
    return report


def _demo(flags: Namespace, progress: Progress) -> Made:
    if flags.quality == "keep":
        adjust_render(bpy.context.scene, flags.size or DEMO_SIZE, flags.samples or DEMO_SAMPLES)
    options = MorphOptions(end_frame=flags.frames or DEMO_FRAMES, easing="smooth")
    return Made(finished(example(bpy.context, options, progress)), _write_dtpm)


def _import(flags: Namespace, progress: Progress) -> Made:
    bpy.context.scene.frame_end = flags.frames or 1
    options, kinds = read_options(ImportOptions, flags), [output.kind for output in _outputs(flags)]
    ready, report = finished(read_terrains(bpy.context.scene, flags.files, options, progress))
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
    return Made(finished(morph(bpy.context, flags.epochs, dates, options, progress)), _write_dtpm)


def _write_dtpm(path: Path) -> Report:
    return export_dtpm(bpy.context.view_layer.objects.active, path)


COMMANDS = {
    "demo": _demo,
    "import": _import,
    "morph": _morph,
    "fill": tools.fill,
    "detail": tools.detail,
    "fit": tools.fit,
    "osm": tools.osm,
    "look": tools.as_it_is,
    "flyover": tools.as_it_is,
    "render": tools.as_it_is,
    "export": tools.export,
}
