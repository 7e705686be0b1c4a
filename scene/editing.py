"""Changing a mesh's faces in place, and carrying everything on it over to the new vertices.

Every tool that adds vertices goes through here. The mesh and its shape keys stay the same datablocks, so their
animation, drivers and materials are untouched.
"""

from dataclasses import replace

import bmesh
import bpy
import numpy as np

from ..core.errors import InputError
from ..core.grid import Array
from ..core.mesh import Edit, Faces, Mesh
from .animation import add_shape_key
from .carrying import Carrier
from .meshes import deselect, get_attribute, set_attribute
from .objects import ROLE


def upright_matrix(thing: bpy.types.Object) -> Array:
    """From the object to the scene, without our vertical exaggeration."""
    matrix = np.array(thing.matrix_world, float)
    across, up = np.linalg.norm(matrix[:3, [0, 2]], axis=0)
    if not abs(np.linalg.det(matrix)) > 0:
        raise InputError(f"{thing.name} has a scale of zero. Give it another.")
    if ROLE in thing:
        matrix[:3, 2] *= across / up
    return matrix


def read_mesh(thing: bpy.types.Object, data: bpy.types.Mesh) -> Mesh:
    """`data` as it lies in the scene, with its shape keys at their current values."""
    if not data.polygons:
        raise InputError(f"{thing.name} has no faces. Choose a terrain mesh.")
    if data.shape_keys and not data.shape_keys.use_relative:
        raise InputError(f"{thing.name} has absolute shape keys. Turn on Relative under Shape Keys.")
    matrix, (basis, *others) = upright_matrix(thing), _shapes(data)
    points = matrix[:3, :3] @ basis + matrix[:3, 3:]
    keys = [matrix[:3, :3].astype(np.float32) @ (shape - basis) for shape in others]
    seen = _mixed(data, points, keys)
    sizes = np.empty(len(data.polygons), np.int32)
    data.polygons.foreach_get("loop_start", sizes)
    faces = Faces(get_attribute(data, ".corner_vert")[:, 0], np.diff(sizes, append=np.int32(len(data.loops))))
    tessellation = None
    if faces.sizes.max() > 4:
        triangles, owners = (np.empty(size * len(data.loop_triangles), np.int32) for size in (3, 1))
        data.loop_triangles.foreach_get("vertices", triangles)
        data.loop_triangle_polygons.foreach_get("value", owners)
        tessellation = triangles.reshape(-1, 3).T, owners
    mesh = Mesh(thing.name, points, faces, seen, keys, tessellation)
    some = np.arange(len(sizes)) % (len(sizes) // 20_000 | 1) == 0
    areas = replace(mesh, faces=faces.chosen(some)).areas
    if not abs(areas.sum()) > 0.5 * np.abs(areas).sum():
        raise InputError(f"{thing.name} is not a height field: much of it faces down. Remove its underside and walls.")
    return mesh


def seen_now(data: bpy.types.Mesh, mesh: Mesh) -> Array:
    """`mesh.seen`, for the values that the shape keys have by now."""
    return _mixed(data, mesh.points, mesh.keys)


def _mixed(data: bpy.types.Mesh, points: Array, keys: list[Array]) -> Array:
    blocks = list(data.shape_keys.key_blocks) if keys else []
    for block, key in zip(blocks[1:], keys, strict=True):
        if block.value and not block.mute:
            below = blocks.index(block.relative_key)
            points = points + block.value * (key - keys[below - 1] if below else key)
    return points


def _shapes(data: bpy.types.Mesh) -> list[Array]:
    """The basis and each other shape key, as float32 (3, vertices)."""
    if data.shape_keys is None:
        return [get_attribute(data, "position").T]
    shapes = [np.empty((len(data.vertices), 3), np.float32) for _ in data.shape_keys.key_blocks]
    for block, shape in zip(data.shape_keys.key_blocks, shapes, strict=True):
        block.points.foreach_get("co", shape.ravel())
    return [shape.T for shape in shapes]


def selected_faces(data: bpy.types.Mesh) -> Array:
    selected = np.empty(len(data.polygons), bool)
    data.polygons.foreach_get("select", selected)
    return selected


def apply_edit(thing: bpy.types.Object, mesh: Mesh, edit: Edit) -> None:
    """`mesh` is the object's, as `read_mesh` gave it. The new vertices come last, in their order."""
    data, to_local = thing.data, np.linalg.inv(upright_matrix(thing))
    staying = mesh.faces.chosen(~edit.removed)
    faces = Faces(
        np.concatenate([staying.corners, edit.faces.corners]), np.concatenate([staying.sizes, edit.faces.sizes])
    )
    count = mesh.count + edit.points.shape[1]
    kept = faces.used(count)[: mesh.count] | ~mesh.faces.used(mesh.count)
    added = to_local[:3, :3] @ edit.points + to_local[:3, 3:]
    shapes = [
        np.concatenate(
            [old[:, kept].T, (added if key is None else added + to_local[:3, :3] @ edit.key_for(key)).T],
            dtype=np.float32,
        )
        for old, key in zip(_shapes(data), [None, *mesh.keys], strict=True)
    ]
    carrier = Carrier(thing, mesh, edit, kept)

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
        data, ".corner_vert", "INT", "CORNER", faces.corners if kept.all() else carrier.numbers[faces.corners]
    )
    carrier.restore(thing)
    deselect(data)
    data.update()


def _resize_with_keys(data: bpy.types.Mesh, positions: Array) -> None:
    """Only a BMesh can give existing shape keys another length."""
    loose, holder = bpy.data.meshes.new("Terralapse Vertices"), bmesh.new()
    try:
        # The first vertex comes from the mesh itself, which tells the BMesh of its keys.
        data.vertices.add(1)
        holder.from_mesh(data)
        loose.vertices.add(len(positions) - 1)
        holder.from_mesh(loose, face_normals=False, vertex_normals=False)
        holder.to_mesh(data)
    finally:
        holder.free()
        bpy.data.meshes.remove(loose)


def add_lift(thing: bpy.types.Object, name: str, lift: Array) -> bpy.types.ShapeKey:
    """A shape key, at full value, that raises the last `len(lift)` vertices by so many metres."""
    if thing.data.shape_keys is None:
        add_shape_key(thing, "Basis")
    positions = np.empty((len(thing.data.vertices), 3), np.float32)
    thing.data.shape_keys.reference_key.points.foreach_get("co", positions.ravel())
    positions[len(positions) - len(lift) :] += np.outer(lift, np.linalg.inv(upright_matrix(thing))[:3, 2])
    key = add_shape_key(thing, name, positions)
    key.value = 1
    return key


def mark(data: bpy.types.Mesh, name: str, flags: Array) -> None:
    """Set a float attribute on the last `len(flags)` vertices, keeping what it says of the others."""
    attribute = data.attributes.get(name)
    ours = attribute is not None and (attribute.domain, attribute.data_type) == ("POINT", "FLOAT")
    if attribute is not None and not ours:
        attribute.name = f"{name} (yours)"
    values = get_attribute(data, name)[:, 0] if ours else np.zeros(len(data.vertices), np.float32)
    values[len(values) - len(flags) :] = flags
    set_attribute(data, name, "FLOAT", "POINT", values)
