"""The ground as Blender shows it, where modifiers or masked shape keys make that differ from what a tool computed."""

from dataclasses import replace

import bpy
import numpy as np

from ....core.base.arrays import Points3
from ....core.fit.fit import FitSolution, measure_miss
from ....scene.data.attributes import get_attribute
from ....scene.data.frame_sampling import visit_frames
from ....scene.data.mesh_editing import read_mixed_points
from ....scene.data.meshes import read_triangles
from ....scene.data.objects import get_upright_matrix
from ....scene.data.shape_keys import raise_shape_key
from ...common.terrain_mesh import has_own_modifiers

CORRECTIONS = 6
CLOSE_ENOUGH = 1e-3  # metres
SLACK = 0.01  # metres by which a target may lie beside the ground


def read_shown_points(context: bpy.types.Context, obj: bpy.types.Object) -> Points3:
    """Return the mesh's own vertices, in upright scene metres, where they are shown.

    Modifiers count unless they make other vertices.
    """
    shown = _read_evaluated(context, obj)[0] if has_own_modifiers(obj) else None
    return shown if shown is not None and shown.shape[1] == len(obj.data.vertices) else read_mixed_points(obj)


def correct_fit(
    context: bpy.types.Context, obj: bpy.types.Object, solution: FitSolution, keys: dict[int, bpy.types.ShapeKey]
) -> FitSolution:
    """Adjust the key of each frame until the shown ground is the solution's, and return that with the shown miss."""
    is_masked = any(key.vertex_group for key in obj.data.shape_keys.key_blocks)
    if not is_masked and not has_own_modifiers(obj):
        return solution
    for number, frame in enumerate(visit_frames(context.scene, keys)):
        worst = np.inf
        for _ in range(CORRECTIONS):
            shown = _read_evaluated(context, obj)[0]
            if shown.shape[1] != len(obj.data.vertices):
                shown = read_mixed_points(obj)
            errors = solution.heights[number] - shown[2, solution.moved]
            if not CLOSE_ENOUGH < np.abs(errors).max(initial=0) < 0.9 * worst:
                break
            worst = np.abs(errors).max()
            raise_shape_key(obj, keys[frame], solution.moved, errors)
        if number == solution.last:
            shown, mesh = _read_evaluated(context, obj)
            solution = replace(solution, miss=measure_miss(shown, read_triangles(mesh), solution.sites, SLACK))
    return solution


def _read_evaluated(context: bpy.types.Context, obj: bpy.types.Object) -> tuple[Points3, bpy.types.Mesh]:
    mesh, matrix = obj.evaluated_get(context.evaluated_depsgraph_get()).data, get_upright_matrix(obj)
    return matrix[:3, :3] @ get_attribute(mesh, "position").T + matrix[:3, 3:], mesh
