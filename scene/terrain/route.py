"""This module lays routes and areas on a terrain, so that they ride on its shape keys."""

from dataclasses import dataclass
from itertools import pairwise

import bpy
import numpy as np
import shapely
from scipy import sparse

from ...core.base.arrays import Array, Points2, Points3
from ...core.mesh.draping import MAX_POINTS, locate_over_holes, measure_along, resample_line, triangulate_area
from ...core.mesh.edit import make_blend_weights
from ...core.mesh.mesh import Faces
from ...core.mesh.point_location import TriangleLocator
from ...core.mesh.tin import Tin
from ...core.raster.grid import measure_bounds
from ..data.attributes import get_attribute, set_attribute
from ..data.drivers import drive
from ..data.fcurves import find_fcurve
from ..data.followers import follow_keys, read_key_moves
from ..data.frame_sampling import visit_frames
from ..data.meshes import build_flat_mesh, read_tin
from ..data.nodes import Colour, add_geometry_nodes, make_flat_material
from ..data.objects import AREA, ROUTE, add_part, find_parts, keep_out_of_light
from ..data.shape_keys import read_shape_mix, read_shapes
from .route_nodes import SHARE, ensure_route_group

LINES = "terralapse_lines"  # on the object: what it was made from, in the terrain's own plan
DRAWN, DISTANCE, COUNTER = "drawn", "terralapse_distance", "terralapse_counter"
SETTINGS_NODE = "Route"
FILL_OPACITY, OVER_TREES = 0.11, 130.0  # and metres
STEP = 0.5  # cells between a line's points


@dataclass(frozen=True)
class DrapedLines:
    """This is what lies on the ground, at the scene's first frame and in the terrain's own space."""

    points: Points3
    edges: Array  # (edges, 2)
    triangles: Array  # (triangles, 3)
    distances: Array  # metres from the start of the first line, at each of the lines' points
    so_far: Array  # as `read_key_moves` gives them
    moves: dict[str, Array]

    @property
    def length(self) -> float:
        """The metres of line that lie on the ground."""
        return float(np.diff(self.distances[self.edges]).sum())


def drape_lines(
    context: bpy.types.Context, terrain: bpy.types.Object, groups: list[list[Points2]], fill: bool
) -> DrapedLines:
    """Return the parts of lines that lie on the terrain. With `fill`, each group is the rings of an area."""
    for _ in visit_frames(context.scene, [context.scene.frame_start]):
        ground = read_tin(terrain, context.evaluated_depsgraph_get(), local=True)
    box, lines = shapely.box(*measure_bounds(ground.points)), [line for group in groups for line in group]
    cell, lengths = np.sqrt(box.area / ground.points.shape[1]), [measure_along(line)[-1] for line in lines]
    within = sum(shapely.clip_by_rect(shapely.LineString(line.T), *box.bounds).length for line in lines)
    step = max(STEP * cell, within / MAX_POINTS, sum(lengths) / (30 * MAX_POINTS))
    sampled = [resample_line(line, step) for line in lines]
    distances = np.concatenate([start + at for start, (_, at) in zip(np.cumsum([0, *lengths]), sampled, strict=False)])
    firsts = np.setdiff1d(np.arange(len(distances)), np.cumsum([len(at) for _, at in sampled]) - 1)
    plans, triangles = [plan for plan, _ in sampled], [np.empty((0, 3), int)]
    for rings in groups if fill else []:
        plan, own = triangulate_area(rings, box, cell)
        triangles.append(own + sum(each.shape[1] for each in plans))
        plans.append(plan)
    plan = np.hstack(plans)
    corners, shares = locate_over_holes(ground, plan, 1e-3 * cell)
    edges, faces = (
        each[(corners[0, each] >= 0).all(axis=1)] for each in (np.c_[firsts, firsts + 1], np.concatenate(triangles))
    )
    kept = np.union1d(edges, faces)
    picks: sparse.csr_array = make_blend_weights(corners.T[kept], shares.T[kept], ground.points.shape[1])
    points = np.vstack([plan[:, kept], picks @ ground.points[2]])
    so_far, moves = read_key_moves(terrain, picks, ground.points)
    if fill and any(each[:, :2].any() for each in moves.values()):
        so_far, moves = _read_rises(terrain, ground, points, 1e-3 * cell)
    return DrapedLines(
        points,
        np.searchsorted(kept, edges),
        np.searchsorted(kept, faces),
        distances[kept[kept < len(distances)]],
        so_far,
        moves,
    )


def _read_rises(
    terrain: bpy.types.Object, ground: Tin, points: Points3, slack: float
) -> tuple[Array, dict[str, Array]]:
    """Return the same as `read_key_moves`, for points that keep their places while the ground slides under them."""
    blocks, heights = terrain.data.shape_keys.key_blocks, {}
    for block, shape in zip(blocks, read_shapes(terrain.data), strict=True):
        under, shares = TriangleLocator(shape[:2], ground.triangles).locate(points[:2], slack)
        z = np.where(under >= 0, (shape[2, ground.triangles[:, under]] * shares).sum(axis=0), points[2])
        heights[block.name] = np.outer(z, [0, 0, 1])
    moves = {block.name: heights[block.name] - heights[block.relative_key.name] for block in blocks[1:]}
    return np.outer(points[2], [0, 0, 1]) - heights[blocks[0].name], moves


def add_draped_object(scene: bpy.types.Scene, terrain: bpy.types.Object, role: str) -> bpy.types.Object:
    """Add a route or an area that has no lines and no colour yet."""
    obj = add_part(scene, terrain, bpy.data.meshes.new(f"Terralapse {role.title()}"), role)
    obj.color, obj[DRAWN] = (0, 0, 0, 0), 1.0
    obj.id_properties_ui(DRAWN).update(min=0, max=1, description="The share of the route that is drawn")
    keep_out_of_light(obj)
    obj.data.materials.append(None)
    tree = add_geometry_nodes(obj)
    tree.tree.interface.new_socket("Geometry", socket_type="NodeSocketGeometry")
    core = make_flat_material("Marker", (1, 1, 1, 1))
    node = tree.group(ensure_route_group(), tree.out("NodeGroupInput"), Core=core, Trees=OVER_TREES)
    node.name = SETTINGS_NODE
    tree.node("NodeGroupOutput", None, node.outputs[0])
    tree.arrange()
    drive(node.inputs["Drawn"], "default_value", -1, obj, f'["{DRAWN}"]')
    return obj


def style_draped_object(obj: bpy.types.Object, colour: Colour, width: float, has_marker: bool) -> None:
    """Set how a route or an area looks. `width` is in picture units. Its materials stay while its colour does."""
    trees = [each.node_group for each in obj.modifiers if each.type == "NODES" and each.node_group]
    for inputs in [each.nodes[SETTINGS_NODE].inputs for each in trees if SETTINGS_NODE in each.nodes]:
        inputs["Width"].default_value, inputs["Marker"].default_value = width, float(has_marker)
        if not np.allclose(obj.color, colour):
            obj.color, obj.data.materials[0] = colour, make_flat_material("Area", (*colour[:3], FILL_OPACITY))
            inputs["Stroke"].default_value = make_flat_material("Route", colour)


def store_lines(obj: bpy.types.Object, groups: list[list[Points2]]) -> None:
    """Keep the lines that a route or an area is made from, in the terrain's own plan."""
    lines = [line for group in groups for line in group]
    obj.pop(LINES, None)
    obj[LINES] = {
        "plan": np.hstack(lines).T.ravel().tolist(),
        "sizes": [each.shape[1] for each in lines],
        "groups": list(map(len, groups)),
    }


def set_draped_mesh(obj: bpy.types.Object, draped: DrapedLines) -> None:
    """Give a route or an area a new mesh, which follows its parent's shape keys."""
    old, obj.data = obj.data, build_flat_mesh("Draft", np.transpose(draped.points), Faces.from_tables(draped.triangles))
    mesh, name, count = obj.data, old.name, len(obj.data.edges)
    for material in old.materials:
        mesh.materials.append(material)
    edges = np.vstack([get_attribute(mesh, ".edge_verts"), draped.edges]) if count else draped.edges
    old.name, mesh.name = f".{name} before", name
    mesh.edges.add(len(draped.edges))
    set_attribute(mesh, ".edge_verts", "INT32_2D", "EDGE", edges)
    mesh.update()
    if obj["terralapse_role"] == ROUTE and len(draped.edges):
        steps = np.zeros(len(draped.distances))
        steps[draped.edges[:, 1]] = np.diff(draped.distances[draped.edges])[:, 0]
        set_attribute(mesh, SHARE, "FLOAT", "POINT", np.cumsum(steps) / steps.sum())
        set_attribute(mesh, DISTANCE, "FLOAT", "POINT", draped.distances)
    follow_keys(obj, obj.parent, draped.so_far, draped.moves)


def drape_again(context: bpy.types.Context, terrain: bpy.types.Object) -> None:
    """Lay the terrain's routes and areas on its ground as that is now. Their keyframes and materials stay."""
    for role in (ROUTE, AREA):
        for obj in [each for each in find_parts(terrain, role) if LINES in each]:
            stored = obj[LINES].to_dict()
            lines = np.split(np.reshape(stored["plan"], (-1, 2)).T, np.cumsum(stored["sizes"])[:-1], axis=1)
            groups = [lines[start:end] for start, end in pairwise(np.cumsum([0, *stored["groups"]]))]
            set_draped_mesh(obj, drape_lines(context, terrain, groups, role == AREA))


def find_route(terrain: bpy.types.Object) -> bpy.types.Object | None:
    """Return the terrain's route, if any of it lies on the ground."""
    return next((each for each in find_parts(terrain, ROUTE) if SHARE in each.data.attributes), None)


def read_route_points(route: bpy.types.Object) -> Points3:
    """Return the route's line at the current frame, in scene metres."""
    matrix = np.array(route.parent.matrix_world)
    points = read_shape_mix(route) if route.data.shape_keys else get_attribute(route.data, "position").T
    return matrix[:3, :3] @ points + matrix[:3, 3:]


def track_marker(route: bpy.types.Object, frames: Array) -> Points3:
    """Return where the route's head is at these frames, in scene metres, on the ground as it is now."""
    curve = find_fcurve(route, f'["{DRAWN}"]')
    drawn = [curve.evaluate(frame) if curve else route[DRAWN] for frame in frames]
    return np.array(
        [np.interp(drawn, get_attribute(route.data, SHARE)[:, 0], each) for each in read_route_points(route)]
    )
