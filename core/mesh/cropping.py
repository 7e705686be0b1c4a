"""This module cuts a mesh to an outline, which becomes its edge."""

from dataclasses import replace

import numpy as np
import shapely

from ..base.arrays import Array
from ..base.errors import InputError
from .breaklines import insert_breaklines
from .edit import MeshEdit
from .mesh import Faces, Mesh
from .point_location import TriangleLocator
from .submesh import MeshScale, Submesh, make_edit

CIRCLE_SIDES = 256


def make_circle(x: float, y: float, radius: float) -> shapely.Geometry:
    """Return a polygon with enough sides to pass for a circle."""
    return shapely.Point(x, y).buffer(radius, quad_segs=CIRCLE_SIDES // 4)


def find_crossed_triangles(mesh: Mesh, outline: shapely.Geometry) -> Array:
    """Return the indices of the triangles that the outline's boundary touches."""
    ground, cell = TriangleLocator(mesh.points[:2], mesh.triangles[0]), MeshScale.from_mesh(mesh).cell
    rim = shapely.intersection(
        outline.boundary, shapely.box(*mesh.points[:2].min(axis=1), *mesh.points[:2].max(axis=1))
    )
    near = ground.near(shapely.get_coordinates(rim.segmentize(cell)).T, cell)
    shapely.prepare(rim)
    return near[shapely.dwithin(rim, ground.shapes(near), cell / 100)]


def crop_mesh(mesh: Mesh, outline: shapely.Geometry, crossed: Array) -> MeshEdit:
    """Return the edit that leaves the ground within the outline. `crossed` is from `find_crossed_triangles`."""
    faces, plan, reached = mesh.faces, mesh.points[:2], np.zeros(len(mesh.faces.sizes), bool)
    reached[mesh.triangles[1][crossed]] = True
    shapely.prepare(outline)
    outside = ~shapely.contains_xy(outline, *(np.add.reduceat(plan[:, faces.corners], faces.starts, 1) / faces.sizes))
    edit = MeshEdit.from_removal(outside, mesh.count)
    if reached.any():
        submesh = Submesh.from_mesh(mesh, reached)
        lines = shapely.get_parts(outline.boundary)
        insert_breaklines(
            submesh, submesh.interpolate(plan), lines, np.empty((0, 2)), 0, MeshScale.from_mesh(mesh).step
        )
        cut = make_edit(mesh, submesh)
        corners = cut.faces.corners.reshape(-1, 3)
        inside = shapely.contains_xy(outline, *np.hstack([plan, cut.points[:2]])[:, corners].mean(axis=2))
        used = Faces.from_tables(corners[inside]).used(mesh.count + cut.points.shape[1])[mesh.count :]
        numbers = np.append(np.arange(mesh.count), mesh.count + np.cumsum(used) - 1)
        edit = replace(
            cut,
            removed=cut.removed | outside,
            points=np.compress(used, cut.points, axis=1),
            weights=cut.weights[np.flatnonzero(used)],
            faces=Faces.from_tables(numbers[corners[inside]]),
            sources=cut.sources[inside],
        )
    if edit.removed.all() and not len(edit.sources):
        raise InputError(f"The outline holds none of {mesh.name}. Move it over the ground.")
    return edit
