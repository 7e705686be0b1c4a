"""The command's flags, made from the declared options."""

import argparse
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from ..core.errors import InputError
from ..core.file_options import FileOptions
from ..core.options import declared
from ..operators.options import (
    DateOptions,
    DetailOptions,
    DrapeOptions,
    FillOptions,
    FitOptions,
    ImportOptions,
    MorphOptions,
    TargetFileOptions,
    TerrainOptions,
)

SIZE, SAMPLES = (1280, 720), 8  # for a new scene; a .blend keeps its own


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a like flag is added.
        super().__init__(allow_abbrev=False, **settings)
        # Otherwise argparse takes the value in `--bbox -72,-29,-71,-28` or `--nodata -3.4e38` for a flag.
        self._negative_number_matcher = re.compile(r"-[\d.]")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="terralapse", description="Animate real terrain in Blender.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *options: type) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        _add_output(sub, demo=name == "demo")
        for declaration in options:
            _add_options(sub, declaration)
        if DrapeOptions in options:
            sub.add_argument("--drape", type=Path, metavar="IMAGE", help="a georeferenced picture to lay on the ground")
        return sub

    command("demo", "Generate a volcano that slides and collapses, and write its video and .blend.")
    importing = command("import", "Turn elevation files into terrain.", ImportOptions, DrapeOptions)
    importing.add_argument("files", nargs="+", type=Path, metavar="FILE", help="an elevation file, or several tiles")
    morph = command("morph", "Animate how the ground moved between surveys.", DateOptions, MorphOptions, DrapeOptions)
    morph.add_argument("epochs", nargs="+", type=Path, metavar="EPOCH", help="two elevation files or more")
    fit = command("fit", "Fit a terrain to targets.", FitOptions, TargetFileOptions, TerrainOptions, DrapeOptions)
    about = "a shapefile, GeoJSON, GPX or CSV with heights; may be given more than once"
    fit.add_argument("--targets", type=Path, action="append", default=[], metavar="FILE", help=about)
    for tool in (
        fit,
        command("fill", "Close a terrain's holes with fractal patches.", FillOptions, TerrainOptions, DrapeOptions),
        command("detail", "Make a terrain finer, with fractal detail.", DetailOptions, TerrainOptions, DrapeOptions),
    ):
        tool.add_argument("files", nargs="+", type=Path, metavar="IN", help="a .blend, or elevation files")
    summary = "Write a terrain's heights as a GeoTIFF or a 16-bit heightmap."
    export = commands.add_parser("export", help=summary, description=summary)
    export.add_argument("files", nargs="+", type=Path, metavar="IN", help="a .blend, or elevation files")
    export.add_argument("-o", "--output", action="append", required=True, metavar="OUT", help="a .tif or a .png")
    export.add_argument("--frame", type=_number(int, 0, 1_000_000), metavar="N", help="(default: the .blend's own)")
    _add_options(export, FileOptions)
    return parser


def _add_output(parser: argparse.ArgumentParser, demo: bool) -> None:
    size, samples = ((640, 360), 6) if demo else (None, None)
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        required=not demo,
        metavar="OUT",
        help="a .blend, .mp4, .png, .tif, or a folder/ for PNG frames; may be given more than once",
    )
    parser.add_argument("--frames", type=_number(int, 1, 1_000_000), metavar="N", help="the length of the animation")
    wide, high = size or SIZE
    parser.add_argument("--size", type=_size, default=size, metavar="WxH", help=f"in pixels (default: {wide}x{high})")
    about = f"for each pixel (default: {samples or SAMPLES})"
    parser.add_argument("--samples", type=_number(int, 1, 65536), default=samples, metavar="N", help=about)


def _add_options(parser: argparse.ArgumentParser, options: type) -> None:
    for each, about in declared(options):
        if parser.get_default(each.name) is not None:  # shared with a group that came before
            continue
        terms: dict[str, Any] = {"default": each.default, "help": about.help.replace("%", "%%")}
        if isinstance(each.default, bool):
            terms["action"] = argparse.BooleanOptionalAction if each.default else "store_true"
        elif about.choices:
            terms["choices"] = [value for value, _, _ in about.choices]
        elif not isinstance(each.default, str):
            terms.update(
                type=_number(type(each.default), about.least, about.most), metavar="M" if about.metres else "N"
            )
        if each.default and each.default is not True:
            terms["help"] += f" (default: {each.default})"
        parser.add_argument(f"--{each.name.replace('_', '-')}", **terms)


def _number(kind: type, least: float | None, most: float | None) -> Callable[[str], float]:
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


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)[xX](\d+)", text)
    if not match or not all(4 <= int(side) <= 16384 for side in match.groups()):
        raise argparse.ArgumentTypeError(f"{text} is not a size such as 1280x720, with sides from 4 to 16384")
    return int(match[1]), int(match[2])
