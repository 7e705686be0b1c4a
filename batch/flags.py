"""The command's flags, made from the declared options."""

import argparse
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NoReturn

from ..api.common.quality_options import PictureOptions
from ..api.common.tool import Stage, Tool
from ..api.exports.gltf_options import GltfOptions
from ..api.steps.redo_options import RedoOptions
from ..api.tools.catalogue import TOOLS
from ..api.tools.import_terrain.options import TerrainOptions
from ..core.base.errors import InputError
from ..core.base.options import OptionInfo, list_options
from ..core.io.options import FileOptions
from .render_options import RenderOptions, parse_frame_range

# The flags that name files, with what each tool's record says of them; and those that may name a file or an object.
FILE_FLAGS = {tool.file_flag: tool.files for tool in TOOLS.values() if tool.files}
FILE_OPTIONS = sorted({name for tool in TOOLS.values() for name in tool.file_options})
_TIMELINE = OptionInfo("", "", parse=parse_frame_range)


class _TurnOn(argparse.Action):
    """Stores a value and turns on its switch, if nothing else could tell that the value was given."""

    def __call__(self, parser: Any, flags: argparse.Namespace, value: Any, name: str | None = None) -> None:
        setattr(flags, self.dest, value)
        if value == self.default and getattr(flags, self.const) == "keep":
            setattr(flags, self.const, "on")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a like flag is added.
        super().__init__(allow_abbrev=False, **settings)
        # Otherwise argparse takes the value in `--bbox -72,-29,-71,-28` or `--nodata -3.4e38` for a flag.
        self._negative_number_matcher = re.compile(r"-[\d.]")

    def error(self, message: str) -> NoReturn:
        if mistyped := re.search(r"unrecognized arguments:.*? (--\w*_[\w-]*)", message):
            message += f". Flags have hyphens: {mistyped[1].replace('_', '-')}"
        raise InputError(f"{message}. See `{self.prog} --help`.")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command."""
    return _build_parsers()[0]


def get_job_keys(command: str) -> dict[str, argparse.Action]:
    """Return a command's arguments, by the keys that a job file has for them."""
    return {
        each.dest: each
        for each in _build_parsers()[1][command]._actions
        if each.dest not in ("help", "fingerprint", "shot_report")
    }


@cache
def _build_parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = _Parser(prog="terralapse", description="Animate real terrain in Blender.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add_command(name: str, summary: str, *options: type) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        for declaration in options:
            _add_options(sub, declaration)
        return sub

    def add_scene_command(name: str, summary: str, *options: type) -> argparse.ArgumentParser:
        sub = add_command(name, summary, *options)
        for each in [each for each in TOOLS.values() if not each.shapes_ground]:
            group = sub.add_argument_group(each.label.lower())
            _add_files(group, each)
            _add_options(group, each.flags or each.options)
        _add_output(sub.add_argument_group("the output"), required=name != "demo")
        return sub

    example = add_command("example", "Write three surveys of a generated volcano, to try the tools on.")
    example.add_argument("-o", "--output", action="append", required=True, metavar="FOLDER/")
    add_scene_command("demo", "Generate a volcano that slides and collapses, and write a short film and its .blend.")
    reading = []
    for tool in [each for each in TOOLS.values() if each.command]:
        own = [tool.flags or tool.options] if tool.shapes_ground else []
        sub = add_scene_command(
            tool.name, tool.command, *own, *([] if tool.stage == Stage.SOURCE else [TerrainOptions])
        )
        if tool.argument:
            about = next(info.help for each, info in list_options(tool.options) if each.name == tool.argument)
            sub.add_argument(tool.argument, metavar=tool.argument.upper(), help=about)
        elif tool.stage == Stage.SOURCE and tool.files:
            sub.add_argument(tool.file_flag, nargs="+", type=Path, metavar=tool.file_flag.upper(), help=tool.files.help)
        else:
            reading.append(sub)
            if tool.shapes_ground:
                _add_files(sub, tool)
    reading += [
        add_scene_command("render", "Render a scene, or the frames of it that are still missing.", TerrainOptions),
        export := add_command(
            "export", "Write a terrain's heights as a GeoTIFF, a 16-bit heightmap or glTF.", FileOptions, GltfOptions
        ),
    ]
    redo = add_scene_command("redo", "Change a terrain's steps, and redo those after them.", RedoOptions)
    redo.add_argument("files", nargs=1, type=Path, metavar="IN.blend", help="a scene that Terralapse has made")
    about = "such as fill.seed=2 or morph.epochs=a.tif,b.tif; may be given more than once"
    redo.add_argument("--set", action="append", default=[], metavar="STEP.OPTION=VALUE", help=about)
    for sub in reading:
        sub.add_argument("files", nargs="+", type=Path, metavar="IN", help="a .blend, or elevation files")
    export.add_argument(
        "-o", "--output", action="append", required=True, metavar="OUT", help="a .tif, .png, .glb or .json"
    )
    export.add_argument("--frame", type=_make_frame_parser(0), metavar="N", help="(default: the .blend's own)")
    export.add_argument("--fingerprint", help=argparse.SUPPRESS)
    run = add_command("run", "Carry out the steps and shots of a job file.")
    run.add_argument("job", type=Path, metavar="JOB.toml")
    run.add_argument("-o", "--output", action="append", default=[], metavar="REPORT.json", help="the report")
    run.add_argument("--check", action="store_true", help="only check the file")
    task = commands.add_parser("task")  # what a farm's scripts call
    task.add_argument("ticket", type=Path)
    task.add_argument("--part", type=int)
    commands.add_parser("worker").add_argument("folder", type=Path)  # what a window starts
    return parser, dict(commands.choices)


def _add_files(parser: argparse._ActionsContainer, tool: Tool) -> None:
    if files := tool.files:
        about = f"{files.help}; or auto, to fetch one" if files.can_be_fetched else files.help
        terms: Any = {"required": True} if files.is_single else {"action": "append", "default": []}
        about += "" if files.is_single else ". May be repeated"
        parser.add_argument(f"--{tool.file_flag}", type=Path, metavar="FILE", help=about, **terms)


def _add_output(group: argparse._ArgumentGroup, required: bool) -> None:
    about = "a .blend, .mp4, .gif, .webp, .png, .glb, .tif, .json, .toml, or a folder/ for PNG frames; may be repeated"
    group.add_argument("-o", "--output", action="append", required=required, metavar="OUT", help=about)
    group.add_argument("--frames", type=_make_frame_parser(1), metavar="N", help="the length of the animation")
    about = "the scene's first and last frame. Unlike --frames, it moves no keyframes"
    group.add_argument("--timeline", type=partial(_parse_value, str, _TIMELINE), metavar="A-B", help=about)
    about = "the frame whose ground the tools work on (default: the current one)"
    group.add_argument("--frame", type=_make_frame_parser(0), metavar="N", help=about)
    group.add_argument("--camera", metavar="NAME", help="one of the scene's, in place of the active one")
    group.add_argument("--fingerprint", help=argparse.SUPPRESS)  # from a job: what its .blend was made of
    group.add_argument("--shot-report", type=Path, help=argparse.SUPPRESS)  # from a job: where it wants the report
    for options in (PictureOptions, RenderOptions, GltfOptions):
        _add_options(group, options)


def _add_options(parser: argparse._ActionsContainer, options: type) -> None:
    for each, info in list_options(options):
        if parser.get_default(each.name) is not None:  # shared with a group that came before
            continue
        terms: dict[str, Any] = {"default": each.default, "help": info.help.replace("%", "%%")}
        if isinstance(each.default, bool):
            terms["action"] = argparse.BooleanOptionalAction if each.default else "store_true"
        elif info.choices:
            terms["choices"] = [value for value, _, _ in info.choices]
        else:
            terms["type"] = partial(_parse_value, type(each.default), info)
            terms["metavar"] = None if isinstance(each.default, str) else "M" if info.metres else "N"
        if info.turns_on:
            terms |= {"action": _TurnOn, "const": info.turns_on}
        if each.default and each.default is not True:
            terms["help"] += f" (default: {each.default})"
        parser.add_argument(f"--{each.name.replace('_', '-')}", **terms)


def _make_frame_parser(least: int) -> Callable[[str], int]:
    return partial(_parse_value, int, OptionInfo("", "", least, 1_000_000))


def _parse_value(kind: type, info: OptionInfo, text: str) -> Any:
    """Return a flag's text as a value of its kind, once its declaration has checked it."""
    try:
        value = kind(text)
        if kind is not str:
            info.check_number(value, text)
        elif info.parse and text:
            info.parse(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text} is not a {'whole number' if kind is int else 'number'}") from None
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return value
