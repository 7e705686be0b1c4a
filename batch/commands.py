"""What each command does: the calls that a script would make, in a new and empty scene."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from ..api.add_detail_options import SURVEY_SHARE, DetailOptions
from ..api.apply_look_options import LookOptions
from ..api.arrays.dem import Dem, read
from ..api.common.file_reading import check_no_file_options
from ..api.common.growth_options import GrowthOptions
from ..api.common.terrain_objects import find_terrain
from ..api.crop_options import CropOptions
from ..api.drape_image_options import DrapeOptions
from ..api.export_gltf_options import GltfOptions
from ..api.fill_holes_options import FillOptions
from ..api.fit_options import FitOptions, LoadTargetsOptions
from ..api.flyover_options import FlyoverOptions
from ..api.import_terrain_options import ImportOptions
from ..api.labels_options import LabelOptions
from ..api.morph_options import DatedMorphOptions, MorphOptions
from ..api.osm_options import OsmOptions
from ..api.place_options import LocatedPlaceOptions, PlaceOptions
from ..api.redo_options import RedoOptions, parse_changes
from ..api.route_options import RouteOptions
from ..api.scenes import new_scene, open_scene, save, set_camera, stretch_timeline
from ..api.set_quality import set_quality
from ..api.set_quality_options import PictureOptions
from ..api.steps.sources import forget_outputs, make_step
from ..api.terrain import Terrain
from ..core.base.errors import InputError
from ..core.base.options import list_changed, make_options, read_options
from ..core.base.progress import get_progress
from ..core.base.report import Report
from ..core.base.tasks import run_to_end
from ..core.io.options import FileOptions
from ..scene.data.objects import find_by_role, is_own_ground
from ..scene.terrain.history import Step, read_history, store_history
from .fingerprint import fingerprint_command
from .flags import REAL_DATA
from .outputs import RENDERED_KINDS, Output, check_writable, list_inputs, parse_outputs, write_report
from .render import render_outputs
from .render_options import RenderOptions
from .slurm import parse_sbatch_options, run_slurm_task
from .wildcards import expand_wildcards

DEMO_VIDEO = "terralapse-demo.mp4"
DEMO_FRAMES, DEMO_SIZE, DEMO_SAMPLES = 60, "640x360", 6

WriteGrid = Callable[[Path], Report]  # writes what a command's .tif holds


@dataclass
class CommandRun:
    """One command: its flags and outputs, and the report so far."""

    flags: Namespace
    outputs: list[Output]
    say: Callable[[str], None]
    report: Report = field(default_factory=Report)
    steps: list[Step] = field(default_factory=list)  # by which its DEM was made, before there was a mesh
    after_camera: list[Callable[[], None]] = field(default_factory=list)  # work that needs the finished shot

    def tell(self, result: Report | Terrain | Dem) -> None:
        """Print a tool's report, and add it to the command's."""
        report = result if isinstance(result, Report) else result.report
        self.report += report
        for line in str(report).splitlines():
            self.say(line)

    def get_options(self, options: type, **changes: Any) -> dict[str, Any]:
        """Return the flags that a dataclass declares, as keywords for the API."""
        return {**vars(read_options(options, self.flags)), **changes}

    def get_growing_options(self, options: type, **changes: Any) -> dict[str, Any]:
        """Return the same for a tool whose shape key `--frames N` makes grow over those frames."""
        flags = self.flags
        if (flags.frames or 1) == 1 or getattr(flags, "throughout", False):
            return self.get_options(options, **changes)
        end = flags.end_frame if flags.end_frame != GrowthOptions.end_frame else flags.frames
        if end > flags.frames:
            raise InputError(f"--end-frame is {end}, beyond the {flags.frames} of --frames. Change one of them.")
        return self.get_options(options, grow=True, end_frame=end, **changes)

    @property
    def needs_scene(self) -> bool:
        """False where only heights are written, which need no mesh."""
        kinds = {output.kind for output in self.outputs}
        return self.flags.command not in ("export", "example") and kinds - {".json"} != {".tif"}

    @property
    def from_blend(self) -> bool:
        """Whether the input is a scene, and not elevation files."""
        blends = [path for path in self.flags.files if path.suffix.lower() == ".blend"]
        if blends and len(self.flags.files) > 1:
            raise InputError(f"{blends[0].name} cannot be joined with other files. Give it alone.")
        return bool(blends)

    def read_dem(self, **changes: Any) -> Dem:
        """Read the input files as one DEM."""
        options = self.get_options(FileOptions, **{"tiles": "join", **changes})
        dem = read(self.flags.files, **options)
        self.note_step(
            "import",
            make_options(ImportOptions, options | {"shot": getattr(self.flags, "shot", True)}),
            self.flags.files,
        )
        self.tell(dem)
        return dem

    def note_step(self, tool: str, options: Any, sources: Sequence[Path] = ()) -> None:
        """Note what was done to the DEM, so that its terrain can redo that."""
        self.steps.append(forget_outputs(make_step(bpy.context.scene, tool, options, sources)))

    def load_dem(self, dem: Dem) -> Terrain:
        """Make a DEM the scene's terrain. Its size and its notes have been told."""
        stretch_timeline(self.flags.frames or 1)
        terrain = Terrain.load(dem, shot=self.flags.shot)
        store_history(bpy.context.scene, terrain.object, replace(read_history(terrain.object), steps=self.steps))
        self.tell(Report(terrain.report.summary[1:], [], {"biome": terrain.report.biome}))
        return terrain

    def open_blend(self, *allowed: str) -> None:
        """Open the input scene, with the picture and the length that the flags ask for."""
        flags = self.flags
        if flags.command != "redo":
            check_no_file_options(flags.files[0].name, flags, "vertex_budget", *allowed)
        open_scene(flags.files[0])
        if flags.command != "export":
            set_quality(**self.get_options(PictureOptions))
            if flags.frames:
                stretch_timeline(flags.frames)

    def find_terrain(self) -> Terrain:
        """Return the terrain of the input scene."""
        return Terrain(
            find_terrain(
                bpy.context,
                (getattr(self.flags, "files", None) or [Path("The scene")])[0].name,
                getattr(self.flags, "collection", FitOptions.collection),
            )
        )

    def change_blend(self, tool: Callable[[Terrain], None], *allowed: str) -> WriteGrid:
        """Use a tool on the terrain of the input scene, which gets a camera if it has none."""
        self.open_blend(*allowed)
        terrain = self.find_terrain()
        tool(terrain)
        if self.flags.shot and bpy.context.scene.camera is None:
            terrain.set_up_shot()
        return partial(_write_last_frame, terrain)


def run_command(flags: Namespace, say: Callable[[str], None]) -> Report:
    """Carry out any command but `run`, print its report with `say`, and return that report."""
    expand_wildcards(flags)
    run = CommandRun(flags, _list_outputs(flags), say)
    if flags.command == "task":
        run.tell(run_slurm_task(flags.ticket, flags.part, get_progress()))
    elif flags.command == "example":
        _write_examples(run)
    else:
        _make_and_write(run)
    for output in run.outputs:
        if output.kind == ".json":
            say(str(write_report(output.path, flags.command, run.report)))
    if getattr(flags, "shot_report", None):
        write_report(flags.shot_report, flags.command, run.report)
    return run.report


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


def _make_and_write(run: CommandRun) -> None:
    flags, exporting = run.flags, run.flags.command == "export"
    new_scene()
    if not exporting:
        set_quality(**run.get_options(PictureOptions))
    write_grid = COMMANDS[flags.command](run)
    if run.needs_scene:
        _finish_scene(run)
    check_writable(run.outputs)
    for output in run.outputs:
        if output.kind == ".tif" or (exporting and output.kind == ".png"):
            run.tell(write_grid(output.path))
        elif output.kind == ".blend":
            run.tell(save(output.path))
        elif output.kind == ".glb":
            run.tell(run.find_terrain().export_gltf(output.path, **run.get_options(GltfOptions)))
        elif output.kind == ".toml":
            run.tell(run.find_terrain().export_job(output.path))
    if rendered := [output for output in run.outputs if output.kind in RENDERED_KINDS and not exporting]:
        options = read_options(RenderOptions, flags)
        for report in render_outputs(rendered, options, partial(fingerprint_command, flags), get_progress()):
            run.tell(report)


def _finish_scene(run: CommandRun) -> None:
    """Apply the real data, the look, the camera and the flyover that any command may ask for."""
    flags = run.flags
    restyled = read_options(LookOptions, flags) != LookOptions()
    if restyled or any(getattr(flags, key, None) for key in REAL_DATA):
        shown = [Terrain(obj) for obj in find_by_role(bpy.context.scene, "terrain") if not obj.hide_render]
        active = bpy.context.view_layer.objects.active
        shown = (
            [Terrain(active)] if is_own_ground(active, getattr(flags, "collection", FitOptions.collection)) else shown
        )
        # The active one comes last, and so stays active.
        for terrain in sorted(shown, key=lambda each: each.object == active) or [run.find_terrain()]:
            if getattr(flags, "surroundings", None):
                run.tell(terrain.add_surroundings(flags.surroundings))
            if getattr(flags, "cover", None):
                run.tell(terrain.add_cover(flags.cover))
            if restyled:
                run.tell(terrain.apply_look(**run.get_options(LookOptions)))
            if getattr(flags, "drape", None):
                run.tell(terrain.drape_image(flags.drape, **run.get_options(DrapeOptions)))
    for flag, add, declared in (
        ("route", Terrain.add_route, RouteOptions),
        ("labels", Terrain.add_labels, LabelOptions),
    ):
        if given := getattr(flags, flag, None):
            run.tell(add(run.find_terrain(), list(map(str, given)), **run.get_options(declared)))
        elif changed := list_changed(read_options(declared, flags)):
            raise InputError(
                f"--{next(iter(changed)).replace('_', '-')} needs --{flag}. To change a scene's own, use redo --set."
            )
    if flags.camera:
        set_camera(flags.camera)
    # Last, so that it clears the ground as it is exaggerated and flooded.
    if flags.command == "flyover" or read_options(FlyoverOptions, flags) != FlyoverOptions():
        run.tell(Terrain().flyover(**run.get_options(FlyoverOptions, shot=getattr(flags, "shot", True))))
        if flags.style == "film" and flags.frames:  # the lead-in and the hold count too
            stretch_timeline(flags.frames)
    for work in run.after_camera:
        work()


def _write_examples(run: CommandRun) -> None:
    from ..core.raster.example_volcano import YEARS, add_voids, make_example_epochs
    from ..core.raster.reprojection import make_north_up_transform

    first, *others = make_example_epochs()
    for year, grid in zip(YEARS, [add_voids(first), *others], strict=True):
        dem = Dem(grid.z[::-1], make_north_up_transform(grid.lattice))
        for folder in [name for name in run.flags.output if not name.lower().endswith(".json")]:
            run.tell(dem.write(Path(folder, f"volcano_{year}.tif")))


def _run_demo(run: CommandRun) -> WriteGrid:
    flags = run.flags
    if flags.quality == "keep":
        set_quality(size=flags.size or DEMO_SIZE, samples=flags.samples or DEMO_SAMPLES)
    run.tell(terrain := Terrain.example(end_frame=flags.frames or DEMO_FRAMES, easing="smooth"))
    return lambda path: terrain.export_dtpm(path).report


def _run_import(run: CommandRun) -> WriteGrid:
    if any(output.kind == ".tif" for output in run.outputs):
        return _keep_dem(run, run.read_dem(tiles=run.flags.tiles))
    stretch_timeline(run.flags.frames or 1)
    run.tell(terrain := Terrain.load(run.flags.files, **run.get_options(ImportOptions)))
    return partial(_write_last_frame, terrain)


def _run_place(run: CommandRun) -> WriteGrid:
    options = run.get_options(PlaceOptions)
    if not run.needs_scene:
        from ..api.place import get_place

        located = make_options(LocatedPlaceOptions, options | {"location": run.flags.location})
        run.tell(dem := run_to_end(get_place(located, get_progress())))
        return dem.write
    stretch_timeline(run.flags.frames or 1)
    run.tell(terrain := Terrain.place(run.flags.location, **options))
    return partial(_write_last_frame, terrain)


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
    return partial(_write_last_frame, terrain.set_up_shot() if run.flags.shot else terrain)


def _run_osm(run: CommandRun) -> WriteGrid:
    from ..core.io.vectors.osm import read_osm
    from ..core.io.vectors.osm_extract import measure_extent

    flags, options = run.flags, run.get_growing_options(OsmOptions)
    extract: Any = read_osm(flags.osm)
    if run.from_blend:  # the crop is then for the town alone
        return run.change_blend(lambda terrain: run.tell(terrain.add_osm(extract, **options)), "bbox")
    terrain = run.load_dem(run.read_dem(bbox=flags.bbox or measure_extent(extract)))
    run.tell(terrain.add_osm(extract, **{**options, "bbox": ""}))
    return partial(_write_last_frame, terrain.set_up_shot() if flags.shot else terrain)


def _run_crop(run: CommandRun) -> WriteGrid:
    options = run.get_options(CropOptions)
    if run.from_blend:
        return run.change_blend(lambda terrain: run.tell(terrain.crop(**options)))
    run.tell(terrain := run.load_dem(run.read_dem()).crop(**options))
    return partial(_write_last_frame, terrain)


def _run_redo(run: CommandRun) -> WriteGrid:
    if not run.from_blend:
        raise InputError(
            f"{run.flags.files[0].name} is no .blend, so it has no steps. Give a scene that Terralapse made."
        )
    changes = parse_changes(run.flags.set)
    run.open_blend()
    run.tell(terrain := run.find_terrain().redo(changes, **run.get_options(RedoOptions)))
    return partial(_write_last_frame, terrain)


def _run_without_tool(run: CommandRun) -> WriteGrid:
    """Carry out `look`, `flyover` or `render`, whose work is all in the flags that every command has."""
    if not run.from_blend:
        return _keep_dem(run, run.read_dem())
    if run.flags.command != "render":
        return run.change_blend(lambda terrain: None)
    run.open_blend()
    return lambda path: _write_last_frame(run.find_terrain(), path)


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


def _write_last_frame(terrain: Terrain, path: Path) -> Report:
    return terrain.to_dem(bpy.context.scene.frame_end).write(path)


COMMANDS: dict[str, Callable[[CommandRun], WriteGrid]] = {
    "demo": _run_demo,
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
