"""What each command does, in a new and empty scene."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import bpy

from ..core.errors import InputError
from ..core.example import YEARS, example_epochs
from ..core.georef import Survey
from ..core.options import read_options
from ..core.progress import Progress
from ..core.report import Report
from ..operators.jobs.draping import drape
from ..operators.jobs.dtpm import export_dtpm
from ..operators.jobs.exporting import export_survey
from ..operators.jobs.importing import add_terrains, read_terrains
from ..operators.jobs.morphing import morph, split_dates
from ..operators.options import DrapeOptions, ImportOptions, MorphOptions
from ..scene import render
from ..scene.objects import with_role
from . import tools
from .flags import SAMPLES, SIZE
from .outputs import Made, Output, check_writable, parse_outputs, wants_a_scene

DEMO_VIDEO = "terralapse-demo.mp4"
DEMO_FRAMES = 60


def run(flags: Namespace, progress: Progress, say: Callable[[str], None]) -> None:
    def tell(report: Report) -> None:
        for line in report.summary + [f"Note: {note}" for note in report.notes]:
            say(line)

    outputs = _outputs(flags)
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    if flags.command != "export":
        render.set_up_render(bpy.context.scene, flags.size or SIZE, flags.samples or SAMPLES)
    commands = {"demo": _demo, "import": _import, "morph": _morph, "fit": tools.fit}
    made = {**commands, "fill": tools.fill, "detail": tools.detail, "export": tools.export}[flags.command](
        flags, progress
    )
    tell(made.report)
    for terrain in with_role(bpy.context.scene, "terrain") if getattr(flags, "drape", None) else []:
        tell(drape(bpy.context, terrain, flags.drape, read_options(DrapeOptions, flags), progress))
    check_writable(outputs)
    for output in outputs:
        is_grid = output.kind == ".tif" or flags.command == "export"
        tell(made.write_grid(output.path) if is_grid else _write_scene(output, progress))


def _outputs(flags: Namespace) -> list[Output]:
    names = flags.output or [DEMO_VIDEO]
    if flags.command == "demo" and not any(name.lower().endswith(".blend") for name in names):
        names += [str(Path(name).with_suffix(".blend")) for name in names if name.lower().endswith(".mp4")][:1]
    inputs = [
        *getattr(flags, "files", []),
        *getattr(flags, "epochs", []),
        *getattr(flags, "targets", []),
        getattr(flags, "drape", None),
    ]
    inputs += [Path(name) for name in (getattr(flags, "survey", ""), getattr(flags, "comparison", "")) if name]
    outputs = parse_outputs(names, [path for path in inputs if path])
    for output in outputs:
        if output.kind == ".tif" and getattr(flags, "cross_fade", False):
            raise InputError(f"{output.path} would hold the DTPM, and a cross-fade has none. Leave out --cross-fade.")
        if flags.command == "export" and output.kind not in (".tif", ".png"):
            raise InputError(f"{output.path} cannot hold heights. End it in .tif or .png.")
    return outputs


def _demo(flags: Namespace, progress: Progress) -> Made:
    progress(0, "Generating a volcano")
    surveys = [Survey(f"volcano_{year}", grid, None) for year, grid in zip(YEARS, example_epochs(), strict=True)]
    options = MorphOptions(end_frame=flags.frames or DEMO_FRAMES, easing="smooth")
    return Made(morph(bpy.context, surveys, [""] * len(surveys), options, progress), _write_dtpm)


def _import(flags: Namespace, progress: Progress) -> Made:
    bpy.context.scene.frame_end = flags.frames or 1
    options, kinds = read_options(ImportOptions, flags), [output.kind for output in _outputs(flags)]
    ready, report = read_terrains(bpy.context.scene, flags.files, options, progress)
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
    return Made(morph(bpy.context, flags.epochs, dates, options, progress), _write_dtpm)


def _write_dtpm(path: Path) -> Report:
    return export_dtpm(bpy.context.view_layer.objects.active, path)


def _write_scene(output: Output, progress: Progress) -> Report:
    scene = bpy.context.scene
    if output.kind == ".blend":
        render.save_blend(output.path)
    elif scene.camera is None:
        raise InputError(f"{output.path} cannot be rendered without a camera. Leave out --no-shot.")
    else:
        renderers = {".png": render.render_still, "frames": render.render_frames, ".mp4": render.render_video}
        renderers[output.kind](scene, output.path, progress)
    return Report([f"Wrote {output.path}"])
