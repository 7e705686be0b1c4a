"""This module floods a terrain. Geometry Nodes make water from the flooded faces, so its shore follows the ground."""

from typing import Any

import bpy

from ..data.nodes import NodeBuilder, Socket, add_geometry_nodes, connect_surface, ensure_node_group, new_material
from ..data.objects import SURROUNDINGS, WATER_LEVEL, add_part, find_parts
from .air import ensure_air_group
from .ground_shader import COLOUR, TerrainStatistics
from .natural import mirror_sky
from .plinth import paint_solid, select_boundary_edges
from .sky import LOOK_VERSION

DEPTH = "terralapse_depth"
DEEP, SHALLOW = (0.012, 0.061, 0.127, 1.0), (0.078, 0.27, 0.30, 1.0)


def set_water(
    scene: bpy.types.Scene, terrain: bpy.types.Object, level: float, stats: TerrainStatistics
) -> bpy.types.Object:
    """Add the terrain's water, or move it, to `level`. That is the object's Z location, which can be keyframed."""
    water = next(iter(find_parts(terrain, WATER_LEVEL)), None)
    if water is None:
        water = add_part(scene, terrain, bpy.data.meshes.new(f"{terrain.name} water"), WATER_LEVEL)
        water.lock_location = True, True, False
        water.data.materials.append(make_water_material(stats))
        water.color = water.active_material.diffuse_color
        add_geometry_nodes(water)
    water.location.z = level
    return water


def relink_water(terrain: bpy.types.Object) -> None:
    """Make the terrain's water, if it has any, flood the terrain and the surroundings that it has now."""
    for water in find_parts(terrain, WATER_LEVEL):
        for modifier in [each for each in water.modifiers if each.name == "Terralapse" and each.node_group]:
            tree = NodeBuilder(modifier.node_group)
            tree.tree.nodes.clear()
            joined = tree.node("GeometryNodeJoinGeometry")
            for obj in (terrain, *find_parts(terrain, SURROUNDINGS)):
                ground = tree.node("GeometryNodeObjectInfo", {"transform_space": "RELATIVE"}, obj).outputs["Geometry"]
                tree.tree.links.new(ground, joined.inputs[0])
            inputs = {"Terrain": "Geometry", "Material": "Material"}
            group = ensure_node_group("flood", "Geometry", inputs, _build_flood, "Geometry", LOOK_VERSION)
            flood = tree.group(group, joined.outputs[0], water.active_material).outputs[0]
            tree.node("NodeGroupOutput", None, paint_solid(tree, flood, water.color))
            tree.arrange()


def _build_flood(tree: NodeBuilder, inputs: Any) -> Socket:
    """Return a geometry socket with the water's surface at a Z of 0, and its sides where the terrain ends."""
    x, y, z = tree.node("SeparateXYZ", None, tree.out("GeometryNodeInputPosition")).outputs
    level = tree.out("CombineXYZ", x, y, 0)
    ground = tree.out("GeometryNodeStoreNamedAttribute", inputs["Terrain"], Name=DEPTH, Value=tree.multiply(z, -1))
    wet = tree.node("GeometryNodeFieldOnDomain", {"domain": "POINT"}, tree.math("LESS_THAN", z, 0)).outputs[0]
    flooded = tree.node("GeometryNodeSeparateGeometry", {"domain": "FACE"}, ground, wet).outputs[0]
    # Where the terrain ends, the water is seen from the side.
    boundary = tree.node(
        "GeometryNodeSeparateGeometry", {"domain": "EDGE"}, select_boundary_edges(tree, ground), wet
    ).outputs[0]
    sides = tree.node("GeometryNodeExtrudeMesh", {"mode": "EDGES"}, boundary, **{"Offset Scale": 0}).outputs
    joined = tree.node("GeometryNodeJoinGeometry", None, tree.out("GeometryNodeSetPosition", flooded, Position=level))
    bottom = tree.out("CombineXYZ", x, y, tree.multiply(tree.math("MINIMUM", z, 0), tree.subtract(1, sides["Top"])))
    tree.tree.links.new(tree.out("GeometryNodeSetPosition", sides["Mesh"], Position=bottom), joined.inputs[0])
    flat = tree.out("GeometryNodeSetShadeSmooth", joined.outputs[0], **{"Shade Smooth": False})
    bare = tree.node("GeometryNodeRemoveAttribute", None, flat, Name=COLOUR).outputs[0]
    return tree.out("GeometryNodeSetMaterial", bare, Material=inputs["Material"])


def make_water_material(stats: TerrainStatistics) -> bpy.types.Material:
    """Return a new material for water, with ripples to suit the terrain's size and a colour that follows the depth."""
    material, tree = new_material("Water", (0.05, 0.2, 0.33, 1.0))
    position, ripple = tree.node("TexCoord").outputs["Object"], max(stats.size / 300, 0.5)
    depth = tree.node("Attribute", {"attribute_name": DEPTH}).outputs["Fac"]
    # Ground that is level with the water is a sea that was surveyed from above, and no shoal.
    deep = tree.math(
        "MAXIMUM",
        tree.smoothstep(depth, 0, stats.relief / 15),
        tree.math("COMPARE", depth, get_least_depth(stats), get_least_depth(stats) / 2),
    )
    body = tree.out("BsdfDiffuse", tree.mix(deep, SHALLOW, DEEP))
    mirror = tree.out("Emission", mirror_sky(tree, tree.multiply(tree.noise(position, 12 * ripple, 4, 0.7), 4)))
    connect_surface(
        tree, tree.group(ensure_air_group(), tree.out("AddShader", body, mirror), Size=stats.size).outputs[0]
    )
    return material


def get_least_depth(stats: TerrainStatistics) -> float:
    """Return the least depth, in the terrain's units, at which water does not flicker through the ground."""
    return stats.size * 1e-5
