"""This module makes the made-up ground that closes a terrain's voids, and goes on to an outline or to the horizon."""

import zlib

import bpy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...core.base.arrays import Array
from ...core.base.tasks import Task, run_in_worker
from ...core.cover.landscape import Landscape
from ...core.mesh.edit import MeshEdit
from ...core.mesh.mesh import Faces
from ...core.surroundings.land import make_surrounding_land
from ..data.attributes import get_attribute, set_attribute
from ..data.followers import follow_keys, read_key_moves
from ..data.mesh_editing import apply_edit, read_mesh
from ..data.meshes import build_flat_mesh
from ..data.objects import SURROUNDINGS, add_part, find_parts
from ..data.terrain_shape import TerrainShape, find_open_edges
from .air import MIST
from .cover_attributes import store_colours, store_cover
from .ground_shader import MADE_UP
from .stored_layers import HEIGHTS, LAYERS, read_layers
from .stored_site import read_cover_options, read_site

MOUTH = "terralapse_mouth"  # on vertices whose open edges get no wall
SEAM = "terralapse_seam"  # on the vertices that meet the terrain: a checksum of where it was, and how it moved
MADE_FROM = "terralapse_made_from"  # a checksum of all else that decides the land
FOLLOWING = 0.12  # of the survey's size: how far out the surroundings move with its edge, at the least


def add_surroundings(
    context: bpy.types.Context, shape: TerrainShape, landscape: Landscape, to_horizon: bool
) -> Task[bpy.types.Object | None]:
    """Add and return the surroundings, without a material. A model whose own outline is clean gets none."""
    terrain = shape.obj
    rim, edges = _find_rim(context, shape)
    if not len(rim):
        return None
    heights = read_layers(terrain, HEIGHTS)
    land = yield from run_in_worker(make_surrounding_land, landscape, shape.first[:, rim], edges, heights, to_horizon)
    if land is None:
        return None
    points = np.transpose(shape.to_local(np.vstack([land.mesh.plan, land.z])))
    mesh = build_flat_mesh(f"{terrain.name} surroundings", points, Faces.from_tables(land.mesh.triangles))
    mesh.shade_smooth()
    store_cover(mesh, land.cover)
    set_attribute(mesh, MADE_UP, "FLOAT", "POINT", np.ones(len(points)))
    set_attribute(
        mesh, MIST if to_horizon else MOUTH, "FLOAT", "POINT", land.mist if to_horizon else ~land.mesh.on_outline
    )
    store_colours(mesh, land.cover.colour)
    obj = add_part(context.scene, terrain, mesh, SURROUNDINGS)
    obj.add_rest_position_attribute, obj.hide_select, obj[MADE_UP] = True, True, 1.0
    so_far, moves = _read_rim_moves(shape, rim)
    if to_horizon:
        obj[MADE_FROM] = _sum_up_settings(terrain)
        set_attribute(mesh, SEAM, "INT", "POINT", np.pad(_sum_up_rim(shape, rim, moves), (0, len(points) - len(rim))))
    if moves:
        farthest = max(float(np.abs(each).max()) for each in moves.values()) * float(shape.scale.max())
        spread = land.mesh.extend_from_seam(max(FOLLOWING * land.size, 6 * farthest)) @ land.mesh.seam
        follow_keys(obj, terrain, spread @ so_far, {name: spread @ each for name, each in moves.items()})
    return obj


def keep_horizon(context: bpy.types.Context, shape: TerrainShape) -> bool:
    """Keep the land to the horizon if it still meets the terrain, and return whether it does.

    The ground that closed a void goes once that is filled.
    """
    land = next(iter(find_parts(shape.obj, SURROUNDINGS)), None)
    if land is None or land.get(MADE_FROM) != _sum_up_settings(shape.obj) or SEAM not in land.data.attributes:
        return False
    rim, seam = _find_rim(context, shape)[0], get_attribute(land.data, SEAM)[:, 0]
    now = _sum_up_rim(shape, rim, _read_rim_moves(shape, rim)[1])
    is_met = np.isin(seam, now)
    if not np.isin(now, seam).all():
        return False
    if (is_gone := (seam != 0) & ~is_met).any():
        start, end = get_attribute(land.data, ".edge_verts").T
        pieces = connected_components(sparse.coo_array((np.ones(len(start)), (start, end)), (len(seam),) * 2))[1]
        if np.isin(pieces[is_gone], pieces[is_met]).any():
            return False
        set_attribute(land.data, SEAM, "INT", "POINT", seam * is_met)
        mesh = read_mesh(land, land.data)
        removed = np.isin(pieces[mesh.faces.corners[mesh.faces.starts]], pieces[is_gone])
        apply_edit(land, mesh, MeshEdit.from_removal(removed, mesh.count))
    return True


def forget_horizon(terrain: bpy.types.Object) -> None:
    """Have the land to the horizon made anew with the next edge."""
    for land in find_parts(terrain, SURROUNDINGS):
        land.pop(MADE_FROM, None)


def _sum_up_settings(terrain: bpy.types.Object) -> str:
    layers = terrain[LAYERS].to_dict() if LAYERS in terrain else {}
    rasters = [zlib.crc32(each["bands"]) for name in sorted(layers) for each in layers[name]]
    return f"{zlib.crc32(repr((read_cover_options(terrain), read_site(terrain).biome, rasters)).encode()):08x}"


def _read_rim_moves(shape: TerrainShape, rim: Array) -> tuple[Array, dict[str, Array]]:
    picks = sparse.csr_array((np.ones(len(rim)), (np.arange(len(rim)), rim)), (len(rim), shape.first.shape[1]))
    return read_key_moves(shape.obj, picks, shape.shapes[0])


def _sum_up_rim(shape: TerrainShape, rim: Array, moves: dict[str, Array]) -> Array:
    """Return a checksum for each vertex, never 0, of its place and its moves. A key that leaves it adds nothing."""
    total = np.zeros(len(rim), np.uint32)
    for name, values in {"": shape.first[:, rim].T, **moves}.items():
        factors = np.array([zlib.crc32(f"{name} {axis}".encode()) | 1 for axis in "xyz"], np.uint32)
        bits = (np.asarray(values, np.float32) + 0).view(np.uint32)
        total += ((bits ^ (bits >> 15)) * factors).sum(axis=1, dtype=np.uint32)
    return np.maximum(total, 1).view(np.int32)


def _find_rim(context: bpy.types.Context, shape: TerrainShape) -> tuple[Array, Array]:
    """Return the vertices of the open edges, and those edges among them, (edges, 2), without the mouths of tunnels."""
    mesh = (shape.obj if shape.has_own_vertices else shape.obj.evaluated_get(context.evaluated_depsgraph_get())).data
    edges = find_open_edges(mesh)
    edges = edges[get_attribute(mesh, MOUTH)[edges, 0].mean(axis=1) < 0.5] if MOUTH in mesh.attributes else edges
    rim, places = np.unique(edges, return_inverse=True)
    return rim, places.reshape(-1, 2)
