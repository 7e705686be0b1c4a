"""This module ends a terrain at its edge, on a plinth or in mist."""

from typing import Any

import bpy

from ...core.base.arrays import Raster, RasterStack
from ...core.raster.outline import Outline
from ..data.attributes import get_attribute, set_attribute
from ..data.nodes import NodeBuilder, Socket, add_geometry_nodes, connect_surface, ensure_node_group, new_material
from ..data.objects import PLINTH, ROLE, TOWN_PART, WATER_LEVEL, add_part, find_by_role, remove_object, remove_parts
from .ground_shader import MIST, TerrainStatistics
from .sky import find_sky_node

EARTH = (0.085, 0.066, 0.052, 1.0)
MIN_LANDSCAPE_SIZE = 1500.0  # metres across; smaller ground would look odd among clouds
EDGE, MOUTH = "terralapse_edge", "terralapse_mouth"
OUTWARD = "terralapse_outward"
_INPUTS = {"Terrain": "Geometry", "Base": 0.0, "Material": "Material"}


def set_default_edge(scene: bpy.types.Scene, terrain: bpy.types.Object, keys: list[RasterStack], shown: Raster) -> None:
    """Give a terrain of ours its first edge: mist for a landscape under our own sky, and otherwise a plinth.

    Tiles get no mist, which would part them. Of each key, (3, rows, columns), the `shown` nodes are in the mesh.
    """
    if EDGE in terrain or ROLE not in terrain:
        return
    for orphan in [each for role in (PLINTH, WATER_LEVEL) for each in find_by_role(scene, role) if not each.parent]:
        remove_object(orphan)  # its terrain was deleted
    others = [each for each in find_by_role(scene, "terrain") if each != terrain and not each.hide_render]
    for other in others:
        _remove_mist(other)
    stride = max(int(shown.sum()) // 100_000, 1)
    stats = TerrainStatistics.from_shapes([key[:, shown][:, ::stride] for key in keys])
    edge = "haze" if stats.size > MIN_LANDSCAPE_SIZE and find_sky_node(scene) and not others else PLINTH
    set_edge(scene, terrain, edge, stats, min(float(key[2][shown].min()) for key in keys))


def _remove_mist(terrain: bpy.types.Object) -> None:
    if MIST in terrain.data.attributes and not terrain.data.library:
        terrain.data.attributes.remove(terrain.data.attributes[MIST])
        terrain[EDGE] = "none"


def set_edge(
    scene: bpy.types.Scene, terrain: bpy.types.Object, edge: str, stats: TerrainStatistics, lowest: float
) -> None:
    """Replace the terrain's edge by "haze", "plinth" or "none". `lowest` is the least height the ground ever has."""
    remove_parts(terrain, PLINTH)
    _remove_mist(terrain)
    terrain[EDGE] = edge
    if sky := find_sky_node(scene):
        sky.inputs["Clouds"].default_value = edge != PLINTH
    if edge == "haze":
        xy = get_attribute(terrain.data, "position").T[:2]
        set_attribute(terrain.data, MIST, "FLOAT", "POINT", Outline.from_points(xy).compute_mist(xy))
    elif edge == PLINTH:
        _add_plinth(scene, terrain, stats, lowest - max(0.02 * stats.size, 0.1 * stats.relief))
    add_mist_to_town(terrain)


def add_mist_to_town(terrain: bpy.types.Object) -> None:
    """Give the town the same mist as its terrain, or remove the town's if the terrain has none."""
    meshes = [part.data for part in terrain.children if TOWN_PART in part and part.type == "MESH"]
    outline = (
        Outline.from_points(get_attribute(terrain.data, "position").T[:2])
        if meshes and MIST in terrain.data.attributes
        else None
    )
    for mesh in meshes:
        if outline and mesh.vertices:
            set_attribute(mesh, MIST, "FLOAT", "POINT", outline.compute_mist(get_attribute(mesh, "position").T[:2]))
        elif MIST in mesh.attributes:
            mesh.attributes.remove(mesh.attributes[MIST])


def _add_plinth(scene: bpy.types.Scene, terrain: bpy.types.Object, stats: TerrainStatistics, base: float) -> None:
    """Add walls from the terrain's open edges down to `base`. Geometry Nodes make them, so they follow any change."""
    material, tree = new_material("Plinth", EARTH)
    position = tree.node("TexCoord").outputs["Object"]
    level = tree.multiply_add(tree.noise(position, stats.size / 3, 1, 0.5), stats.size / 60, tree.get_z(position))
    strata = tree.node("TexNoise", {"noise_dimensions": "1D"}, W=level, Scale=90 / stats.size, Detail=4).outputs[0]
    # Lit as if smooth, or a slanting edge would show each of its steps.
    normal = tree.node("Attribute", {"attribute_name": OUTWARD}).outputs["Vector"]
    light = tree.multiply_add(tree.vector("DOT_PRODUCT", tree.vector("NORMALIZE", normal), (-0.6, -0.8, 0)), 0.3, 1)
    connect_surface(
        tree, tree.out("Emission", tree.mix(tree.smoothstep(strata, 0.2, 0.8), (0.04, 0.031, 0.026, 1), EARTH), light)
    )

    plinth = add_part(scene, terrain, bpy.data.meshes.new(f"{terrain.name} plinth"), PLINTH)
    plinth.data.materials.append(material)
    tree = add_geometry_nodes(plinth)
    ground = tree.node("GeometryNodeObjectInfo", None, terrain).outputs["Geometry"]
    walls = tree.group(ensure_node_group(PLINTH, "Geometry", _INPUTS, _build_walls, "Geometry"), ground, base, material)
    tree.node("NodeGroupOutput", None, walls.outputs[0])
    tree.arrange()


def select_boundary_edges(tree: NodeBuilder, mesh: Socket) -> Socket:
    """Return a geometry socket with the mesh's boundary edges, except those at the mouth of a tunnel."""
    is_open = tree.math("COMPARE", tree.out("GeometryNodeInputMeshEdgeNeighbors"), 1, 0.5)
    # A wall must not close a tunnel.
    is_open = tree.multiply(is_open, tree.math("LESS_THAN", tree.out("GeometryNodeInputNamedAttribute", MOUTH), 0.5))
    return tree.node("GeometryNodeSeparateGeometry", {"domain": "EDGE"}, mesh, is_open).outputs[0]


def _build_walls(tree: NodeBuilder, inputs: Any) -> Socket:
    """Return a geometry socket with the terrain's boundary extruded down to the input Base."""
    boundary = select_boundary_edges(tree, inputs["Terrain"])
    walls = tree.node("GeometryNodeExtrudeMesh", {"mode": "EDGES"}, boundary, **{"Offset Scale": 0}).outputs
    x, y, _ = tree.node("SeparateXYZ", None, tree.out("GeometryNodeInputPosition")).outputs
    lowered = tree.out(
        "GeometryNodeSetPosition", walls["Mesh"], walls["Top"], tree.out("CombineXYZ", x, y, inputs["Base"])
    )
    outward = tree.node(
        "GeometryNodeBlurAttribute", {"data_type": "FLOAT_VECTOR"}, tree.out("GeometryNodeInputNormal"), 120
    )
    store_inputs = {"Name": OUTWARD, "Value": outward.outputs[0]}
    stored = tree.node(
        "GeometryNodeStoreNamedAttribute", {"data_type": "FLOAT_VECTOR"}, lowered, **store_inputs
    ).outputs[0]
    return tree.out("GeometryNodeSetMaterial", stored, Material=inputs["Material"])
