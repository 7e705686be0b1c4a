"""This module plants the natural look's forest along the camera's way. The trees show only in renders."""

from collections.abc import Callable
from dataclasses import replace

import bpy
import numpy as np
from scipy import sparse

from ...core.base.arrays import Array, Points3
from ...core.camera.sight import Sights
from ...core.cover.biomes import BIOMES
from ...core.cover.planting import measure_reach, plant_trees
from ...core.mesh.mesh import Faces
from ..data.attributes import get_attribute, set_attribute
from ..data.followers import follow_keys, read_key_moves
from ..data.meshes import build_flat_mesh
from ..data.nodes import connect_surface, new_material, parse_srgb
from ..data.objects import COVER_HOLDER, FOREST, SURROUNDINGS, add_part, find_parts, remove_parts
from ..data.shape_keys import read_shapes
from .air import ensure_air_group, read_daylight
from .cover_attributes import END, LEVELS
from .materials import find_look_node, get_look, is_current, is_draped
from .natural import COVER
from .stored_layers import COVER as MAPPED_COVER
from .stored_layers import has_layers
from .stored_site import read_cover_options, read_site
from .trees import instance_trees

DEFAULT_BUDGET = 60_000
DRY_WOODS = 11.0  # metres that their trees are high
MAPPED = 0.3  # the share of a town's land use above which ground gets none of our trees
NEVER = 1e3  # enough to outweigh the mask at a face's other corners
MIN_SIZE = 45  # tree heights across a survey; on a smaller one, trees would hide what was surveyed
MASK, GROUND_NORMAL = "terralapse_forest", "terralapse_ground_normal"


def plant_forest(scene: bpy.types.Scene, terrain: bpy.types.Object, read_sights: Callable[[], Sights]) -> int:
    """Replace the terrain's trees by those that the scene's cameras come near, and return their number."""
    remove_parts(terrain, FOREST)
    options, biome = read_cover_options(terrain), BIOMES[read_site(terrain).biome]
    if not biome.tree_height and has_layers(terrain, MAPPED_COVER):  # the map knows of woods that the biome lacks
        biome = replace(biome, tree_height=DRY_WOODS)
    is_natural = (
        get_look(terrain) == "natural" and is_current(terrain.active_material) and MASK in terrain.data.attributes
    )
    if not is_natural or is_draped(terrain) or options.trees == "off":  # a photograph has trees of its own
        return 0
    if find_parts(terrain, COVER_HOLDER):  # its own faces are not the ground
        return 0
    if not biome.tree_height or getattr(scene.camera, "type", "") != "CAMERA" or abs(terrain.scale.x - 1) > 0.2:
        return 0
    if options.trees != "on" and np.sqrt(np.prod(terrain.dimensions[:2])) < MIN_SIZE * biome.tree_height:
        return 0
    sights, views = read_sights(), []
    for eye, axes, tangents in zip(sights.eyes, sights.axes * [[1], [1], [-1]], sights.tangents, strict=True):
        to_camera = np.vstack([np.c_[axes, -axes @ eye], [0, 0, 0, 1]])
        views.append((to_camera @ np.array(terrain.matrix_world), tangents))
    found = [
        _find_wooded_faces(each.data, views, measure_reach(biome))
        for each in (terrain, *find_parts(terrain, SURROUNDINGS))
    ]
    vertices, corners, forest = (np.concatenate(each) for each in zip(*found, strict=True))
    if not len(corners):
        return 0
    eyes = np.transpose([np.linalg.inv(each)[:3, 3] for each, _ in views])
    stand = plant_trees(corners, forest, eyes, biome, options.forest_budget or DEFAULT_BUDGET)
    if not len(stand.heights):
        return 0
    tops = stand.feet + np.outer(0.92 * stand.heights, [0, 0, 1])
    mesh = build_flat_mesh(f"{terrain.name} forest", tops, Faces.from_tables(np.empty((0, 3), int)))
    obj = add_part(scene, terrain, mesh, FOREST)
    instance_trees(obj, stand.heights, stand.is_conifer, _make_material(terrain))
    a, b, c, d = np.moveaxis(corners[stand.faces], 1, 0)
    normals = np.cross(c - a, d - b)
    set_attribute(
        mesh, GROUND_NORMAL, "FLOAT_VECTOR", "POINT", normals / np.linalg.norm(normals, axis=1, keepdims=True)
    )
    _follow_ground(obj, terrain, vertices[stand.faces], stand.faces < len(found[0][0]), stand.heights)
    # The light that bounces in a wood is in its material, which is much quicker than tracing it.
    obj.visible_diffuse = False
    obj.hide_viewport, obj.color = True, parse_srgb(biome.forest)
    return len(stand.heights)


def _find_wooded_faces(
    mesh: bpy.types.Mesh, views: list[tuple[Array, Array]], reach: float
) -> tuple[Array, Array, Array]:
    """Return, of the wooded faces in view: one vertex, four corners, and the mask at those."""
    points: Points3 = np.transpose(get_attribute(mesh, "position"))
    forest = get_attribute(mesh, MASK)[:, 0]
    if COVER in mesh.attributes:  # a town's map says what grows there
        forest[get_attribute(mesh, ".corner_vert")[get_attribute(mesh, COVER)[:, 3] > MAPPED, 0]] = -NEVER
    wooded, seen = np.flatnonzero(forest > 0.35), np.zeros(len(forest), bool)
    for matrix, tangents in views:
        across, up, back = matrix[:3, :3] @ points[:, wooded] + matrix[:3, 3:]
        # With a margin, for what lies between two views and for shadows.
        within = (np.abs(across) < 60 - 1.25 * back * tangents[0]) & (np.abs(up) < 60 - 1.4 * back * tangents[1])
        seen[wooded[within & (-back < reach)]] = True
    if not seen.any():
        return np.empty(0, int), np.empty((0, 4, 3)), np.empty((0, 4))
    starts, corners = np.empty(len(mesh.polygons), np.int32), get_attribute(mesh, ".corner_vert")[:, 0]
    mesh.polygons.foreach_get("loop_start", starts)
    kept = np.logical_or.reduceat(seen[corners], starts)
    sizes = np.diff(starts, append=len(corners))
    vertices = corners[starts[kept, None] + np.minimum(np.arange(4), sizes[kept, None] - 1)]
    return vertices[:, 1], np.transpose(points)[vertices], forest[vertices]


def _follow_ground(
    obj: bpy.types.Object, terrain: bpy.types.Object, vertices: Array, on_terrain: Array, heights: Array
) -> None:
    """Make the trees ride on the terrain's shape keys, and sink where its forest is torn away."""
    mesh, rows = terrain.data, np.flatnonzero(on_terrain)
    picks = sparse.csr_array((np.ones(len(rows)), (rows, vertices[rows])), (len(vertices), len(mesh.vertices)))
    so_far, moves = read_key_moves(terrain, picks, read_shapes(mesh)[0])
    if moves and MASK + END in mesh.attributes:
        lost = on_terrain & (picks @ get_attribute(mesh, MASK + END)[:, 0].astype(float) < 0.3 * LEVELS)
        farthest = np.max([np.abs(each[:, 2]) for each in moves.values()], axis=0)
        for move in moves.values():
            move[:, 2] -= 1.6 * heights * lost * np.abs(move[:, 2]) / np.maximum(farthest, 1e-9)
    follow_keys(obj, terrain, so_far, moves)


def _make_material(terrain: bpy.types.Object) -> bpy.types.Material:
    """Return a material that is as light on a crown as the terrain's forest is on level ground."""
    inputs = find_look_node(terrain.active_material).inputs
    colour = np.array(inputs["Forest"].default_value)
    material, tree = new_material("Forest", tuple(colour))
    dark, light = tuple(colour * (1.2, 1.25, 1.15, 1)), tuple(colour * (1.8, 1.6, 1.25, 1))
    leaves = tree.mix(tree.node("ObjectInfo").outputs["Random"], dark, light)
    # Lit partly as the slope under it is, a wood still shows the land's form.
    slope = tree.node("Attribute", {"attribute_name": GROUND_NORMAL, "attribute_type": "INSTANCER"}).outputs["Vector"]
    normal = tree.vector("NORMALIZE", tree.mix(0.8, tree.node("NewGeometry").outputs["Normal"], slope))
    glow = tree.out("Emission", tree.vector("MULTIPLY", leaves, read_daylight(tree)["Light"]), 0.8)
    crown = tree.out("AddShader", tree.out("BsdfDiffuse", leaves, Normal=normal), glow)
    connect_surface(tree, tree.group(ensure_air_group(), crown, inputs["Size"].default_value).outputs[0])
    return material
