"""Add Detail on a terrain object."""

import bpy
import numpy as np

from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task, run_in_worker
from ..core.fractal.mesh_detail import refine_mesh
from ..scene.data.attributes import set_point_flags
from ..scene.terrain.history import History
from .add_detail_options import DetailOptions
from .arrays.add_detail import DETAIL_KEY, describe_detail, name_traces
from .common.growth import add_growing_key
from .common.growth_options import check_growth
from .common.terrain_mesh import TerrainMesh, check_no_town


def add_detail(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    selection: bool,
    options: DetailOptions,
    history: History,
    progress: Progress,
) -> Task[Report]:
    """Divide all faces and add fractal detail; or, with `selection`, only the selected ones."""
    check_growth(options)
    check_no_town(obj)
    terrain = TerrainMesh.read(context, obj, selection)
    chosen = np.ones(len(terrain.mesh.faces.sizes), bool) if terrain.selected is None else terrain.selected
    progress(0.1, "Adding detail")
    if options.along_camera:
        from .detail_along_camera import refine_along_camera

        refined, more = yield from refine_along_camera(context, obj, terrain.mesh, chosen, options, history, progress)
        if refined is None:
            return Report(["Added no vertices."], [], {"vertices_added": 0, "largest_detail": 0.0}) + more
    else:
        refined, more = (
            (yield from run_in_worker(refine_mesh, terrain.mesh, chosen, options, options.vertex_budget)),
            Report(),
        )
    report = describe_detail(refined.edit.points.shape[1], refined.detail.rough, options) + more
    progress(0.5, "Building the mesh")
    obj = terrain.apply(context, refined.edit, report.notes)
    for name, values in name_traces(refined.detail).items():
        set_point_flags(obj.data, name, values)
    add_growing_key(context.scene, obj, DETAIL_KEY, refined.detail.rough, options)
    return report
