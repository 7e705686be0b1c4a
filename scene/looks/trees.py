"""This module instances trees. Each hangs from a vertex at its top, so that a shape key can sink it into the ground."""

from typing import Any

import bpy

from ...core.base.arrays import Array
from ..data.attributes import set_attribute
from ..data.nodes import NodeBuilder, Socket, add_geometry_nodes, ensure_node_group
from .sky import LOOK_VERSION

HEIGHT, CONIFER = "terralapse_height", "terralapse_conifer"


def instance_trees(obj: bpy.types.Object, heights: Array, is_conifer: Array, material: bpy.types.Material) -> None:
    """Hang a tree from each vertex with Geometry Nodes. `heights`, in metres, and `is_conifer` are (vertices,)."""
    set_attribute(obj.data, HEIGHT, "FLOAT", "POINT", heights)
    set_attribute(obj.data, CONIFER, "FLOAT", "POINT", is_conifer)
    obj.data.materials.append(material)
    tree = add_geometry_nodes(obj)
    tree.tree.interface.new_socket("Geometry", socket_type="NodeSocketGeometry")
    group = ensure_node_group(
        "trees", "Geometry", {"Tops": "Geometry", "Material": "Material"}, _build_trees, "Geometry", LOOK_VERSION
    )
    tree.node("NodeGroupOutput", None, tree.group(group, tree.out("NodeGroupInput"), material).outputs[0])
    tree.arrange()


def _build_trees(tree: NodeBuilder, inputs: Any) -> Socket:
    """Build the nodes that instance a broadleaf or a conifer at each vertex, and return their geometry."""

    def read_attribute(name: str) -> Socket:
        return tree.out("GeometryNodeInputNamedAttribute", name)

    def transform(mesh: Socket, up: float, scale: tuple[float, float, float] = (1, 1, 1)) -> Socket:
        return tree.out("GeometryNodeTransform", mesh, Translation=(0, 0, up), Scale=scale)

    def join(*parts: Socket) -> Socket:
        node = tree.node("GeometryNodeJoinGeometry")
        for part in parts:
            tree.tree.links.new(part, node.inputs[0])
        return node.outputs[0]

    def roughen(mesh: Socket, amount: float) -> Socket:
        jitter = tree.node("TexWhiteNoise", None, tree.out("GeometryNodeInputPosition")).outputs["Color"]
        offset = tree.vector("SCALE", tree.vector("SUBTRACT", jitter, (0.5, 0.5, 0.5)), amount)
        return tree.out("GeometryNodeSetPosition", mesh, Offset=offset)

    # A broadleaf's crown is a ball of leafy clumps, and a conifer's a stack of skirts.
    ball = transform(tree.out("GeometryNodeMeshIcoSphere", 1, 2), -0.42, (0.25, 0.25, 0.3))
    clumps = tree.out(
        "GeometryNodeInstanceOnPoints", roughen(ball, 0.14), Instance=tree.out("GeometryNodeMeshIcoSphere", 0.095, 1)
    )
    skirts = [
        transform(tree.out("GeometryNodeMeshCone", 9, Depth=depth, **{"Radius Bottom": radius}), up)
        for up, depth, radius in ((-0.88, 0.5, 0.22), (-0.68, 0.42, 0.175), (-0.48, 0.36, 0.13), (-0.28, 0.28, 0.08))
    ]
    crowns = roughen(tree.out("GeometryNodeRealizeInstances", join(ball, clumps)), 0.05), roughen(join(*skirts), 0.06)
    trunk = transform(tree.out("GeometryNodeMeshCylinder", 5, Radius=0.022, Depth=0.5), -0.85)
    rotation = tree.out("CombineXYZ", 0, 0, tree.out("GeometryNodeInputIndex"))
    # The vertices stay, for whatever measures the scene without its instances.
    joined = tree.node("GeometryNodeJoinGeometry", None, inputs["Tops"])
    for kind, crown in enumerate(crowns):
        shape = tree.out("GeometryNodeSetMaterial", join(crown, trunk), Material=inputs["Material"])
        selection = tree.math("COMPARE", read_attribute(CONIFER), kind, 0.5)
        tree.tree.links.new(
            tree.out(
                "GeometryNodeInstanceOnPoints",
                inputs["Tops"],
                selection,
                shape,
                Rotation=rotation,
                Scale=read_attribute(HEIGHT),
            ),
            joined.inputs[0],
        )
    return joined.outputs[0]
