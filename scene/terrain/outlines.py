"""This module adds the outlines by which a terrain is cropped, and reads any object as one."""

import bpy
import numpy as np
import shapely

from ...core.base.errors import InputError
from ...core.mesh.cropping import CIRCLE_SIDES, make_circle
from ...core.mesh.mesh import Faces
from ..data.attributes import get_attribute
from ..data.mesh_editing import read_faces
from ..data.meshes import read_tin, read_world_positions
from ..data.objects import add_object, find_by_role, remove_object

OUTLINE = "outline"
SIDES = {"box": 4, "circle": CIRCLE_SIDES, "polygon": 7}
FIRST_SIZE = 0.7  # of the terrain's shorter side


def add_outline(scene: bpy.types.Scene, terrain: bpy.types.Object, shape: str) -> bpy.types.Object:
    """Add and return a closed curve over the terrain's middle, in place of the one that was added before."""
    for earlier in find_by_role(scene, OUTLINE):
        remove_object(earlier)
    curve, sides = bpy.data.curves.new("Crop Outline", "CURVE"), SIDES[shape]
    angles, half = (np.arange(sides) + 0.5) * 2 * np.pi / sides, FIRST_SIZE * min(terrain.dimensions[:2]) / 2
    corners = np.c_[np.cos(angles), np.sin(angles)] * half * (np.sqrt(2) if shape == "box" else 1)
    spline = curve.splines.new("POLY")
    spline.points.add(sides - 1)
    spline.points.foreach_set("co", np.c_[corners, np.zeros(sides), np.ones(sides)].ravel())
    spline.use_cyclic_u = True
    obj = add_object(scene, curve.name, curve, OUTLINE)
    obj.location = (np.array(terrain.matrix_world) @ [*np.mean(terrain.bound_box, axis=0), 1])[:3]
    obj.hide_render = obj.show_in_front = True
    return obj


def read_outline(context: bpy.types.Context, obj: bpy.types.Object) -> shapely.Geometry:
    """Return the area that an object covers or encloses when seen from above, in scene coordinates."""
    depsgraph = context.evaluated_depsgraph_get()
    evaluated, area = obj.evaluated_get(depsgraph), shapely.Polygon()
    if obj.type == "EMPTY":
        size, matrix = obj.empty_display_size, np.array(evaluated.matrix_world)
        unit = shapely.box(-size, -size, size, size) if obj.empty_display_type == "CUBE" else make_circle(0, 0, size)
        across = (
            matrix[:2, [0, 2]]
            if obj.empty_display_type == "CIRCLE" and abs(matrix[2, 2]) < abs(matrix[2, 1])
            else matrix[:2, :2]
        )
        area = shapely.transform(unit, lambda at: at @ across.T + matrix[:2, 3])
    elif obj.type == "MESH" and evaluated.data.polygons:
        tin = read_tin(obj, depsgraph)
        triangles = shapely.polygons(tin.points[:2, tin.triangles].T)
        area = shapely.union_all(triangles[shapely.area(triangles) > 0])
    elif obj.type in ("MESH", "CURVE"):
        mesh = evaluated.to_mesh()
        try:
            area = _enclose(read_world_positions(mesh, evaluated)[:2].T, mesh) if mesh and mesh.edges else area
        finally:
            evaluated.to_mesh_clear()
    if not area.area > 0:
        raise InputError(f"{obj.name} encloses nothing when seen from above. Choose a closed curve, or a mesh.")
    return area


def _enclose(plan: np.ndarray, mesh: bpy.types.Mesh) -> shapely.Geometry:
    """Return what a mesh's edges enclose. A stroke that was left open is closed by a straight line."""
    edges = get_attribute(mesh, ".edge_verts")
    ends = np.flatnonzero(np.bincount(edges.ravel()) == 1)
    lines = shapely.linestrings(plan[np.vstack([edges, ends]) if len(ends) == 2 else edges])
    return shapely.union_all(shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(lines)))))


def read_selected_region(mesh: bpy.types.Mesh, selected: np.ndarray) -> str:
    """Return the outline of the `selected` faces as WKT, in the mesh's own space."""
    faces, plan = read_faces(mesh).select(selected), get_attribute(mesh, "position")[:, :2]
    shapes = shapely.polygons(shapely.linearrings(plan[faces.corners], indices=faces.owners))
    return shapely.to_wkt(shapely.union_all(shapely.make_valid(shapes)).simplify(1e-4), 5)


def select_region(mesh: bpy.types.Mesh, region: str) -> None:
    """Select the faces whose middles lie in a region from `read_selected_region`."""
    faces: Faces = read_faces(mesh)
    middles = np.add.reduceat(get_attribute(mesh, "position")[faces.corners, :2], faces.starts) / faces.sizes[:, None]
    shapely.prepare(area := shapely.from_wkt(region))
    mesh.polygons.foreach_set("select", shapely.contains_xy(area, *middles.T))
