"""This module transfers attributes, UV maps, vertex groups and loose edges across an edit of the mesh."""

from functools import cached_property

import bpy
import numpy as np
from scipy import sparse

from ...core.base.arrays import Array, Points2Rows, find_sorted
from ...core.mesh.edit import MeshEdit
from ...core.mesh.mesh import Mesh, make_edge_keys
from .attributes import ATTRIBUTE_KINDS, get_attribute, set_attribute

_REBUILT = ("position", "custom_normal")
_OLD_SEAMS = ".uv_seam"  # hidden in Blender 4.3


class AttributeTransfer:
    """A transfer copies what is on the mesh before an edit, and puts it back afterwards."""

    def __init__(self, obj: bpy.types.Object, mesh: Mesh, edit: MeshEdit, kept: Array) -> None:
        """Copy the object's mesh data. `kept`, (old vertices,), is true for the vertices that outlast the edit."""
        data = obj.data
        self.mesh, self.edit, self.kept = mesh, edit, kept
        self.new_indices = np.cumsum(np.concatenate([kept, np.ones(edit.points.shape[1], bool)]), dtype=np.int32) - 1
        self.attributes = [
            (each.name, each.data_type, each.domain, get_attribute(data, each.name))
            for each in data.attributes
            if (not each.name.startswith(".") or each.name == _OLD_SEAMS)
            and each.name not in _REBUILT
            and each.data_type in ATTRIBUTE_KINDS
        ]
        self.edges = get_attribute(data, ".edge_verts")
        self.is_loose = np.ones(len(self.edges), bool)
        self.is_loose[get_attribute(data, ".corner_edge")[:, 0]] = False
        self.uv_maps = [(each.name, each.active, each.active_render) for each in data.uv_layers]
        self.colours = data.attributes.active_color_name, data.attributes.default_color_name
        self.groups = [(group.name, group.lock_weight) for group in obj.vertex_groups]
        self.active_group = obj.vertex_groups.active_index
        self.memberships = read_memberships(data) if self.groups else np.empty((0, 3))

    def restore(self, obj: bpy.types.Object) -> None:
        """Write everything back to the mesh, which has its new vertices and faces, and no edges yet."""
        data = obj.data
        loose = self.edges[self.is_loose & self.kept[self.edges].all(axis=1)]
        if len(loose):
            data.edges.add(len(loose))
            set_attribute(data, ".edge_verts", "INT32_2D", "EDGE", self.new_indices[loose])
        data.update(calc_edges=True)
        while self.attributes:
            name, kind, domain, values = self.attributes.pop(0)
            if domain == "POINT":
                values = np.concatenate([values[self.kept], self._interpolate_points(values)])
            elif domain == "FACE":
                values = np.concatenate([values[~self.edit.removed], values[self.edit.sources]])
            elif domain == "CORNER":
                values = self._transfer_corners(values, is_uv=kind == "FLOAT2")
            else:
                values = self._transfer_edges(values, get_attribute(data, ".edge_verts"))
            set_attribute(data, name, kind, domain, values)
        for name, active, rendered in self.uv_maps:
            if active:
                data.uv_layers.active = data.uv_layers[name]
            if rendered:
                data.uv_layers[name].active_render = True
        data.attributes.active_color_name, data.attributes.default_color_name = self.colours
        self._restore_groups(obj)

    @cached_property
    def _dominant_vertices(self) -> Array:
        """Return the index of the old vertex that weighs most in each new one, (new vertices,)."""
        weights = self.edit.weights
        rows = np.repeat(np.arange(weights.shape[0]), np.diff(weights.indptr))
        best = weights.data == np.maximum.reduceat(weights.data, weights.indptr[:-1])[rows] if len(rows) else rows > 0
        dominant = np.zeros(weights.shape[0], np.int32)
        dominant[rows[best]] = weights.indices[best]
        return dominant

    def _interpolate_points(self, values: Array) -> Array:
        """Return vertex values at the new vertices: floats are blended, and others come from the dominant vertex."""
        return self.edit.weights @ values if values.dtype.kind == "f" else values[self._dominant_vertices]

    def _transfer_corners(self, values: Array, is_uv: bool) -> Array:
        """Return the values of a corner attribute after the edit, (corners, components)."""
        old, edit = self.mesh.faces, self.edit
        at_vertices = np.zeros((self.mesh.count, values.shape[1]), values.dtype)
        at_vertices[old.corners] = values
        added = self._interpolate_points(at_vertices)
        if is_uv:
            added += self._compute_uv_correction(at_vertices)
        new = np.concatenate([at_vertices, added]).take(edit.faces.corners, 0)
        # Along a seam, a corner's value is not its vertex's. New faces follow the face that they come from.
        jumps = values - at_vertices.take(old.corners, 0) if values.dtype.kind == "f" else np.zeros_like(values, float)
        seams = np.flatnonzero(jumps.any(axis=1))
        if len(seams):
            keys = old.owners[seams].astype(np.int64) << 32 | old.corners[seams]
            order, sources = np.argsort(keys), edit.sources[edit.faces.owners]
            touched = np.flatnonzero(np.isin(sources, old.owners[seams]))
            all_weights = sparse.vstack([sparse.eye_array(self.mesh.count, dtype=np.float32), edit.weights], "csr")
            terms = all_weights[edit.faces.corners[touched]].tocoo()
            index, found = find_sorted(keys[order], sources[touched[terms.row]].astype(np.int64) << 32 | terms.col)
            np.add.at(new, touched[terms.row[found]], terms.data[found, None] * jumps[seams[order[index[found]]]])
        return np.concatenate([values[np.repeat(~edit.removed, old.sizes)], new])

    def _compute_uv_correction(self, uv: Points2Rows) -> Array:
        """Return what UVs blended from far vertices lack, (new vertices, 2), or zero unless the UV map is planar."""
        points = self.mesh.points[:2]
        sample = self.mesh.faces.corners[:: len(self.mesh.faces.corners) // 5000 + 1]
        design = np.c_[(points[:, sample] - points[:, sample[:1]]).T, np.ones(len(sample))]
        affine = np.linalg.lstsq(design, uv[sample], rcond=None)[0]
        if (design @ affine - uv[sample]).std() > 0.1 * uv[sample].std():
            return np.zeros(1, np.float32)
        return ((self.edit.points[:2].T - self.edit.weights @ points.T) @ affine[:2]).astype(np.float32)

    def _transfer_edges(self, values: Array, edges: Array) -> Array:
        """Return the values of an edge attribute on `edges`: that of the old edge along which each lies, or zero."""
        weights, count = self.edit.weights.copy(), self.mesh.count
        weights.eliminate_zeros()
        on_edge = np.diff(weights.indptr) <= 2
        ends = [weights.indices[at] for at in (weights.indptr[:-1], weights.indptr[1:] - 1)]
        old = np.arange(count)[self.kept]
        parents = (
            np.concatenate([[old, old], np.where(on_edge, ends, -1)], axis=1)[:, edges]
            .transpose(1, 0, 2)
            .reshape(-1, 4)
        )
        low, high = parents.min(axis=1), parents.max(axis=1)
        along = (low >= 0) & ((parents == low[:, None]) | (parents == high[:, None])).all(axis=1)
        keys = make_edge_keys(*self.edges.T)
        order = np.argsort(keys)
        index, found = find_sorted(keys[order], make_edge_keys(low, high))
        return np.where((along & found)[:, None], values[order[index]], values.dtype.type(0))

    def _restore_groups(self, obj: bpy.types.Object) -> None:
        """Make the vertex groups again, with interpolated weights on the new vertices."""
        if not self.groups:
            return
        obj.vertex_groups.clear()
        for index, (name, locked) in enumerate(self.groups):
            group = obj.vertex_groups.new(name=name)
            vertex, _, weight = self.memberships[self.memberships[:, 1] == index].T
            weights, member = np.zeros(self.mesh.count), np.zeros(self.mesh.count, bool)
            weights[vertex.astype(int)], member[vertex.astype(int)] = weight, True
            # Blender takes one weight a call, so new ones are rounded to a thousand levels.
            added = np.clip(self.edit.weights @ weights, 0, 1).round(3)
            weights, members = (
                np.append(weights[self.kept], added),
                np.flatnonzero(np.append(member[self.kept], added > 0)),
            )
            assign_weights(group, weights, members)
            group.lock_weight = locked
        obj.vertex_groups.active_index = self.active_group


def read_memberships(data: bpy.types.Mesh) -> Array:
    """Return the vertex, the group and the weight of each membership in a vertex group, (n, 3)."""
    return np.reshape([(v.index, g.group, g.weight) for v in data.vertices for g in v.groups], (-1, 3))


def assign_weights(group: bpy.types.VertexGroup, weights: Array, members: Array) -> None:
    """Put the vertices `members` into a group. `weights` is (vertices,)."""
    members = members[np.argsort(weights[members], kind="stable")]
    for same_weight in np.split(members, np.flatnonzero(np.diff(weights[members])) + 1) if len(members) else []:
        group.add(same_weight.tolist(), float(weights[same_weight[0]]), "REPLACE")
