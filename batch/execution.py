"""What all commands go through: checking the outputs, making the scene, and writing."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..api.arrays.dem import Dem
from ..api.common.quality_options import PictureOptions
from ..api.exports.gltf_options import GltfOptions
from ..api.scenes import new_scene, save, set_quality
from ..core.base.errors import InputError
from ..core.base.options import read_options
from ..core.base.progress import get_progress
from ..core.base.report import Report
from .commands import find_input_terrain, make_scene
from .fingerprint import fingerprint_command
from .outputs import RENDERED_KINDS, Output, check_writable, list_inputs, parse_outputs, write_report
from .render import render_outputs
from .render_options import RenderOptions
from .slurm import parse_sbatch_options, run_slurm_task
from .wildcards import expand_wildcards

DEMO_VIDEO = "terralapse-demo.mp4"


def run_command(flags: Namespace, say: Callable[[str], None]) -> Report:
    """Carry out any command but `run`, print its report with `say`, and return that report."""
    expand_wildcards(flags)
    outputs, reports = _list_outputs(flags), list[Report]()

    def tell(report: Report) -> None:
        reports.append(report)
        for line in str(report).splitlines():
            say(line)

    if flags.command == "task":
        tell(run_slurm_task(flags.ticket, flags.part, get_progress()))
    elif flags.command == "example":
        _write_examples(flags, tell)
    else:
        _make_and_write(flags, outputs, tell)
    report = sum(reports, Report())
    for output in [each for each in outputs if each.kind == ".json"]:
        say(str(write_report(output.path, flags.command, report)))
    if getattr(flags, "shot_report", None):
        write_report(flags.shot_report, flags.command, report)
    return report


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


def _make_and_write(flags: Namespace, outputs: list[Output], tell: Callable[[Report], None]) -> None:
    exporting = flags.command == "export"
    new_scene()
    if not exporting:
        set_quality(**vars(read_options(PictureOptions, flags)))
    write_grid = make_scene(flags, {each.kind for each in outputs}, tell)
    check_writable(outputs)
    for output in outputs:
        if output.kind == ".tif" or (exporting and output.kind == ".png"):
            tell(write_grid(output.path))
        elif output.kind == ".blend":
            tell(save(output.path))
        elif output.kind == ".glb":
            tell(find_input_terrain(flags).export_gltf(output.path, **vars(read_options(GltfOptions, flags))).report)
        elif output.kind == ".toml":
            tell(find_input_terrain(flags).export_job(output.path).report)
    if rendered := [output for output in outputs if output.kind in RENDERED_KINDS and not exporting]:
        options = read_options(RenderOptions, flags)
        for report in render_outputs(rendered, options, partial(fingerprint_command, flags), get_progress()):
            tell(report)


def _write_examples(flags: Namespace, tell: Callable[[Report], None]) -> None:
    from ..core.raster.example_volcano import YEARS, add_voids, make_example_epochs
    from ..core.raster.reprojection import make_north_up_transform

    first, *others = make_example_epochs()
    for year, grid in zip(YEARS, [add_voids(first), *others], strict=True):
        dem = Dem(grid.z[::-1], make_north_up_transform(grid.lattice))
        for folder in [name for name in flags.output if not name.lower().endswith(".json")]:
            tell(dem.write(Path(folder, f"volcano_{year}.tif")))
