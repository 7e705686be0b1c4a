"""Add Detail on a terrain object."""

import bpy
import numpy as np

from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task, run_in_worker
from ..core.fractal.mesh_detail import refine_mesh
from .add_detail_options import DetailOptions
from .arrays.add_detail import DETAIL_KEY, describe_detail
from .common.growth import add_growing_key
from .common.growth_options import check_growth
from .common.terrain_mesh import TerrainMesh, check_no_town


def add_detail(
    context: bpy.types.Context, obj: bpy.types.Object, selection: bool, options: DetailOptions, progress: Progress
) -> Task[Report]:
    """Divide all faces and add fractal detail; or, with `selection`, only the selected ones."""
    check_growth(options)
    check_no_town(obj)
    terrain = TerrainMesh.read(context, obj, selection)
    chosen = np.ones(len(terrain.mesh.faces.sizes), bool) if terrain.selected is None else terrain.selected
    progress(0.1, "Adding detail")
    refined = yield from run_in_worker(refine_mesh, terrain.mesh, chosen, options, options.vertex_budget)
    report = describe_detail(len(refined.detail.rough), refined.detail.rough, options)
    progress(0.5, "Building the mesh")
    obj = terrain.apply(context, refined.edit, report.notes)
    add_growing_key(context.scene, obj, DETAIL_KEY, refined.detail.rough, options)
    return report
