"""This module makes the made-up ground that closes a terrain's voids, and goes on to an outline or to the horizon."""

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...core.cover.landscape import Landscape, cover_points
from ...core.cover.real_surroundings import lay_real_surroundings, measure_drop
from ...core.cover.surroundings import make_surroundings
from ...core.cover.surroundings_mesh import HORIZON, DistanceMap, draw_outline, find_cut_footprint, mesh_surroundings
from ...core.mesh.mesh import Faces
from ...core.raster.smoothing import smoothstep
from ..data.attributes import get_attribute, set_attribute
from ..data.followers import follow_keys, read_key_moves
from ..data.meshes import build_flat_mesh
from ..data.objects import SURROUNDINGS, add_part
from ..data.terrain_shape import TerrainShape, find_open_edges
from .air import MIST
from .cover_attributes import store_colours, store_cover
from .ground_shader import MADE_UP
from .stored_layers import HEIGHTS, read_layers

MOUTH = "terralapse_mouth"  # on vertices whose open edges get no wall
GLACIER_REACH = 0.5  # of the survey's size
FOLLOWING = 0.12  # of the survey's size: how far out the surroundings move with its edge, at the least


def add_surroundings(
    context: bpy.types.Context, shape: TerrainShape, landscape: Landscape, to_horizon: bool
) -> bpy.types.Object | None:
    """Add and return the surroundings, without a material. A model whose own outline is clean gets none."""
    terrain = shape.obj
    edges = _find_rim(
        terrain.data if shape.has_own_vertices else terrain.evaluated_get(context.evaluated_depsgraph_get()).data
    )
    if not len(edges):
        return None
    distance = DistanceMap.from_grid(shape.ground)
    footprint = find_cut_footprint(shape.first[:2], edges, shape.ground.lattice.cell)
    outline = None if to_horizon else draw_outline(shape.ground, distance, shape.first[:2, np.unique(edges)], footprint)
    if outline is None and not to_horizon:
        return None
    plan = mesh_surroundings(shape.ground, distance, shape.first[:2], edges, outline, footprint)
    seam_z, heights = plan.seam @ shape.first[2], read_layers(terrain, HEIGHTS)
    if heights:
        form = lay_real_surroundings(landscape, distance, plan, seam_z, heights)
    else:
        form = make_surroundings(landscape, distance, plan, seam_z)
    points = shape.to_local(np.vstack([plan.plan, form.z - (measure_drop(plan.distances) if heights else 0)]))
    mesh = build_flat_mesh(f"{terrain.name} surroundings", np.transpose(points), Faces.from_tables(plan.triangles))
    mesh.shade_smooth()
    ice: Array | float = 0
    if landscape.ice is not None:  # a glacier does not end where its survey does
        at_seam = landscape.sample(landscape.ice, plan.plan[:, : plan.seam.shape[0]])
        ice = plan.extend_from_seam(GLACIER_REACH * distance.size) @ at_seam
    cover = cover_points(form, landscape.site, ice, landscape.mapped, plan.plan)
    store_cover(mesh, cover)
    set_attribute(mesh, MADE_UP, "FLOAT", "POINT", np.ones(len(form.z)))
    if to_horizon:
        away = plan.distances / (0.85 * HORIZON * distance.size)
        set_attribute(mesh, MIST, "FLOAT", "POINT", smoothstep(1 - np.exp(-3 * away), -0.05, 0.94) * (away > 0.002))
    else:
        set_attribute(mesh, MOUTH, "FLOAT", "POINT", ~plan.on_outline)
    store_colours(mesh, cover.colour)
    obj = add_part(context.scene, terrain, mesh, SURROUNDINGS)
    obj.add_rest_position_attribute, obj.hide_select, obj[MADE_UP] = True, True, 1.0

    so_far, moves = read_key_moves(terrain, plan.seam, shape.shapes[0])
    if moves:
        farthest = max(float(np.abs(each).max()) for each in moves.values()) * float(shape.scale.max())
        spread = plan.extend_from_seam(max(FOLLOWING * distance.size, 6 * farthest))
        follow_keys(obj, terrain, spread @ so_far, {name: spread @ each for name, each in moves.items()})
    return obj


def _find_rim(mesh: bpy.types.Mesh) -> Array:
    """Return the open edges, (edges, 2), without those at the mouth of a tunnel."""
    edges = find_open_edges(mesh)
    return edges[get_attribute(mesh, MOUTH)[edges, 0].mean(axis=1) < 0.5] if MOUTH in mesh.attributes else edges
