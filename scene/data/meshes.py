"""This module builds meshes from arrays and reads them back, through attributes, where Blender copies whole blocks."""

import bpy
import numpy as np

from ...core.base.arrays import Array, Points3, Points3Rows, Raster, RasterStack
from ...core.base.errors import InputError
from ...core.mesh.mesh import Faces
from ...core.mesh.tin import Tin
from ...core.raster.grid import find_corners
from .attributes import get_attribute, remove_attributes, set_attribute


def interleave(bands: RasterStack, mask: Raster) -> Array:
    """Return the values of `bands` at the nodes where `mask` is true, as float32 (nodes, bands)."""
    all_nodes = bool(mask.all())
    columns = [band.ravel() if all_nodes else band[mask] for band in bands]
    return np.stack(columns, axis=1, dtype=np.float32)


def build_grid_mesh(name: str, positions: RasterStack, cells: Raster) -> bpy.types.Mesh:
    """Return a mesh with an upward quad for each true cell of `cells`, and UVs across the lattice.

    `positions` is (3, rows, columns). The vertices are the nodes of `find_corners(cells)`, row by row.
    """
    used, all_cells = find_corners(cells), bool(cells.all())
    vertices = _number_entries(used)
    padded = np.pad(cells, 1)
    has_east, has_north = padded[:-1, 1:-1] | padded[1:, 1:-1], padded[1:-1, :-1] | padded[1:-1, 1:]
    east, north = _number_entries(has_east), _number_entries(has_north) + int(np.count_nonzero(has_east))

    def stack_columns(parts: list[Array], mask: Array) -> Array:
        return np.stack([part if all_cells else part[mask] for part in parts], axis=-1).reshape(-1, len(parts))

    def gather_corners(nodes: Array) -> Array:
        return stack_columns([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], cells)

    edges = np.concatenate(
        [
            stack_columns([vertices[:, :-1], vertices[:, 1:]], has_east),
            stack_columns([vertices[:-1], vertices[1:]], has_north),
        ]
    )
    corners = gather_corners(vertices)
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(int(np.count_nonzero(used)))
    mesh.edges.add(len(edges))
    mesh.loops.add(corners.size)
    mesh.polygons.add(len(corners))
    mesh.polygons.foreach_set("loop_start", np.arange(0, corners.size, 4, dtype=np.int32))
    set_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", interleave(positions, used))
    set_attribute(mesh, ".edge_verts", "INT32_2D", "EDGE", edges)
    set_attribute(mesh, ".corner_vert", "INT", "CORNER", corners)
    set_attribute(
        mesh, ".corner_edge", "INT", "CORNER", stack_columns([east[:-1], north[:, 1:], east[1:], north[:, :-1]], cells)
    )
    # Vertices are cell centres, so a picture of the same raster lines up pixel for pixel.
    v, u = (((np.arange(count) + 0.5) / count).astype(np.float32) for count in used.shape)
    uv = (u + 1j * v[:, None]).astype(np.complex64, copy=False)
    set_attribute(mesh, "UVMap", "FLOAT2", "CORNER", gather_corners(uv).view(np.float32))
    mesh.uv_layers.active = mesh.uv_layers["UVMap"]
    mesh.uv_layers["UVMap"].active_render = True
    deselect(mesh)
    mesh.update()
    return mesh


def build_flat_mesh(name: str, points: Points3Rows, faces: Faces) -> bpy.types.Mesh:
    """Return a flat-shaded mesh with these vertices and faces."""
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(len(points))
    mesh.loops.add(len(faces.corners))
    mesh.polygons.add(len(faces.sizes))
    mesh.polygons.foreach_set("loop_start", faces.starts)
    set_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", points)
    set_attribute(mesh, ".corner_vert", "INT", "CORNER", faces.corners)
    mesh.update(calc_edges=True)
    mesh.shade_flat()
    deselect(mesh)
    return mesh


def deselect(mesh: bpy.types.Mesh) -> None:
    """Clear the mesh's selection, since Blender selects whatever is added."""
    remove_attributes(mesh, (".select_vert", ".select_edge", ".select_poly"))


def _number_entries(mask: Raster) -> Raster:
    """Return the index of each true entry among the true ones, counted row by row from 0."""
    return np.cumsum(mask, dtype=np.int32).reshape(mask.shape) - 1


def read_triangles(mesh: bpy.types.Mesh) -> Array:
    """Return the vertex indices of Blender's own triangulation, (3, triangles)."""
    triangles = np.empty(3 * len(mesh.loop_triangles), np.int32)
    mesh.loop_triangles.foreach_get("vertices", triangles)
    return triangles.reshape(-1, 3).T


def read_tin(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph, local: bool = False) -> Tin:
    """Return the object with its shape keys and modifiers, in scene coordinates or, if `local`, in its own."""
    if obj.type != "MESH":
        raise InputError(f"{obj.name} is not a mesh. Choose a terrain mesh.")
    evaluated = obj.evaluated_get(depsgraph)
    mesh = evaluated.to_mesh()
    try:
        points = get_attribute(mesh, "position").T.astype(float) if local else read_world_positions(mesh, evaluated)
        return Tin(obj.name, points, read_triangles(mesh))
    finally:
        evaluated.to_mesh_clear()


def read_world_positions(mesh: bpy.types.Mesh, obj: bpy.types.Object) -> Points3:
    """Return the vertices of `mesh` in scene coordinates, by the transform of `obj`."""
    points, matrix = get_attribute(mesh, "position") if mesh.vertices else np.empty((0, 3)), np.array(obj.matrix_world)
    return matrix[:3, :3] @ points.T.astype(float) + matrix[:3, 3:]


def read_vertex_group(obj: bpy.types.Object, data: bpy.types.Mesh, name: str) -> Array:
    """Return whether each vertex has any weight in the named vertex group, (vertices,)."""
    index = obj.vertex_groups[name].index
    return np.array(
        [any(each.group == index and each.weight > 0 for each in vertex.groups) for vertex in data.vertices]
    )
