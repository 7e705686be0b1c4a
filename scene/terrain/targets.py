"""This module reads objects as targets for a fit, and makes objects of the targets in a file."""

from typing import Any

import bpy
import numpy as np

from ...core.base.arrays import Array, Points3Rows
from ...core.fit.footprint import find_footprint
from ...core.fit.target import Target, make_ribbon
from ..data.attributes import get_attribute
from ..data.meshes import read_triangles
from ..data.objects import ROLE

# Custom properties, so that they need no add-on: the default, the least value, and the tooltip.
SETTINGS: dict[str, tuple[Any, float | None, str]] = {
    "slope": (0.0, 0.0, "How many times as wide as high its hill is. 0 takes the fit's Slope"),
    "offset": (0.0, None, "Metres that the ground is to lie above it"),
    "width": (0.0, 0.0, "Metres across a line, which is level from side to side"),
    "protect": (False, None, "Keep the ground under it as it is, instead of fitting to it"),
}
_WITH_GEOMETRY = ("MESH", "CURVE", "SURFACE", "FONT", "META")


def get_target_setting(obj: bpy.types.Object, name: str) -> float:
    """Return the object's value for one of `SETTINGS`, or 0 if it is missing or is no finite number."""
    value = obj.get(f"terralapse_{name}", 0)
    return float(value) if isinstance(value, int | float) and np.isfinite(value) else 0.0


def add_target_settings(obj: bpy.types.Object, values: dict[str, float]) -> None:
    """Give the object each of `SETTINGS` that it lacks, set from `values` or else to its default."""
    for name, (default, minimum, tooltip) in SETTINGS.items():
        key = f"terralapse_{name}"
        if key not in obj:
            obj[key] = values.get(name, default)
            obj.id_properties_ui(key).update(description=tooltip, **({} if minimum is None else {"min": minimum}))
            if name in ("offset", "width"):
                obj.id_properties_ui(key).update(subtype="DISTANCE")


def read_target(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph, to_ground: Array) -> Target | None:
    """Return the object as a target, or None if it can be none, such as a lamp.

    `to_ground` is the (4, 4) matrix from the scene's coordinates to the fit's.
    """
    evaluated, slope = obj.evaluated_get(depsgraph), max(get_target_setting(obj, "slope"), 0)
    if obj.type == "EMPTY" and obj.instance_collection:
        pieces = [
            _read_geometry(each.object, to_ground @ np.array(each.matrix_world))
            for each in depsgraph.object_instances
            if each.is_instance and each.parent.original == obj and each.object.type == "MESH"
        ]
    elif obj.type in _WITH_GEOMETRY:
        pieces = [_read_geometry(evaluated, to_ground @ np.array(evaluated.matrix_world))]
    elif obj.type == "EMPTY" and not obj.children:
        location = (to_ground @ np.array(evaluated.matrix_world))[None, :3, 3]
        pieces = [(location, np.empty((0, 2), int), np.empty((0, 3), int))]
    else:
        return None
    if not pieces:
        return Target(obj.name)
    offsets = np.cumsum([0] + [len(piece[0]) for piece in pieces])
    points = np.concatenate([piece[0] for piece in pieces]) + np.array([0, 0, get_target_setting(obj, "offset")])
    edges, triangles = (
        np.concatenate([piece[part] + n for piece, n in zip(pieces, offsets, strict=False)]) for part in (1, 2)
    )
    if len(triangles):
        return Target(obj.name, facets=find_footprint(points, triangles), slope=slope)
    loose_points, segments = np.delete(points, edges.ravel(), 0), points[edges]
    segments = segments[(segments[:, 0, :2] != segments[:, 1, :2]).any(axis=1)]
    if get_target_setting(obj, "width") > 0 and len(segments):
        return Target(
            obj.name, loose_points, facets=make_ribbon(segments, get_target_setting(obj, "width")), slope=slope
        )
    return Target(obj.name, loose_points, segments, slope=slope)


def _read_geometry(evaluated: bpy.types.Object, matrix: Array) -> tuple[Points3Rows, Array, Array]:
    """Return the vertices as `matrix` transforms them, the edges, (edges, 2), and the triangles, (triangles, 3)."""
    mesh = evaluated.to_mesh()
    try:
        if mesh is None or not mesh.vertices:
            return np.empty((0, 3)), np.empty((0, 2), int), np.empty((0, 3), int)
        edges = get_attribute(mesh, ".edge_verts") if mesh.edges else np.empty((0, 2), int)
        return get_attribute(mesh, "position") @ matrix[:3, :3].T + matrix[:3, 3], edges, read_triangles(mesh).T
    finally:
        evaluated.to_mesh_clear()


def ensure_targets_collection(scene: bpy.types.Scene, name: str) -> bpy.types.Collection:
    """Return the collection of this name, after making it and linking it to the scene if need be."""
    collection = bpy.data.collections.get(name) or bpy.data.collections.new(name)
    if collection not in scene.collection.children_recursive:
        scene.collection.children.link(collection)
    return collection


def add_target(
    collection: bpy.types.Collection,
    name: str,
    kind: str,
    polylines: list[Points3Rows],
    triangles: Array | None,
    size: float,
) -> bpy.types.Object:
    """Add and return an empty, a curve or a mesh, with its origin among its points.

    `triangles` is (triangles, 3), and `size` is how large an empty is drawn, in metres.
    """
    centre, data = np.concatenate(polylines).mean(axis=0).astype(np.float32), None
    if kind == "line":
        data = bpy.data.curves.new(name, "CURVE")
        data.dimensions = "3D"
        for polyline in polylines:
            spline = data.splines.new("POLY")
            spline.points.add(len(polyline) - 1)
            spline.points.foreach_set("co", np.c_[polyline - centre, np.ones(len(polyline))].astype(np.float32).ravel())
    elif triangles is not None or sum(map(len, polylines)) > 1:
        data = bpy.data.meshes.new(name)
        data.from_pydata(
            (np.concatenate(polylines) - centre).tolist(), [], [] if triangles is None else triangles.tolist()
        )
    obj = bpy.data.objects.new(name, data)
    obj[ROLE], obj.location, obj.empty_display_size = "target", centre, size
    obj.hide_render, obj.show_in_front, obj.display_type = True, True, "WIRE"
    collection.objects.link(obj)
    return obj
