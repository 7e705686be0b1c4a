"""This module stands a terrain on a plinth, with a soft shadow around its foot."""

from typing import Any

import bpy
import numpy as np
from scipy import ndimage

from ...core.base.arrays import Points2
from ...core.raster.grid import Lattice, measure_bounds
from ...core.raster.smoothing import blur
from ..data.attributes import set_attribute
from ..data.meshes import build_grid_mesh
from ..data.nodes import (
    NodeBuilder,
    Socket,
    add_geometry_nodes,
    connect_surface,
    ensure_node_group,
    new_material,
    parse_srgb,
)
from ..data.objects import BACKDROP, PLINTH, add_part
from ..data.shape_keys import read_shapes
from ..data.terrain_shape import TerrainShape
from .ground_shader import COLOUR, TerrainStatistics
from .sky import LOOK_VERSION
from .surroundings import MOUTH

WALL = parse_srgb("5e5b58")
SHADOW = "terralapse_shadow"
SHADOW_NODES, SHADOW_MARGIN = 110, 0.25  # across the model; and how far beyond it, as a share of its size
_INPUTS = {"Terrain": "Geometry", "Base": 0.0, "Material": "Material"}


def add_plinth(
    scene: bpy.types.Scene, shape: TerrainShape, collar: bpy.types.Object | None, material: bpy.types.Material | None
) -> None:
    """Add walls from the rim of the `collar`, or else of the terrain, down to a base. They follow any change."""
    terrain, stats = shape.obj, TerrainStatistics.from_shapes(shape.shapes)
    shapes = [*shape.shapes, *(read_shapes(collar.data)[:1] if collar else [])]
    base = min(float(each[2].min()) for each in shapes) - max(0.02 * stats.size, 0.1 * stats.relief)
    material = material or _make_wall_material()
    plinth = add_part(scene, terrain, bpy.data.meshes.new(f"{terrain.name} plinth"), PLINTH)
    plinth.data.materials.append(material)
    plinth.color = WALL
    tree = add_geometry_nodes(plinth)
    ground = tree.node("GeometryNodeObjectInfo", None, collar or terrain).outputs["Geometry"]
    group = ensure_node_group(PLINTH, "Geometry", _INPUTS, _build_walls, "Geometry", LOOK_VERSION)
    tree.node("NodeGroupOutput", None, paint_solid(tree, tree.group(group, ground, base, material).outputs[0], WALL))
    tree.arrange()
    _add_shadow(scene, terrain, np.hstack([shapes[0][:2], shapes[-1][:2]]) if collar else shapes[0][:2], base, stats)


def _make_wall_material() -> bpy.types.Material:
    material, tree = new_material("Plinth", WALL)
    connect_surface(tree, tree.out("MixShader", 0.3, tree.out("BsdfDiffuse", WALL), tree.out("Emission", WALL)))
    return material


def _add_shadow(
    scene: bpy.types.Scene, terrain: bpy.types.Object, plan: Points2, base: float, stats: TerrainStatistics
) -> None:
    """Add a clear sheet that darkens whatever lies behind it. A lit floor would not match the world around it."""
    bounds = np.add(measure_bounds(plan), np.array([-1, -1, 1, 1]) * SHADOW_MARGIN * stats.size)
    lattice = Lattice.from_bounds(tuple(bounds), stats.size / SHADOW_NODES).coarsen_to(8 * SHADOW_NODES**2)
    footprint = np.zeros(lattice.shape, bool)
    row, column = (np.rint(at).astype(np.intp) for at in lattice.locate(plan[0], plan[1]))
    footprint[row.clip(0, lattice.rows - 1), column.clip(0, lattice.columns - 1)] = True
    gap = int(np.clip(2 * stats.cell / lattice.cell, 1, 20))
    solid = ndimage.binary_fill_holes(ndimage.binary_closing(footprint, np.ones((3, 3)), gap) | footprint).astype(
        np.float32
    )
    shadow = 0.55 * blur(solid, 1.5, "constant") + 0.75 * blur(solid, 7.0, "constant")
    positions = np.concatenate([lattice.nodes(), np.full((1, *lattice.shape), base)])
    mesh = build_grid_mesh(f"{terrain.name} shadow", positions, np.ones(np.subtract(lattice.shape, 1), bool))
    set_attribute(mesh, SHADOW, "FLOAT", "POINT", np.minimum(shadow, 0.9))
    material, tree = new_material("Shadow", (0, 0, 0, 0.0))
    material.surface_render_method = "BLENDED"
    connect_surface(tree, tree.out("BsdfTransparent", tree.subtract(1, tree.read(SHADOW)["Fac"])))
    mesh.materials.append(material)
    sheet = add_part(scene, terrain, mesh, BACKDROP)
    sheet.visible_shadow = sheet.visible_diffuse = sheet.visible_glossy = sheet.display.show_shadows = False
    sheet.hide_select, sheet.color = True, (0, 0, 0, 0)


def paint_solid(tree: NodeBuilder, mesh: Socket, colour: Any) -> Socket:
    """Return a geometry socket with one colour for Solid view, where a mesh made from the terrain's would be black."""
    settings = {"data_type": "FLOAT_COLOR"}
    return tree.node("GeometryNodeStoreNamedAttribute", settings, mesh, Name=COLOUR, Value=tuple(colour)).outputs[0]


def select_boundary_edges(tree: NodeBuilder, mesh: Socket) -> Socket:
    """Return a geometry socket with the mesh's boundary edges, except those at the mouth of a tunnel."""
    is_open = tree.math("COMPARE", tree.out("GeometryNodeInputMeshEdgeNeighbors"), 1, 0.5)
    # A wall must not close a tunnel.
    is_open = tree.multiply(is_open, tree.math("LESS_THAN", tree.out("GeometryNodeInputNamedAttribute", MOUTH), 0.5))
    edges = tree.node("GeometryNodeSeparateGeometry", {"domain": "EDGE"}, mesh, is_open).outputs[0]
    # A face comes along where all of its edges are open.
    return tree.node("GeometryNodeDeleteGeometry", {"domain": "FACE", "mode": "ONLY_FACE"}, edges).outputs[0]


def _build_walls(tree: NodeBuilder, inputs: Any) -> Socket:
    """Return a geometry socket with the terrain's boundary extruded down to the input Base."""
    boundary = select_boundary_edges(tree, inputs["Terrain"])
    walls = tree.node("GeometryNodeExtrudeMesh", {"mode": "EDGES"}, boundary, **{"Offset Scale": 0}).outputs
    x, y, _ = tree.node("SeparateXYZ", None, tree.out("GeometryNodeInputPosition")).outputs
    lowered = tree.out(
        "GeometryNodeSetPosition", walls["Mesh"], walls["Top"], tree.out("CombineXYZ", x, y, inputs["Base"])
    )
    flat = tree.out("GeometryNodeSetShadeSmooth", lowered, **{"Shade Smooth": False})
    bare = tree.node("GeometryNodeRemoveAttribute", None, flat, Name=COLOUR).outputs[0]
    return tree.out("GeometryNodeSetMaterial", bare, Material=inputs["Material"])
