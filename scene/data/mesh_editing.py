"""This module changes a mesh's faces in place, and transfers everything on it to the new vertices.

Every tool that adds vertices goes through here. The mesh and its shape keys stay the same datablocks, so their
animation, drivers and materials are untouched.
"""

from dataclasses import replace

import bmesh
import bpy
import numpy as np

from ...core.base.arrays import Array, Points3, Points3Rows
from ...core.base.errors import InputError
from ...core.mesh.edit import MeshEdit
from ...core.mesh.mesh import Faces, Mesh
from .attribute_transfer import AttributeTransfer
from .attributes import get_attribute, set_attribute
from .meshes import deselect, read_triangles
from .objects import get_upright_matrix
from .shape_keys import read_shape_mix, read_shapes


def read_mesh(obj: bpy.types.Object, data: bpy.types.Mesh) -> Mesh:
    """Return `data` in upright scene metres, with its shape keys at their current values.

    Raise InputError unless it is a height field whose shape keys, if any, are relative.
    """
    if not data.polygons:
        raise InputError(f"{obj.name} has no faces. Choose a terrain mesh.")
    if data.shape_keys and not data.shape_keys.use_relative:
        raise InputError(f"{obj.name} has absolute shape keys. Turn on Relative under Shape Keys.")
    matrix, (basis, *others) = get_upright_matrix(obj), read_shapes(data)
    points = matrix[:3, :3] @ basis + matrix[:3, 3:]
    keys = [matrix[:3, :3].astype(np.float32) @ (shape - basis) for shape in others]
    evaluated = read_mixed_points(obj) if keys else points
    faces, tessellation = read_faces(data), None
    if faces.sizes.max() > 4:
        owners = np.empty(len(data.loop_triangles), np.int32)
        data.loop_triangle_polygons.foreach_get("value", owners)
        tessellation = read_triangles(data), owners
    mesh = Mesh(obj.name, points, faces, evaluated, keys, tessellation)
    sample = np.arange(len(faces.sizes)) % (len(faces.sizes) // 20_000 | 1) == 0
    areas = replace(mesh, faces=faces.select(sample)).areas
    if not abs(areas.sum()) > 0.5 * np.abs(areas).sum():
        raise InputError(f"{obj.name} is not a height field: much of it faces down. Remove its underside and walls.")
    return mesh


def read_faces(data: bpy.types.Mesh) -> Faces:
    """Return the mesh's faces."""
    starts = np.empty(len(data.polygons), np.int32)
    data.polygons.foreach_get("loop_start", starts)
    corners = get_attribute(data, ".corner_vert")[:, 0] if len(starts) else starts
    return Faces(corners, np.diff(starts, append=np.int32(len(data.loops))))


def read_mixed_points(obj: bpy.types.Object) -> Points3:
    """Return the vertices, (3, vertices) in upright scene metres, as the shape keys stand now and without modifiers."""
    matrix = get_upright_matrix(obj)
    return matrix[:3, :3] @ read_shape_mix(obj) + matrix[:3, 3:]


def read_selected_faces(data: bpy.types.Mesh) -> Array:
    """Return whether each face is selected, (faces,)."""
    selected = np.empty(len(data.polygons), bool)
    data.polygons.foreach_get("select", selected)
    return selected


def apply_edit(obj: bpy.types.Object, mesh: Mesh, edit: MeshEdit) -> None:
    """Apply `edit` to the object, whose mesh `read_mesh` gave as `mesh`. The new vertices come last, in their order."""
    data, to_local = obj.data, np.linalg.inv(get_upright_matrix(obj))
    kept_faces = mesh.faces.select(~edit.removed)
    faces = Faces(
        np.concatenate([kept_faces.corners, edit.faces.corners]), np.concatenate([kept_faces.sizes, edit.faces.sizes])
    )
    count = mesh.count + edit.points.shape[1]
    kept = faces.used(count)[: mesh.count] | ~mesh.faces.used(mesh.count)
    added = to_local[:3, :3] @ edit.points + to_local[:3, 3:]
    lift = 0 if edit.lift is None else np.outer(edit.lift[kept], to_local[:3, 2])
    shapes = [
        np.concatenate(
            [
                old[:, kept].T + lift,
                (added if key is None else added + to_local[:3, :3] @ edit.extend_shape_key(key)).T,
            ],
            dtype=np.float32,
        )
        for old, key in zip(read_shapes(data), [None, *mesh.keys], strict=True)
    ]
    transfer = AttributeTransfer(obj, mesh, edit, kept)

    data.clear_geometry()
    if data.shape_keys is None:
        data.vertices.add(len(shapes[0]))
    else:
        _resize_with_keys(data, shapes[0])
        for block, shape in zip(data.shape_keys.key_blocks, shapes, strict=True):
            block.points.foreach_set("co", shape.ravel())
    set_attribute(data, "position", "FLOAT_VECTOR", "POINT", shapes[0])
    del shapes
    data.loops.add(len(faces.corners))
    data.polygons.add(len(faces.sizes))
    data.polygons.foreach_set("loop_start", faces.starts)
    set_attribute(
        data, ".corner_vert", "INT", "CORNER", faces.corners if kept.all() else transfer.new_indices[faces.corners]
    )
    transfer.restore(obj)
    deselect(data)
    data.update()


def _resize_with_keys(data: bpy.types.Mesh, positions: Points3Rows) -> None:
    """Give an emptied mesh `len(positions)` vertices through a BMesh, which alone can resize existing shape keys."""
    loose, bm = bpy.data.meshes.new("Terralapse Vertices"), bmesh.new()
    try:
        # The first vertex comes from the mesh itself, which tells the BMesh of its keys.
        data.vertices.add(1)
        bm.from_mesh(data)
        loose.vertices.add(len(positions) - 1)
        bm.from_mesh(loose, face_normals=False, vertex_normals=False)
        bm.to_mesh(data)
    finally:
        bm.free()
        bpy.data.meshes.remove(loose)
