"""Fill Holes on a terrain object."""

from dataclasses import replace

import bpy
import numpy as np

from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task, run_in_worker
from ..core.fractal.fill import count_holes, fill_mesh
from ..core.fractal.patches import OtherSurvey
from ..core.io.options import FileOptions
from ..core.raster.grid import Bounds, measure_bounds
from ..core.raster.survey import NO_GEOREFERENCE
from ..scene.data.attributes import set_point_flags
from ..scene.data.georeference import read_georeference
from ..scene.data.mesh_editing import read_mesh
from ..scene.data.paths import resolve_path
from .arrays.fill_holes import PATCH_KEY, describe_fill, make_other_survey, read_other_survey, write_comparison
from .common.growth import add_growing_key
from .common.growth_options import check_growth
from .common.terrain_mesh import TerrainMesh, check_no_town
from .common.terrain_objects import get_exaggeration, read_object_survey
from .fill_holes_options import FillOptions


def fill_holes(
    context: bpy.types.Context, obj: bpy.types.Object, selection: bool, options: FillOptions, progress: Progress
) -> Task[Report]:
    """Close all holes with fractal patches; or, with `selection`, replace the selected faces."""
    check_growth(options)
    check_no_town(obj)
    terrain = TerrainMesh.read(context, obj, selection)
    if terrain.selected is not None and terrain.selected.all():
        raise InputError(f"All of {obj.name} is selected, so no ground is left to fill from. Select a part.")
    return (yield from fill_terrain_mesh(context, terrain, options, progress))


def has_holes_to_fill(obj: bpy.types.Object, options: FillOptions) -> bool:
    """Return whether these options would close any void of the mesh as it is."""
    return count_holes(read_mesh(obj, obj.data), options) > 0


def fill_terrain_mesh(
    context: bpy.types.Context, terrain: TerrainMesh, options: FillOptions, progress: Progress
) -> Task[Report]:
    """Do the same, on a mesh that has been read."""
    other = _find_other_survey(context, options.survey, measure_bounds(terrain.mesh.points), progress)
    filled = yield from run_in_worker(fill_mesh, terrain.mesh, terrain.selected, options, other, progress)
    crossed = f"{terrain.obj.name} has holes whose edge crosses itself when seen from above"
    if filled.edit is None and (filled.crossed or terrain.selected is not None):
        raise InputError(f"{crossed}, or that cover no ground. Select faces all around them, and fill those.")
    report = describe_fill(
        replace(filled.choice, filled=filled.choice.filled - filled.crossed), filled.invented, options
    )
    if filled.crossed:
        report.notes.append(f"{crossed}. They stay open: {filled.crossed:,}.")
    if options.comparison:
        report += write_comparison(filled.sample, resolve_path(options.comparison))
    if filled.edit is not None:
        obj = terrain.apply(context, filled.edit, report.notes)
        set_point_flags(obj.data, "patched", np.ones(len(filled.rough)))
        set_point_flags(obj.data, "invented", filled.invented)
        if filled.rough.any():
            add_growing_key(context.scene, obj, PATCH_KEY, filled.rough, options)
    return report


def _find_other_survey(context: bpy.types.Context, name: str, bounds: Bounds, progress: Progress) -> OtherSurvey | None:
    """Return the heights of the object, or else the file, of this name, in scene coordinates."""
    if not name:
        return None
    georeference, obj = read_georeference(context.scene) or NO_GEOREFERENCE, context.scene.objects.get(name)
    if obj is None:
        return read_other_survey(resolve_path(name), georeference, bounds, progress)
    survey = read_object_survey(context, obj, georeference, get_exaggeration([obj]), FileOptions.vertex_budget)
    return make_other_survey(survey.grid, georeference)
