"""What each command does: the calls that a script would make, in a new and empty scene."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..api.add_detail_options import SURVEY_SHARE, DetailOptions
from ..api.arrays.dem import Dem
from ..api.crop_options import CropOptions
from ..api.fill_holes_options import FillOptions
from ..api.fit_options import FitOptions, LoadTargetsOptions
from ..api.import_terrain_options import ImportOptions
from ..api.morph_options import DatedMorphOptions, MorphOptions
from ..api.osm_options import OsmOptions
from ..api.place_options import LocatedPlaceOptions, PlaceOptions
from ..api.redo_options import RedoOptions, parse_changes
from ..api.scenes import stretch_timeline
from ..api.terrain import Terrain
from ..core.base.errors import InputError
from ..core.base.options import make_options
from ..core.base.progress import get_progress
from ..core.base.tasks import run_to_end
from .command_run import CommandRun, WriteGrid, write_last_frame
from .demo import run_demo


def _run_import(run: CommandRun) -> WriteGrid:
    if any(output.kind == ".tif" for output in run.outputs):
        return _keep_dem(run, run.read_dem(tiles=run.flags.tiles))
    stretch_timeline(run.flags.frames or 1)
    run.tell(terrain := Terrain.load(run.flags.files, **run.get_options(ImportOptions)))
    return partial(write_last_frame, terrain)


def _run_place(run: CommandRun) -> WriteGrid:
    options = run.get_options(PlaceOptions)
    if not run.needs_scene:
        from ..api.place import get_place

        located = make_options(LocatedPlaceOptions, options | {"location": run.flags.location})
        run.tell(dem := run_to_end(get_place(located, get_progress())))
        return dem.write
    stretch_timeline(run.flags.frames or 1)
    run.tell(terrain := Terrain.place(run.flags.location, **options))
    return partial(write_last_frame, terrain)


def _run_morph(run: CommandRun) -> WriteGrid:
    flags, options = run.flags, run.get_options(DatedMorphOptions)
    if flags.frames:
        if flags.end_frame != MorphOptions.end_frame:
            raise InputError("--frames and --end-frame both set the end. Give one of them.")
        options["end_frame"] = flags.start_frame + flags.frames - 1
    run.tell(terrain := Terrain.morph(flags.epochs, **options))
    return lambda path: terrain.export_dtpm(path).report


def _run_fill(run: CommandRun) -> WriteGrid:
    from ..api.arrays.fill_holes import fill_holes

    options = run.get_growing_options(FillOptions)
    if run.from_blend:
        return run.change_blend(lambda terrain: run.tell(terrain.fill_holes(**options)))
    run.tell(dem := fill_holes(run.read_dem(), **options))
    run.note_step("fill", FillOptions(**options))
    return _keep_dem(run, dem)


def _run_detail(run: CommandRun) -> WriteGrid:
    from ..api.arrays.add_detail import add_detail

    if run.flags.along_camera:  # --frames is then the flight's length, and only --grow makes it grow
        return _run_detail_along_camera(run, run.get_options(DetailOptions))
    options = run.get_growing_options(DetailOptions)
    if run.from_blend:
        return run.change_blend(lambda terrain: run.tell(terrain.add_detail(**options)))
    run.tell(dem := add_detail(run.read_dem(), **options))
    run.note_step("detail", DetailOptions(**options))
    return _keep_dem(run, dem)


def _run_detail_along_camera(run: CommandRun, options: dict[str, Any]) -> WriteGrid:
    if any(output.kind == ".tif" for output in run.outputs):
        raise InputError("A .tif has one cell size throughout, so it takes no detail along a camera. Write a .blend.")
    run.after_camera.append(lambda: run.tell(run.find_terrain().add_detail(**options)))
    if run.from_blend:
        return run.change_blend(lambda terrain: None)
    budget = max(round(SURVEY_SHARE * options["vertex_budget"]), 100)
    return _keep_dem(run, run.read_dem(vertex_budget=budget))


def _run_fit(run: CommandRun) -> WriteGrid:
    options = run.get_growing_options(FitOptions)

    def fit(terrain: Terrain) -> None:
        for path in run.flags.targets:
            run.tell(terrain.load_targets(path, **run.get_options(LoadTargetsOptions)))
        run.tell(terrain.fit(**options))

    if run.from_blend:
        return run.change_blend(fit)
    fit(terrain := run.load_dem(run.read_dem()))
    return partial(write_last_frame, terrain.set_up_shot() if run.flags.shot else terrain)


def _run_osm(run: CommandRun) -> WriteGrid:
    from ..core.io.vectors.osm import read_osm
    from ..core.io.vectors.osm_extract import measure_extent

    flags, options = run.flags, run.get_growing_options(OsmOptions)
    extract: Any = read_osm(flags.osm)
    if run.from_blend:  # the crop is then for the town alone
        return run.change_blend(lambda terrain: run.tell(terrain.add_osm(extract, **options)), "bbox")
    terrain = run.load_dem(run.read_dem(bbox=flags.bbox or measure_extent(extract)))
    run.tell(terrain.add_osm(extract, **{**options, "bbox": ""}))
    return partial(write_last_frame, terrain.set_up_shot() if flags.shot else terrain)


def _run_crop(run: CommandRun) -> WriteGrid:
    options = run.get_options(CropOptions)
    if run.from_blend:
        return run.change_blend(lambda terrain: run.tell(terrain.crop(**options)))
    run.tell(terrain := run.load_dem(run.read_dem()).crop(**options))
    return partial(write_last_frame, terrain)


def _run_redo(run: CommandRun) -> WriteGrid:
    if not run.from_blend:
        raise InputError(
            f"{run.flags.files[0].name} is no .blend, so it has no steps. Give a scene that Terralapse made."
        )
    changes = parse_changes(run.flags.set)
    run.open_blend()
    run.tell(terrain := run.find_terrain().redo(changes, **run.get_options(RedoOptions)))
    return partial(write_last_frame, terrain)


def _run_without_tool(run: CommandRun) -> WriteGrid:
    """Carry out `look`, `flyover` or `render`, whose work is all in the flags that every command has."""
    if not run.from_blend:
        return _keep_dem(run, run.read_dem())
    if run.flags.command != "render":
        return run.change_blend(lambda terrain: None)
    run.open_blend()
    return lambda path: write_last_frame(run.find_terrain(), path)


def _run_export(run: CommandRun) -> WriteGrid:
    if not run.from_blend:
        dem = run.read_dem()
        if any(output.kind == ".glb" for output in run.outputs):
            Terrain.load(dem, shot=False)
        return dem.write
    run.open_blend()
    return run.find_terrain().to_dem(run.flags.frame).write


def _keep_dem(run: CommandRun, dem: Dem) -> WriteGrid:
    """Make a DEM the command's result, and the scene's terrain if an output needs one."""
    if run.needs_scene:
        run.load_dem(dem)
    return dem.write


COMMANDS: dict[str, Callable[[CommandRun], WriteGrid]] = {
    "demo": run_demo,
    "import": _run_import,
    "place": _run_place,
    "morph": _run_morph,
    "fill": _run_fill,
    "detail": _run_detail,
    "fit": _run_fit,
    "osm": _run_osm,
    "crop": _run_crop,
    "redo": _run_redo,
    "look": _run_without_tool,
    "flyover": _run_without_tool,
    "render": _run_without_tool,
    "export": _run_export,
}
