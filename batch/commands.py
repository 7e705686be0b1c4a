"""What each command does, in a new and empty scene."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import bpy

from ..core.errors import InputError
from ..core.example import YEARS, example_epochs
from ..core.georef import Survey
from ..core.progress import Progress
from ..core.report import Report
from ..operators.jobs.dtpm import export_dtpm
from ..operators.jobs.exporting import export_terrain
from ..operators.jobs.importing import import_files
from ..operators.jobs.morphing import morph, split_dates
from ..operators.options import MorphOptions, TerrainOptions, read_options
from ..scene import render
from .outputs import Output, check_writable, parse_outputs

DEMO_VIDEO = "terralapse-demo.mp4"
DEMO_FRAMES = 60


def run(flags: Namespace, progress: Progress, say: Callable[[str], None]) -> None:
    outputs = _outputs(flags)
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    render.set_up_render(bpy.context.scene, flags.size, flags.samples)
    report = {"demo": _demo, "import": _import, "morph": _morph}[flags.command](flags, progress)
    for line in report.summary + [f"Note: {note}" for note in report.notes]:
        say(line)
    check_writable(outputs)
    for output in outputs:
        for line in _write(output, flags.command, progress):
            say(line)


def _outputs(flags: Namespace) -> list[Output]:
    names = flags.output or [DEMO_VIDEO]
    if flags.command == "demo" and not any(name.lower().endswith(".blend") for name in names):
        names += [str(Path(name).with_suffix(".blend")) for name in names if name.lower().endswith(".mp4")][:1]
    outputs = parse_outputs(names, getattr(flags, "files", []) + getattr(flags, "epochs", []))
    for output in outputs:
        if output.kind == ".tif" and getattr(flags, "method", None) == "cross-fade":
            raise InputError(f"{output.path} would hold the DTPM, and a cross-fade has none. Leave out --method.")
    return outputs


def _demo(flags: Namespace, progress: Progress) -> Report:
    progress(0, "Generating a volcano")
    surveys = [Survey(f"volcano_{year}", grid, None) for year, grid in zip(YEARS, example_epochs(), strict=True)]
    options = MorphOptions(end_frame=flags.frames or DEMO_FRAMES, easing="smooth")
    return morph(bpy.context, surveys, [""] * len(surveys), options, progress)


def _import(flags: Namespace, progress: Progress) -> Report:
    bpy.context.scene.frame_end = flags.frames or 1
    return import_files(bpy.context, flags.files, read_options(TerrainOptions, flags), progress)


def _morph(flags: Namespace, progress: Progress) -> Report:
    options = read_options(MorphOptions, flags)
    if flags.frames:
        if options.end_frame != MorphOptions.end_frame:
            raise InputError("--frames and --end-frame both set the end. Give one of them.")
        options = replace(options, end_frame=options.start_frame + flags.frames - 1)
    if len(flags.epochs) < 2:
        raise InputError(f"{flags.epochs[0].name} is the only epoch. A morph needs two files or more.")
    return morph(bpy.context, flags.epochs, split_dates(flags.dates, len(flags.epochs)), options, progress)


def _write(output: Output, command: str, progress: Progress) -> list[str]:
    scene, terrain = bpy.context.scene, bpy.context.view_layer.objects.active
    if output.kind == ".tif":
        done = (
            export_terrain(bpy.context, terrain, output.path)
            if command == "import"
            else export_dtpm(terrain, output.path)
        )
        return done.summary
    if output.kind == ".blend":
        render.save_blend(output.path)
    elif scene.camera is None:
        raise InputError(f"{output.path} cannot be rendered without a camera. Leave out --no-shot.")
    else:
        renderers = {".png": render.render_still, "frames": render.render_frames, ".mp4": render.render_video}
        renderers[output.kind](scene, output.path, progress)
    return [f"Wrote {output.path}"]
