"""The command's flags, made from the declared options."""

import argparse
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from ..api.add_detail_options import DetailOptions
from ..api.apply_look_options import LookOptions
from ..api.drape_image_options import DrapeOptions
from ..api.fill_holes_options import FillOptions
from ..api.fit_options import FitOptions, TargetFileOptions
from ..api.flyover_options import FlyoverOptions
from ..api.import_terrain_options import ImportOptions, TerrainOptions
from ..api.morph_options import DateOptions, MorphOptions
from ..api.osm_options import OsmOptions
from ..api.set_quality_options import QualityOptions
from ..core.base.errors import InputError
from ..core.base.options import list_options, option
from ..core.io.options import FileOptions


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a like flag is added.
        super().__init__(allow_abbrev=False, **settings)
        # Otherwise argparse takes the value in `--bbox -72,-29,-71,-28` or `--nodata -3.4e38` for a flag.
        self._negative_number_matcher = re.compile(r"-[\d.]")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


@dataclass(frozen=True)
class FarmOptions:
    farm: str = option(
        "none", "Farm", "Where the frames are rendered", choices=(("none", "Here", ""), ("slurm", "Slurm", ""))
    )
    farm_options: str = option("", "Farm Options", "Passed to sbatch: --farm-options='--partition=gpu --mem=8G'")


def build_parser() -> argparse.ArgumentParser:
    return _build_parsers()[0]


def get_job_keys(command: str) -> dict[str, argparse.Action]:
    """A command's arguments, by the names that a job file has for them."""
    return {
        each.dest: each for each in _build_parsers()[1][command]._actions if each.dest not in ("help", "fingerprint")
    }


@cache
def _build_parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = _Parser(prog="terralapse", description="Animate real terrain in Blender.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *options: type) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        for declaration in options:
            _add_options(sub, declaration)
        if DrapeOptions in options:
            sub.add_argument("--drape", type=Path, metavar="IMAGE", help="a georeferenced picture to lay on the ground")
        return sub

    def scene(name: str, summary: str, *options: type) -> argparse.ArgumentParser:
        sub = command(name, summary, *options)
        _add_options(sub.add_argument_group("the look"), LookOptions)
        _add_options(sub.add_argument_group("a flyover"), FlyoverOptions)
        _add_output(sub.add_argument_group("the output"), required=name != "demo")
        return sub

    example = command("example", "Write three surveys of a generated volcano, to try the tools on.")
    example.add_argument("-o", "--output", action="append", required=True, metavar="FOLDER/")
    scene("demo", "Generate a volcano that slides and collapses, and write its video and .blend.")
    importing = scene("import", "Turn elevation files into terrain.", ImportOptions, DrapeOptions)
    importing.add_argument("files", nargs="+", type=Path, metavar="FILE", help="an elevation file, or several tiles")
    morph = scene("morph", "Animate how the ground moved between surveys.", DateOptions, MorphOptions, DrapeOptions)
    morph.add_argument("epochs", nargs="+", type=Path, metavar="EPOCH", help="two elevation files or more")
    reading = TerrainOptions, DrapeOptions
    fit = scene("fit", "Fit a terrain to targets.", FitOptions, TargetFileOptions, *reading)
    about = "a shapefile, GeoJSON, GPX or CSV with heights; may be given more than once"
    fit.add_argument("--targets", type=Path, action="append", default=[], metavar="FILE", help=about)
    osm = scene("osm", "Merge OpenStreetMap's roads, water and buildings with a terrain.", OsmOptions, *reading)
    about = "an .osm, .osm.gz, .osm.bz2, .osm.pbf or Overpass JSON"
    osm.add_argument("--osm", type=Path, required=True, metavar="FILE", help=about)
    tools = [
        fit,
        osm,
        scene("fill", "Close a terrain's holes with fractal patches.", FillOptions, *reading),
        scene("detail", "Make a terrain finer, with fractal detail.", DetailOptions, *reading),
        scene("look", "Give a terrain a look, an edge, water or a caption.", *reading),
        scene("flyover", "Add a camera that flies over a terrain.", *reading),
        scene("render", "Render a scene, or the frames of it that are still missing.", *reading),
        export := command("export", "Write a terrain's heights as a GeoTIFF or a 16-bit heightmap.", FileOptions),
    ]
    for tool in tools:
        tool.add_argument("files", nargs="+", type=Path, metavar="IN", help="a .blend, or elevation files")
    export.add_argument("-o", "--output", action="append", required=True, metavar="OUT", help="a .tif or a .png")
    export.add_argument(
        "--frame", type=_make_number_parser(int, 0, 1_000_000), metavar="N", help="(default: the .blend's own)"
    )
    export.add_argument("--fingerprint", help=argparse.SUPPRESS)
    run = command("run", "Carry out the steps and shots of a job file.")
    run.add_argument("job", type=Path, metavar="JOB.toml")
    run.add_argument("--check", action="store_true", help="only check the file")
    task = commands.add_parser("task")  # what a farm's scripts call
    task.add_argument("ticket", type=Path)
    task.add_argument("--part", type=int)
    return parser, dict(commands.choices)


def _add_output(group: argparse._ArgumentGroup, required: bool) -> None:
    about = "a .blend, .mp4, .gif, .webp, .png, .tif, or a folder/ for PNG frames; may be given more than once"
    group.add_argument("-o", "--output", action="append", required=required, metavar="OUT", help=about)
    group.add_argument(
        "--frames", type=_make_number_parser(int, 1, 1_000_000), metavar="N", help="the length of the animation"
    )
    group.add_argument("--frame-range", type=_parse_range, metavar="A-B", help="render only these frames, or this one")
    group.add_argument("--camera", metavar="NAME", help="one of the scene's, in place of the active one")
    group.add_argument(
        "--fps", type=_make_number_parser(float, 1, 240), metavar="N", help="frames a second (default: 24)"
    )
    group.add_argument("--size", type=_parse_size, metavar="WxH", help="in pixels (default: 1280x720)")
    group.add_argument(
        "--samples", type=_make_number_parser(int, 1, 65536), metavar="N", help="for each pixel (default: 8)"
    )
    group.add_argument("--fingerprint", help=argparse.SUPPRESS)  # from a job: what its .blend was made of
    for options in (QualityOptions, FarmOptions):
        _add_options(group, options)


def _add_options(parser: argparse._ActionsContainer, options: type) -> None:
    for each, about in list_options(options):
        if parser.get_default(each.name) is not None:  # shared with a group that came before
            continue
        terms: dict[str, Any] = {"default": each.default, "help": about.help.replace("%", "%%")}
        if isinstance(each.default, bool):
            terms["action"] = argparse.BooleanOptionalAction if each.default else "store_true"
        elif about.choices:
            terms["choices"] = [value for value, _, _ in about.choices]
        elif not isinstance(each.default, str):
            terms.update(
                type=_make_number_parser(type(each.default), about.least, about.most),
                metavar="M" if about.metres else "N",
            )
        if each.default and each.default is not True:
            terms["help"] += f" (default: {each.default})"
        parser.add_argument(f"--{each.name.replace('_', '-')}", **terms)


def _make_number_parser(kind: type, least: float | None, most: float | None) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text} is not a {'whole ' * (kind is int)}number") from None
        if not math.isfinite(value):
            raise argparse.ArgumentTypeError(f"{text} is not a number")
        if least is not None and not value >= least:
            raise argparse.ArgumentTypeError(f"{text} is less than {least:,}")
        if most is not None and not value <= most:
            raise argparse.ArgumentTypeError(f"{text} is more than {most:,}")
        return value

    return convert


def _parse_range(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)(?:(?:-|\.\.|:)(\d+))?", text)
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise argparse.ArgumentTypeError(f"{text} is not a frame, or a range such as 10-40")
    return int(match[1]), int(match[2] or match[1])


def _parse_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)[xX](\d+)", text)
    if not match or not all(4 <= int(side) <= 16384 for side in match.groups()):
        raise argparse.ArgumentTypeError(f"{text} is not a size such as 1280x720, with sides from 4 to 16384")
    return int(match[1]), int(match[2])
