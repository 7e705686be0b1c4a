"""Import Terrain: elevation files and DEMs as terrain objects."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np

from ..core.base.errors import InputError
from ..core.base.progress import Progress, ignore_progress
from ..core.base.report import Report
from ..core.base.tasks import Task, run_in_worker
from ..core.io.mosaic import project_survey
from ..core.io.surveys import RawSurvey, has_unplaced_heightmap, read_files
from ..core.raster.crs import is_georeferenced
from ..core.raster.grid import find_corners, find_whole_cells
from ..scene.data.attributes import set_point_flags
from ..scene.data.georeference import read_georeference
from ..scene.data.objects import check_format, select_only
from ..scene.shot.setup import show_new_terrain
from ..scene.terrain.terrain import add_terrain
from .arrays.dem import Dem, describe_survey, reproject
from .common.file_reading import check_no_file_options, make_request
from .common.growth import add_growing_key
from .common.placement import Placement, place_in_scene
from .import_terrain_options import ImportOptions


def import_terrain(
    context: bpy.types.Context, sources: Sequence[Path | Dem], options: ImportOptions, progress: Progress
) -> Task[Report]:
    """Add a terrain for each DEM, and one or more for the files. The last becomes the active object."""
    check_format(context.scene)
    if not sources:
        raise InputError("No file was chosen. Choose an elevation file.")
    paths = [source for source in sources if isinstance(source, Path)]
    if not paths:
        check_no_file_options(sources[0].name, options)
    raws = (
        (yield from run_in_worker(read_files, paths, make_request(options, progress), options.tiles)) if paths else []
    )
    georeference, ready, report = read_georeference(context.scene), [], Report()
    given: list[RawSurvey | Dem] = [*raws, *(each for each in sources if isinstance(each, Dem))]
    for source in given:
        crs = georeference.crs if georeference else None
        if isinstance(source, Dem):
            dem, stated = reproject(source, crs), source.crs is not None
        else:
            survey = yield from run_in_worker(project_survey, source, crs or source.native_crs, options)
            dem, stated = Dem._from_survey(survey), is_georeferenced(source.crs)
        placement = place_in_scene(georeference, dem.name, dem.crs or crs, dem._survey.grid.lattice.centre, stated)
        georeference = placement.georeference or georeference
        report += describe_survey(dem._survey) if dem is source else dem.report
        report.notes.extend(placement.notes)
        ready.append((dem, placement))
    for dem, placement in ready:
        report += _add_dem(context, dem, placement, options.shot, show=dem is ready[-1][0])
    return report


def lacks_a_size(paths: list[Path], options: ImportOptions) -> bool:
    """Tell whether a file is a heightmap whose size neither it nor the options give."""
    try:
        return not options.width and has_unplaced_heightmap(paths, make_request(options, ignore_progress))
    except InputError:
        return False  # the import will say what is wrong


def _add_dem(context: bpy.types.Context, dem: Dem, placement: Placement, shot: bool, show: bool) -> Report:
    """Add a DEM's mesh. What a fractal tool made up becomes a shape key on the smooth ground."""
    grid, relief = dem._survey.grid, dem._relief
    grid = replace(grid, z=grid.z - relief.heights) if relief else grid
    lattice, cells = grid.lattice.translate(*np.negative(grid.lattice.centre)), find_whole_cells(grid.known)
    positions, used = np.concatenate([lattice.nodes(), grid.z[None]], dtype=np.float32), find_corners(cells)
    placement.apply(context.scene)
    terrain = add_terrain(context.scene, Path(dem.name).stem.removesuffix(".tar"), positions, cells)
    terrain.location = placement.location
    if show:
        select_only(context, terrain)
    for name, flags in relief.attributes.items() if relief else ():
        set_point_flags(terrain.data, name, flags[used])
    if relief and relief.key_name:
        add_growing_key(context.scene, terrain, relief.key_name, relief.heights[used], relief.growth)
    return show_new_terrain(context, terrain, shot, frame=show)
