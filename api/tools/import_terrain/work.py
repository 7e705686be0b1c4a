"""Import Terrain: elevation files and DEMs as terrain objects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import bpy
import numpy as np

from ....core.base.errors import InputError
from ....core.base.options import read_options
from ....core.base.progress import Progress, ignore_progress
from ....core.base.report import Report
from ....core.base.tasks import Task, run_in_worker
from ....core.io.extensions import remove_extension
from ....core.io.mosaic import project_survey
from ....core.io.surveys import RawSurvey, has_unplaced_heightmap, read_files
from ....core.raster.crs import is_georeferenced
from ....core.raster.grid import find_corners, find_whole_cells
from ....core.raster.survey import Georeference
from ....scene.data.attributes import set_point_flags
from ....scene.data.mesh_copies import swap_mesh
from ....scene.data.meshes import build_grid_mesh
from ....scene.terrain.history import AS_FOUND, Step
from ...arrays.dem import Dem, describe_survey, read, reproject
from ...arrays.read_options import ReadOptions
from ...common.change import Change
from ...common.file_reading import check_no_file_options, make_request
from ...common.growth import add_growing_key
from ...common.new_terrain import (
    choose_place_again,
    dress_new_terrain,
    list_archive_drapes,
    put_on_map,
    read_scene_place,
    remove_examples,
)
from ...common.placement import Placement, keep_origin, place_in_scene
from ...common.sources import make_step, open_sources
from ...common.step_lists import get_options
from ...common.tool import TOOLS
from ...common.work import SourceWork
from .options import ImportOptions


@dataclass(frozen=True)
class Imported:
    """A DEM that is ready to become a terrain."""

    dem: Dem
    paths: list[Path]  # that it was read from, perhaps among others
    origin: tuple[float, float]  # of its mesh, on the map
    placement: Placement | None  # None leaves its object where it is
    report: Report = field(default_factory=Report)
    is_last: bool = True  # of several, only that one gets an edge and the camera


def read_imports(
    sources: Sequence[Path | Dem], options: ImportOptions, georeference: Georeference | None, progress: Progress
) -> Task[tuple[list[Imported], Report]]:
    """Return a terrain's heights for each DEM, and those of one or more for the files. The scene is not changed."""
    if not sources:
        raise InputError("No file was chosen. Choose an elevation file.")
    paths = [source for source in sources if isinstance(source, Path)]
    if not paths:
        check_no_file_options(sources[0].name, options)
    raws = (
        (yield from run_in_worker(read_files, paths, make_request(options, progress), options.tiles)) if paths else []
    )
    ready, report = [], Report()
    given: list[RawSurvey | Dem] = [*raws, *(each for each in sources if isinstance(each, Dem))]
    for source in given:
        crs = georeference.crs if georeference else None
        if isinstance(source, Dem):
            dem, stated, own = reproject(source, crs), source.crs is not None, []
        else:
            survey = yield from run_in_worker(project_survey, source, crs or source.native_crs, options)
            dem, stated = Dem._from_survey(survey), is_georeferenced(source.crs)
            own = [each for each in paths if each.name == source.name and len(raws) > 1] or paths
        centre = dem._survey.grid.lattice.centre
        placement = place_in_scene(georeference, dem.name, dem.crs or crs, centre, stated)
        georeference = placement.georeference or georeference
        report += describe_survey(dem._survey) if dem is source else dem.report
        report.notes.extend(placement.notes)
        ready.append(Imported(dem, own, centre, placement))
    return ready, report


def lacks_a_size(paths: list[Path], options: ImportOptions) -> bool:
    """Tell whether a file is a heightmap whose size neither it nor the options give."""
    try:
        return not options.width and has_unplaced_heightmap(paths, make_request(options, ignore_progress))
    except InputError:
        return False  # the import will say what is wrong


class ImportWork(SourceWork):
    """A step's `given` is first its DEMs and files, and then its `Imported`."""

    def read_sources(self, step: Step, progress: Progress) -> Task[tuple[Sequence[Path | Dem], ImportOptions]]:
        """Return what is to be imported, and how."""
        yield from ()
        return step.given or open_sources(step), get_options(step)

    def begin(
        self, context: bpy.types.Context, step: Step, progress: Progress
    ) -> Task[list[tuple[bpy.types.Object | None, Step]]]:
        sources, options = yield from self.read_sources(step, progress)
        ready, report = yield from read_imports(sources, options, read_scene_place(context.scene), progress)
        report += remove_examples(context)
        ready = [replace(each, is_last=False) for each in ready[:-1]] + [replace(ready[-1], report=report)]
        return [(None, step.copy(given=each, sources=make_step(step.tool, None, each.paths).sources)) for each in ready]

    def place(self, change: Change, step: Step) -> None:
        change.steps[:] = [step, *list_archive_drapes(step.given.paths, step.given.report.notes)]

    def read_heights(self, step: Step, progress: Progress) -> Dem:
        return read(open_sources(step), **vars(read_options(ReadOptions, get_options(step))))

    def shape_heights(self, step: Step, tool: Callable[[Dem], Dem]) -> Report:
        step.given = replace(step.given, dem=tool(step.given.dem))
        return step.given.dem.report

    def run(self, change: Change, step: Step) -> Task[Report]:
        imported = step.given or (yield from self._read_again(change, step))
        step.state["part"] = imported.dem.name
        put_on_map(change, imported.placement, imported.origin)
        _set_mesh(change, imported)
        if change.is_new:
            dress_new_terrain(change, remove_extension(imported.dem.name), get_options(step).shot, imported.is_last)
        if TOOLS[step.tool].files and not step.sources:  # a script's heights cannot be read again
            step.tool, step.options = AS_FOUND, {}
        return imported.report

    def _read_again(self, change: Change, step: Step) -> Task[Imported]:
        """Return the heights of a step that is redone: of several terrains in its files, the one that it made."""
        georeference, origin = choose_place_again(change, step)
        sources, options = yield from self.read_sources(step, change.progress)
        ready, report = yield from read_imports(sources, options, georeference, change.progress)
        chosen = next((each for each in ready if each.dem.name == step.state.get("part")), ready[-1])
        kept = keep_origin(origin, chosen.dem._survey.grid.lattice)
        return replace(
            chosen, report=report, origin=kept or chosen.origin, placement=None if kept else chosen.placement
        )


def _set_mesh(change: Change, imported: Imported) -> None:
    """Give the terrain a DEM's mesh. What a fractal tool made up becomes a shape key on the smooth ground."""
    dem, terrain = imported.dem, change.terrain
    grid, relief = dem._survey.grid, dem._relief
    grid = replace(grid, z=grid.z - relief.heights) if relief else grid
    lattice, cells = grid.lattice.translate(*np.negative(imported.origin)), find_whole_cells(grid.known)
    positions, used = np.concatenate([lattice.nodes(), grid.z[None]], dtype=np.float32), find_corners(cells)
    swap_mesh(terrain, build_grid_mesh(remove_extension(dem.name), positions, cells))
    for name, flags in relief.attributes.items() if relief else ():
        set_point_flags(terrain.data, name, flags[used])
    if relief and relief.key_name:
        add_growing_key(change.scene, terrain, relief.key_name, relief.heights[used], relief.growth)


WORK = ImportWork()
