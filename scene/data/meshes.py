"""Meshes to and from arrays. Everything goes through attributes, where Blender copies whole blocks."""

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.mesh.mesh import Faces
from ...core.mesh.tin import Tin
from ...core.raster.grid import find_corners
from .attributes import get_attribute, set_attribute


def interleave(bands: Array, chosen: Array) -> Array:
    """The `chosen` nodes of (bands, rows, columns), as float32 (nodes, bands)."""
    everything = bool(chosen.all())
    columns = [band.ravel() if everything else band[chosen] for band in bands]
    return np.stack(columns, axis=1, dtype=np.float32)


def build_grid_mesh(name: str, positions: Array, cells: Array) -> bpy.types.Mesh:
    """Upward quads for `cells`, with UVs across the lattice. Vertices are `corners_of(cells)`, row by row."""
    used, whole = find_corners(cells), bool(cells.all())
    vertices = _number(used)
    beside = np.pad(cells, 1)
    has_east, has_north = beside[:-1, 1:-1] | beside[1:, 1:-1], beside[1:-1, :-1] | beside[1:-1, 1:]
    east, north = _number(has_east), _number(has_north) + int(np.count_nonzero(has_east))

    def table(parts: list[Array], kept: Array) -> Array:
        return np.stack([part if whole else part[kept] for part in parts], axis=-1).reshape(-1, len(parts))

    def around(nodes: Array) -> Array:
        return table([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], cells)

    edges = np.concatenate(
        [table([vertices[:, :-1], vertices[:, 1:]], has_east), table([vertices[:-1], vertices[1:]], has_north)]
    )
    corners = around(vertices)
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
        mesh, ".corner_edge", "INT", "CORNER", table([east[:-1], north[:, 1:], east[1:], north[:, :-1]], cells)
    )
    # Vertices are cell centres, so a picture of the same raster lines up pixel for pixel.
    v, u = (((np.arange(count) + 0.5) / count).astype(np.float32) for count in used.shape)
    uv = (u + 1j * v[:, None]).astype(np.complex64, copy=False)
    set_attribute(mesh, "UVMap", "FLOAT2", "CORNER", around(uv).view(np.float32))
    mesh.uv_layers.active = mesh.uv_layers["UVMap"]
    mesh.uv_layers["UVMap"].active_render = True
    deselect(mesh)
    mesh.update()
    return mesh


def build_flat_mesh(name: str, points: Array, faces: Faces) -> bpy.types.Mesh:
    """`points` is (vertices, 3). The faces are shaded flat."""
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
    """Blender selects whatever is added."""
    for name in (".select_vert", ".select_edge", ".select_poly"):
        if name in mesh.attributes:
            mesh.attributes.remove(mesh.attributes[name])


def _number(kept: Array) -> Array:
    return np.cumsum(kept, dtype=np.int32).reshape(kept.shape) - 1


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


def read_vertices(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Array:
    """Where the mesh's own vertices are, (3, vertices): as they are seen, unless a modifier changes their number."""
    evaluated = obj.evaluated_get(depsgraph)
    return read_world_positions(
        evaluated.data if len(evaluated.data.vertices) == len(obj.data.vertices) else obj.data, evaluated
    )


def read_world_positions(mesh: bpy.types.Mesh, obj: bpy.types.Object) -> Array:
    points, matrix = np.empty(3 * len(mesh.vertices), np.float32), np.array(obj.matrix_world, float)
    mesh.vertices.foreach_get("co", points)
    return matrix[:3, :3] @ points.reshape(-1, 3).T + matrix[:3, 3:]


def read_vertex_group(obj: bpy.types.Object, data: bpy.types.Mesh, name: str) -> Array:
    index = obj.vertex_groups[name].index
    return np.array(
        [any(each.group == index and each.weight > 0 for each in vertex.groups) for vertex in data.vertices]
    )
