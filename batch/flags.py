"""The command's flags, made from the declared options."""

import argparse
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NoReturn

from ..api.add_detail_options import DetailOptions
from ..api.apply_look_options import LookOptions
from ..api.crop_options import CropOptions
from ..api.drape_image_options import DrapeOptions
from ..api.export_gltf_options import GltfOptions
from ..api.fill_holes_options import FillOptions
from ..api.fit_options import FitOptions, TargetFileOptions
from ..api.flyover_options import FlyoverOptions
from ..api.import_terrain_options import ImportOptions, TerrainOptions
from ..api.labels_options import LabelOptions
from ..api.morph_options import DateOptions, MorphOptions
from ..api.osm_options import OsmOptions
from ..api.place_options import PlaceOptions
from ..api.redo_options import RedoOptions
from ..api.route_options import RouteOptions
from ..api.set_quality_options import PictureOptions
from ..core.base.errors import InputError
from ..core.base.options import OptionInfo, list_options
from ..core.io.options import FileOptions
from .render_options import RenderOptions

REAL_DATA = {
    "surroundings": "a DEM of the land around the terrain",
    "cover": "a map of land cover: ESA WorldCover, NLCD or CORINE",
    "drape": "a georeferenced picture to lay on the ground: a tile, an inset, or that of an epoch",
}
ANNOTATIONS = {
    "route": "a GPX, KML, GeoJSON or CSV with a route or areas to draw, or the name of a curve",
    "labels": "a GPX, KML, GeoJSON or CSV of named points, or an OpenStreetMap extract",
}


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
        if DrapeOptions in options:
            for flag, about in REAL_DATA.items():
                about += "; or auto, to fetch one. May be repeated"
                sub.add_argument(f"--{flag}", type=Path, action="append", default=[], metavar="FILE", help=about)
        return sub

    def add_scene_command(name: str, summary: str, *options: type) -> argparse.ArgumentParser:
        sub = add_command(name, summary, *options)
        _add_options(sub.add_argument_group("the look"), LookOptions)
        group = sub.add_argument_group("a route and labels")
        for (flag, about), declaration in zip(ANNOTATIONS.items(), (RouteOptions, LabelOptions), strict=True):
            group.add_argument(
                f"--{flag}", type=Path, action="append", default=[], metavar="FILE", help=f"{about}. May be repeated"
            )
            _add_options(group, declaration)
        _add_options(sub.add_argument_group("a flyover"), FlyoverOptions)
        _add_output(sub.add_argument_group("the output"), required=name != "demo")
        return sub

    example = add_command("example", "Write three surveys of a generated volcano, to try the tools on.")
    example.add_argument("-o", "--output", action="append", required=True, metavar="FOLDER/")
    add_scene_command("demo", "Generate a volcano that slides and collapses, and write a short film and its .blend.")
    importing = add_scene_command("import", "Turn elevation files into terrain.", ImportOptions, DrapeOptions)
    importing.add_argument("files", nargs="+", type=Path, metavar="FILE", help="an elevation file, or several tiles")
    morph = add_scene_command(
        "morph", "Animate how the ground moved between surveys.", DateOptions, MorphOptions, DrapeOptions
    )
    morph.add_argument(
        "epochs",
        nargs="+",
        type=Path,
        metavar="EPOCH",
        help="elevation files of several dates, or one file that holds them",
    )
    place = add_scene_command("place", "Fetch any place on Earth as a finished shot.", PlaceOptions, DrapeOptions)
    place.add_argument("location", metavar="LAT,LON", help="a latitude and a longitude, or a link to a map")
    reading = TerrainOptions, DrapeOptions
    fit = add_scene_command("fit", "Fit a terrain to targets.", FitOptions, TargetFileOptions, *reading)
    about = "a shapefile, GeoJSON, GPX or CSV with heights; may be given more than once"
    fit.add_argument("--targets", type=Path, action="append", default=[], metavar="FILE", help=about)
    osm = add_scene_command(
        "osm", "Merge OpenStreetMap's roads, water and buildings with a terrain.", OsmOptions, *reading
    )
    about = "an .osm, .osm.gz, .osm.bz2, .osm.pbf or Overpass JSON"
    osm.add_argument("--osm", type=Path, required=True, metavar="FILE", help=about)
    tools = [
        fit,
        osm,
        add_scene_command("fill", "Close a terrain's holes with fractal patches.", FillOptions, *reading),
        add_scene_command("detail", "Make a terrain finer, with fractal detail.", DetailOptions, *reading),
        add_scene_command("crop", "Cut a terrain to a circle or an outline.", CropOptions, *reading),
        add_scene_command("look", "Give a terrain a look, an edge, water or a caption.", *reading),
        add_scene_command("flyover", "Add a camera that flies over a terrain.", *reading),
        add_scene_command("render", "Render a scene, or the frames of it that are still missing.", *reading),
        export := add_command(
            "export", "Write a terrain's heights as a GeoTIFF, a 16-bit heightmap or glTF.", FileOptions, GltfOptions
        ),
    ]
    redo = add_scene_command("redo", "Change a terrain's steps, and redo those after them.", RedoOptions, DrapeOptions)
    redo.add_argument("files", nargs=1, type=Path, metavar="IN.blend", help="a scene that Terralapse has made")
    about = "such as fill.seed=2 or morph.epochs=a.tif,b.tif; may be given more than once"
    redo.add_argument("--set", action="append", default=[], metavar="STEP.OPTION=VALUE", help=about)
    for tool in tools:
        tool.add_argument("files", nargs="+", type=Path, metavar="IN", help="a .blend, or elevation files")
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
    return parser, dict(commands.choices)


def _add_output(group: argparse._ArgumentGroup, required: bool) -> None:
    about = "a .blend, .mp4, .gif, .webp, .png, .glb, .tif, .json, .toml, or a folder/ for PNG frames; may be repeated"
    group.add_argument("-o", "--output", action="append", required=required, metavar="OUT", help=about)
    group.add_argument("--frames", type=_make_frame_parser(1), metavar="N", help="the length of the animation")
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
