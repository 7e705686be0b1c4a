"""Import Terrain: elevation files and DEMs as terrain objects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import bpy
import numpy as np

from ..core.base.errors import InputError
from ..core.base.progress import Progress, ignore_progress
from ..core.base.report import Report
from ..core.base.tasks import Task, run_in_worker
from ..core.io.extensions import remove_extension
from ..core.io.mosaic import project_survey
from ..core.io.surveys import RawSurvey, has_unplaced_heightmap, read_files
from ..core.raster.crs import is_georeferenced
from ..core.raster.grid import find_corners, find_whole_cells
from ..core.raster.survey import Georeference
from ..scene.data.attributes import set_point_flags
from ..scene.terrain.terrain import add_terrain
from .arrays.dem import Dem, describe_survey, reproject
from .common.file_reading import check_no_file_options, make_request
from .common.growth import add_growing_key
from .common.placement import Placement, keep_origin, place_in_scene
from .import_terrain_options import ImportOptions


@dataclass(frozen=True)
class Imported:
    """A DEM that is ready to become a terrain."""

    dem: Dem
    paths: list[Path]  # that it was read from, perhaps among others
    origin: tuple[float, float]  # of its mesh, on the map
    placement: Placement | None  # None leaves its object where it is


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


def import_again(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    paths: Sequence[Path | Dem],
    part: str,
    options: ImportOptions,
    georeference: Georeference | None,
    origin: list[float] | None,
    progress: Progress,
) -> Task[tuple[Report, list[float]]]:
    """Give a terrain a new mesh: of several in the files, the one named `part`. Return the report and its origin."""
    ready, report = yield from read_imports(paths, options, georeference, progress)
    chosen = next((each for each in ready if each.dem.name == part), ready[-1])
    if kept := keep_origin(origin, chosen.dem._survey.grid.lattice):
        chosen = replace(chosen, origin=kept, placement=None)
    add_imported(context.scene, chosen, obj)
    return report, list(chosen.origin)


def lacks_a_size(paths: list[Path], options: ImportOptions) -> bool:
    """Tell whether a file is a heightmap whose size neither it nor the options give."""
    try:
        return not options.width and has_unplaced_heightmap(paths, make_request(options, ignore_progress))
    except InputError:
        return False  # the import will say what is wrong


def add_imported(scene: bpy.types.Scene, imported: Imported, into: bpy.types.Object | None = None) -> bpy.types.Object:
    """Add a DEM's mesh, or give it to `into`. What a fractal tool made up becomes a shape key on the smooth ground."""
    dem = imported.dem
    grid, relief = dem._survey.grid, dem._relief
    grid = replace(grid, z=grid.z - relief.heights) if relief else grid
    lattice, cells = grid.lattice.translate(*np.negative(imported.origin)), find_whole_cells(grid.known)
    positions, used = np.concatenate([lattice.nodes(), grid.z[None]], dtype=np.float32), find_corners(cells)
    if imported.placement:
        imported.placement.apply(scene)
    terrain = add_terrain(scene, remove_extension(dem.name), positions, cells, into)
    if imported.placement:
        terrain.location = imported.placement.location
    for name, flags in relief.attributes.items() if relief else ():
        set_point_flags(terrain.data, name, flags[used])
    if relief and relief.key_name:
        add_growing_key(scene, terrain, relief.key_name, relief.heights[used], relief.growth)
    return terrain
